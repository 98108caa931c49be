//! A network that is ready to carry a scenario's flows.

use std::process::Child;

use cc_core::experiment::Experiment;

use crate::{
    emulator::{Emulator, Traffic},
    ends::Ends,
    error::Result,
    netem::Netem,
    stack,
    sys::Namespace,
};

/// What makes the links behave as the scenario says.
#[derive(Debug)]
pub(crate) enum Shaper {
    Emulator(Emulator),
    Netem(Netem),
}

/// Mininet's running script. Its nodes end with it, since they lose their terminals.
#[derive(Debug)]
pub(crate) struct Script(pub Child);

impl Drop for Script {
    fn drop(&mut self) {
        // This closes its input first, which tells it to end.
        let _ = self.0.wait();
    }
}

#[derive(Debug)]
pub(crate) struct Network {
    /// By flow.
    pub ends: Vec<Ends>,
    /// Every host and router, once.
    pub nodes: Vec<Namespace>,
    pub shaper: Shaper,
    /// Keeps Mininet's nodes alive.
    pub _script: Option<Script>,
}

/// Joins the senders' side to the receivers' by the emulator.
pub(crate) fn emulate(
    experiment: &Experiment,
    traffic: Traffic,
    sides: [&Namespace; 2],
) -> Result<Emulator> {
    let devices = [
        stack::attach(sides[0], experiment, 0)?,
        stack::attach(sides[1], experiment, 1)?,
    ];
    Emulator::start(experiment, traffic, devices)
}

impl Network {
    /// All senders in one namespace and all receivers in another.
    pub(crate) fn in_namespaces(experiment: &Experiment) -> Result<Self> {
        let (sender, receiver) = (Namespace::new()?, Namespace::new()?);
        stack::tune_for_flows(&sender, experiment)?;
        stack::tune_for_flows(&receiver, experiment)?;
        let emulator = emulate(experiment, Traffic::Flows, [&sender, &receiver])?;
        let nodes = vec![sender.clone(), receiver.clone()];
        let ends = Ends {
            sender,
            receiver,
            from: stack::address(experiment, 0),
            to: stack::address(experiment, 1),
            control_delay_s: 0.0,
        };
        Ok(Self {
            ends: vec![ends; experiment.flows.len()],
            nodes,
            shaper: Shaper::Emulator(emulator),
            _script: None,
        })
    }

    /// Packets that hosts and routers have dropped so far.
    pub(crate) fn lost_pkt(&self) -> Result<u64> {
        self.nodes.iter().map(stack::lost_pkt).sum()
    }
}
