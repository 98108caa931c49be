//! Experiment 1: many sessions join at once.

use serde::{Deserialize, Serialize};

use crate::bneck::{Call, Simulation, Topology, bound_s};

/// Sessions join at random within this time.
const JOINING_S: f64 = 5e-3;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Convergence {
    pub levels: u32,
    /// From the last join to silence.
    pub quiescence_s: f64,
    /// Theorem 4's limit on that time.
    pub bound_s: f64,
    /// The longest probe cycle.
    pub rtt_s: f64,
    /// The mean, over milliseconds, of the longest probe cycle that ended in each.
    pub typical_rtt_s: f64,
    /// Once for each link that a packet crossed.
    pub control_packets: u64,
    pub probe_cycles: u64,
    /// Whether every session ended with exactly its centralized rate.
    pub agrees: bool,
}

/// Has every session of `topology` join, and runs B-Neck until it is silent.
pub fn converge(topology: &Topology, seed: u64) -> Convergence {
    let network = topology.network();
    let mut random = fastrand::Rng::with_seed(seed).fork();
    let mut times_s = Vec::from_iter((0..network.sessions()).map(|_| JOINING_S * random.f64()));
    times_s.sort_by(f64::total_cmp);
    let mut simulation = Simulation::new(topology);
    for (session, &time_s) in times_s.iter().enumerate() {
        simulation.advance(time_s, |_, _, _| {});
        simulation.call(Call::Join(session, network.demands[session]));
    }
    simulation.advance(f64::INFINITY, |_, _, _| {});
    let (fair, traffic) = (network.solve(), simulation.traffic());
    Convergence {
        levels: fair.levels(),
        quiescence_s: traffic.last_packet_s - times_s.last().unwrap_or(&0.0),
        bound_s: bound_s(fair.levels(), traffic.longest_rtt_s),
        rtt_s: traffic.longest_rtt_s,
        typical_rtt_s: traffic.typical_rtt_s,
        control_packets: traffic.packets,
        probe_cycles: traffic.probe_cycles,
        agrees: simulation.agrees_with(&fair),
    }
}
