//! Runs the protocol through a scenario's changes, and notes where it settles after each.

use cc_core::{
    Result,
    experiment::{Experiment, Schedule},
    maxmin::{self, Network},
};
use serde::Serialize;

use super::{Call, Simulation, Topology, calls_in};

/// Theorem 4: how long the network can take to fall silent. With no session left there is no
/// level, but the last `Leave` still has to travel.
pub(super) fn bound_s(levels: u32, rtt_s: f64) -> f64 {
    4.0 * f64::from(levels.max(1)) * rtt_s
}

/// What followed the joins, leaves and changes of capacity of one instant.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Episode {
    pub time_s: f64,
    /// Until the next change.
    pub control_packets: u64,
    /// From the change to silence; `None` if the next change came first.
    pub quiescence_s: Option<f64>,
    /// Theorem 4's limit on that time.
    pub bound_s: Option<f64>,
    /// Whether every source's last `Rate` upcall was then exactly the centralized rate.
    pub agrees: Option<bool>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Settlement {
    /// By flow: from each change on, the rate that its source holds by the time of the next.
    pub rates_bps: Vec<Schedule>,
    pub episodes: Vec<Episode>,
    /// The longest probe cycle.
    pub rtt_s: f64,
}

/// After the last change, the protocol runs until it is silent, even beyond the scenario's end.
pub fn run_until_settled(experiment: &Experiment) -> Result<Settlement> {
    let experiment = &maxmin::without_sizes(experiment);
    let mut simulation = Simulation::new(&Topology::for_experiment(experiment));
    let mut steps = vec![vec![(0.0, 0.0)]; experiment.flows.len()];
    let mut episodes = Vec::new();
    let calls = calls_in(experiment);
    let mut instants = calls.chunk_by(|a, b| a.0 == b.0).peekable();
    while let Some(calls) = instants.next() {
        let time_s = calls[0].0;
        let mut hold = |flow: usize, rate_bps: f64| {
            steps[flow].pop_if(|last| last.0 == time_s);
            steps[flow].push((time_s, rate_bps));
        };
        simulation.advance(time_s, |_, _, _| {});
        let packets_before = simulation.packets();
        for &(_, call) in calls {
            simulation.call(call);
            if let Call::Leave(flow) = call {
                hold(flow, 0.0);
            }
        }
        if simulation.is_silent() {
            continue;
        }
        let until_s = instants.peek().map_or(f64::INFINITY, |next| next[0].0);
        simulation.advance(until_s, |_, flow, rate| hold(flow, rate.bps()));
        let fair =
            (simulation.is_silent()).then(|| Network::for_experiment(experiment, time_s).solve());
        let end = fair.map(|fair| (fair, simulation.traffic()));
        let end = end.as_ref();
        episodes.push(Episode {
            time_s,
            control_packets: simulation.packets() - packets_before,
            quiescence_s: end.map(|(_, traffic)| traffic.last_packet_s - time_s),
            bound_s: end.map(|(fair, traffic)| bound_s(fair.levels(), traffic.longest_rtt_s)),
            agrees: end.map(|(fair, _)| simulation.agrees_with(fair)),
        });
    }
    Ok(Settlement {
        rates_bps: steps
            .into_iter()
            .map(Schedule::from_steps)
            .collect::<Result<_, _>>()?,
        episodes,
        rtt_s: simulation.traffic().longest_rtt_s,
    })
}
