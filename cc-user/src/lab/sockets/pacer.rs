//! Carries the rates of B-Neck's agents into the map that the kernel's `bneck` reads.

use std::{io, time::Duration};

use crate::controller::{self, FlowId, Rates};
use cc_core::experiment::Experiment;
use cc_model::bneck;
use testbed::{
    Observer, Socket,
    bneck::{Agents, Pacer},
};

use super::loaded::Loaded;

struct Entry {
    rates: Rates,
    flow: FlowId,
}

impl Pacer for Entry {
    fn pace(&mut self, payload_bytes_per_s: u64, lease: Duration) -> io::Result<()> {
        (self.rates.assign(&self.flow, payload_bytes_per_s, lease)).map_err(io::Error::other)
    }
}

impl Drop for Entry {
    fn drop(&mut self) {
        // If this fails, the lease still runs out.
        let _ = self.rates.clear(&self.flow);
    }
}

/// The agents for one run, if any of its flows takes its rate from B-Neck.
pub(super) fn agents<'a>(
    experiment: &'a Experiment,
    loaded: &'a Loaded,
) -> Option<impl Observer + 'a> {
    let entry = move |at: usize, socket: &Socket| {
        let flow = &experiment.flows[at];
        let Some(ours) = loaded.of(flow).filter(|_| bneck::takes_rate(flow)) else {
            return Ok(None);
        };
        let (rates, flow) = (Rates::of(ours.instance())?, FlowId::of(socket)?);
        controller::Result::Ok(Some(Box::new(Entry { rates, flow }) as Box<dyn Pacer>))
    };
    let pacer_for = move |at, socket: &Socket| entry(at, socket).map_err(io::Error::other);
    bneck::is_needed(experiment).then(|| Agents::for_experiment(experiment, pacer_for))
}
