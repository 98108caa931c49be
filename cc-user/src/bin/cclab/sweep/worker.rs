//! A real network in a process of its own, so that its namespaces, CPU settings and failures
//! are its alone.

use std::{
    io::{self, BufRead, Write},
    os::unix::process::CommandExt,
    path::PathBuf,
    process::{Command, Stdio},
};

use anyhow::{Context, Result, anyhow, bail};
use cc_model::{
    summary::Summary,
    sweep::{Run, Sweep},
};
use serde::{Deserialize, Serialize};

use super::{
    Method,
    planner::{self, Campaign, Job},
};
use crate::engine::network;

/// Unlike the program's path, this stays the same program when it is upgraded during a sweep.
pub const THIS_PROGRAM: &str = "/proc/self/exe";

#[derive(Serialize, Deserialize)]
struct Order {
    source: String,
    beside: PathBuf,
    engine: String,
    run: Run,
    options: network::Options,
}

/// One attempt at `job`.
pub fn call(campaign: &Campaign, job: &Job) -> Result<Summary> {
    let order = Order {
        source: campaign.sweep.source().to_owned(),
        beside: campaign.sweep.folder().to_owned(),
        engine: job.method.to_string(),
        run: job.run.clone(),
        options: network::Options {
            attempts: 1,
            ..campaign.options.network.clone()
        },
    };
    let mut child = Command::new(THIS_PROGRAM)
        .arg0("cclab")
        .args(["sweep", "worker"])
        // Ctrl-C is for the sweep. Here it would be recorded as a failure.
        .process_group(0)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .context("cannot start a process for the run")?;
    // It stays open until the answer has come: see `serve`.
    let mut lifeline = child.stdin.take().context("no pipe to the run")?;
    let sent = writeln!(lifeline, "{}", serde_json::to_string(&order)?);
    let output = child.wait_with_output()?;
    let log = String::from_utf8_lossy(&output.stderr);
    log.lines().for_each(|line| log::debug!("{line}"));
    let Ok(answer) = serde_json::from_slice::<Result<Summary, String>>(&output.stdout) else {
        sent.context("cannot hand the run to its process")?;
        bail!(
            "the run's process ended early ({}) {}",
            output.status,
            log.trim()
        );
    };
    answer.map_err(|error| anyhow!(error))
}

/// The other side of [`call`].
pub fn serve() -> Result<()> {
    // The sweep shows the progress, and quotes this process's messages if it fails.
    crate::progress::finish();
    let mut line = String::new();
    io::stdin().lock().read_line(&mut line)?;
    let order: Order = serde_json::from_str(&line).context("only `cclab sweep` runs this")?;
    // However the sweep ends, the pipe closes. The network ends with this process.
    std::thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        std::process::exit(1);
    });
    let run = || {
        let method: Method = order.engine.parse()?;
        let sweep = Sweep::parse_at(&order.source, &order.beside)?;
        method.run(
            &planner::scenario_of(&sweep, method, &order.options, &order.run)?,
            &order.options,
        )
    };
    let answer = run().map_err(|error| format!("{error:#}"));
    Ok(writeln!(
        io::stdout(),
        "{}",
        serde_json::to_string(&answer)?
    )?)
}
