//! A real network in a process of its own, so that its namespaces, CPU settings and failures
//! are its alone.

use std::{
    io::{self, BufRead, Write},
    os::unix::process::CommandExt,
    process::{Command, Stdio},
};

use cc_core::{
    Doing, Error, Result,
    experiment::{Experiment, Flow, Reader},
    fail,
    progress::Silent,
    summary::Summary,
};
use serde::{Deserialize, Serialize};

use super::measure::Settings;
use crate::crates;

/// Makes the command of a process that calls [`Worker::serve`], which is usually this program with
/// an argument of its own.
#[derive(Clone, Debug)]
pub struct Worker(fn() -> Command);

#[derive(Serialize, Deserialize)]
struct Order {
    scenario: String,
    /// The name and the text of each trace that the scenario names.
    traces: Vec<(String, String)>,
    /// For each flow, what identifies its code unless that is built in.
    origins: Vec<Option<String>>,
    settings: Settings,
}

impl Worker {
    /// A worker that `command` starts.
    pub fn new(command: fn() -> Command) -> Self {
        Self(command)
    }

    pub(super) fn call(&self, settings: Settings, experiment: &Experiment) -> Result<Summary> {
        let order = Order {
            scenario: experiment.to_toml(),
            traces: experiment.trace_files().collect(),
            origins: origins(experiment),
            settings,
        };
        let order = serde_json::to_string(&order).doing("describe the run")?;
        let mut child = self.0()
            // Ctrl-C is for the caller. Here it would be recorded as a failure.
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .doing("start a process for the run")?;
        // It stays open until the answer has come: see `serve`.
        let mut lifeline = child.stdin.take();
        let sent = lifeline
            .iter_mut()
            .try_for_each(|pipe| writeln!(pipe, "{order}"));
        let output = child.wait_with_output().doing("wait for the run")?;
        let log = String::from_utf8_lossy(&output.stderr);
        log.lines().for_each(|line| log::debug!("{line}"));
        let Ok(answer) = serde_json::from_slice(&output.stdout) else {
            sent.doing("hand the run to its process")?;
            fail!(
                System,
                "the run's process ended early ({}) {}",
                output.status,
                log.trim()
            );
        };
        answer
    }

    /// Makes the run that standard input asks for, and answers on standard output. It ends the
    /// process if its caller goes away.
    pub fn serve() -> Result<()> {
        let mut line = String::new();
        io::stdin()
            .lock()
            .read_line(&mut line)
            .doing("read the order")?;
        let order: Order = serde_json::from_str(&line)
            .map_err(|error| Error::invalid(error).at("this is no order from a sweep"))?;
        // However the caller ends, the pipe closes. The network ends with this process.
        std::thread::spawn(|| {
            let _ = io::copy(&mut io::stdin(), &mut io::sink());
            std::process::exit(1);
        });
        let answer = serde_json::to_string(&order.carry_out()).doing("describe the result")?;
        writeln!(io::stdout(), "{answer}").doing("send the result")
    }
}

impl Order {
    fn carry_out(&self) -> Result<Summary> {
        Ok(self
            .settings
            .measure(&self.experiment()?, 1, &mut Silent)?
            .summary)
    }

    fn experiment(&self) -> Result<Experiment> {
        let folder = tempfile::tempdir().doing("make a folder for the traces")?;
        for (name, text) in &self.traces {
            std::fs::write(folder.path().join(name), text).doing("write a trace")?;
        }
        let experiment =
            Reader::new(&crates::registry()).parse_at(&self.scenario, folder.path())?;
        if origins(&experiment) != self.origins {
            fail!(System, "a crate has changed since the sweep began"; "run the sweep again");
        }
        Ok(experiment)
    }
}

fn origins(experiment: &Experiment) -> Vec<Option<String>> {
    let origin = |flow: &Flow| Some(flow.cca.modelled()?.origin()?.to_owned());
    experiment.flows.iter().map(origin).collect()
}
