//! Has Mininet build a scenario's network.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::IpAddr,
    os::unix::process::CommandExt,
    path::PathBuf,
    process::{Command, Stdio},
};

use cc_core::experiment::Experiment;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{
    emulator::Traffic,
    ends::Ends,
    error::{Doing, Error, Result},
    netem::{self, Gauge, Netem},
    network::{Network, Script, Shaper, emulate},
    stack,
    sys::{Namespace, die_with_parent},
    tools::Tool,
};

/// The Python module that builds the network. It can also be imported, as `cclab_mininet`.
pub const MININET_SCRIPT: &str = include_str!("../mininet/cclab_mininet.py");

/// An installed Mininet, and how it is to shape the links.
#[derive(Clone, Debug)]
pub(crate) struct Mininet {
    python: PathBuf,
    netem: bool,
}

/// The script's answer. A node is given as the id of a process in it.
#[derive(Debug, Deserialize)]
struct Built {
    flows: Vec<BuiltFlow>,
    links: Vec<BuiltLink>,
    sides: [u32; 2],
    nodes: Vec<u32>,
}

#[derive(Debug, Deserialize)]
struct BuiltFlow {
    sender: u32,
    receiver: u32,
    from: IpAddr,
    to: IpAddr,
}

#[derive(Debug, Deserialize)]
struct BuiltLink {
    gauges: Vec<BuiltGauge>,
    commands: Vec<String>,
}

#[derive(Debug, Deserialize)]
struct BuiltGauge {
    node: u32,
    device: String,
}

impl Mininet {
    pub(crate) fn find(netem: bool) -> Result<Self> {
        Tool::new("mnexec", "mininet").find()?;
        Tool::new("ifconfig", "net-tools").find()?;
        if netem {
            Tool::new("ethtool", "ethtool").find()?;
        }
        // A distribution installs Mininet for its own Python, which need not be first on PATH.
        let others = Tool::new("python3", "python3").copies();
        let mut pythons = [PathBuf::from("/usr/bin/python3")]
            .into_iter()
            .chain(others);
        let python = pythons.find(|python| {
            let mut trial = Command::new(python);
            trial.args(["-c", "import mininet"]).current_dir("/");
            trial.output().is_ok_and(|output| output.status.success())
        });
        let python = python.ok_or(Error::Missing {
            program: "Mininet for python3",
            package: "mininet",
        })?;
        Ok(Self { python, netem })
    }

    pub(crate) fn build(&self, experiment: &Experiment) -> Result<Network> {
        let (script, built) = self.start(&self.describe(experiment))?;
        let mut ends = Vec::new();
        for (flow, built) in experiment.flows.iter().zip(built.flows) {
            let (sender, receiver) = (Namespace::of(built.sender)?, Namespace::of(built.receiver)?);
            stack::tune_for_flows(&sender, experiment)?;
            stack::tune_for_flows(&receiver, experiment)?;
            ends.push(Ends {
                sender,
                receiver,
                from: built.from,
                to: built.to,
                // The rest of the way back stands for the access link that data does not cross.
                control_delay_s: if self.netem { flow.rtt_s / 2.0 } else { 0.0 },
            });
        }
        let shaper = if self.netem {
            let mut netem = Netem::default();
            for link in built.links {
                let gauge = |at: &BuiltGauge| Gauge::start(&Namespace::of(at.node)?, &at.device);
                let gauges = link.gauges.iter().map(gauge).collect::<Result<_>>()?;
                netem.add(gauges, link.commands);
            }
            Shaper::Netem(netem)
        } else {
            let [left, right] = built.sides.map(Namespace::of);
            Shaper::Emulator(emulate(experiment, Traffic::Flows, [&left?, &right?])?)
        };
        let nodes = built.nodes.into_iter().map(Namespace::of);
        Ok(Network {
            ends,
            nodes: nodes.collect::<Result<_>>()?,
            shaper,
            _script: Some(script),
        })
    }

    fn describe(&self, experiment: &Experiment) -> Value {
        let flows = experiment.flows.iter().map(
            |flow| json!({"path": flow.path, "access_delay_s": experiment.access_delay_s(flow)}),
        );
        let links = experiment.links.iter().filter(|_| self.netem);
        json!({
            "netem": self.netem,
            "ipv6": experiment.ipv6,
            "packet_bytes": experiment.packet_bytes,
            "flows": flows.collect::<Value>(),
            "links": links.map(|link| netem::shape(experiment, link)).collect::<Value>(),
        })
    }

    fn start(&self, description: &Value) -> Result<(Script, Built)> {
        let mut command = Command::new(&self.python);
        // What Mininet takes for the machine's own namespace is a private one.
        Namespace::new()?.host(&mut command);
        die_with_parent(&mut command);
        let path = std::env::var("PATH").unwrap_or_default() + ":/usr/sbin:/sbin";
        let child = command
            .args(["-c", "import json; exec(json.loads(input()))"])
            .current_dir("/")
            .env("PATH", path)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .process_group(0)
            .spawn();
        let mut script = Script(child.doing("start Mininet")?);
        let mut answer = String::new();
        if let (Some(input), Some(output)) = (&mut script.0.stdin, &mut script.0.stdout) {
            // A script that fails says why below.
            let _ = writeln!(input, "{}\n{description}", json!(MININET_SCRIPT));
            let _ = BufReader::new(output).read_line(&mut answer);
        }
        if let Ok(built) = serde_json::from_str(&answer) {
            return Ok((script, built));
        }
        drop(script.0.stdin.take());
        if let Some(errors) = &mut script.0.stderr {
            let _ = errors.read_to_string(&mut answer);
        }
        let message = format!("Mininet could not build the network: {}", answer.trim());
        Err(Error::Program(message))
    }
}
