//! B-Neck beside a simulated or predicted run: from its estimates to each flow's pacing rate.

use cc_common::catalog::Conduct;
use cc_core::{
    Result,
    experiment::{Cca, Experiment, Flow, Schedule},
    maxmin::{self, Bandwidth},
};

use super::{Call, Simulation, Topology, calls_in};

/// The share of its rate that a flow leaves unused. A link that is given exactly its capacity
/// never drains the queue that a joining flow builds; this drains 10 ms of it in 0.7 s.
const HEADROOM: f64 = 0.015;
/// A sender waits out the gap after its last packet, so an outage must not make that gap endless.
const FEWEST_PACKETS_PER_S: f64 = 2.0;

/// Whether any flow of the scenario takes its rate from B-Neck.
pub fn is_needed(experiment: &Experiment) -> bool {
    experiment.flows.iter().any(takes_rate)
}

/// Whether a flow takes its rate from B-Neck, as does every algorithm that sends at an assigned
/// rate.
pub fn takes_rate(flow: &Flow) -> bool {
    match &flow.cca {
        Cca::Ours { algorithm, .. } => algorithm.info().conduct == Conduct::FixedRate,
        _ => false,
    }
}

/// The rate at which a flow sends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pacing {
    /// Counts whole IP packets, as links do.
    pub ip_bps: f64,
    /// Counts payload, as TCP's pacing does.
    pub payload_bytes_per_s: u64,
}

impl Pacing {
    /// For the flow of this number, when it is assigned `rate`; `None` unless it [`takes_rate`].
    pub fn for_flow(experiment: &Experiment, flow: usize, rate: Bandwidth) -> Option<Self> {
        let flow = &experiment.flows[flow];
        let packet_bits = f64::from(8 * experiment.packet_bytes);
        let packets_per_s = (rate.bps() * (1.0 - HEADROOM) / packet_bits).max(FEWEST_PACKETS_PER_S);
        takes_rate(flow).then(|| Self {
            ip_bps: packets_per_s * packet_bits,
            payload_bytes_per_s: (packets_per_s * f64::from(experiment.payload_bytes(flow))) as u64,
        })
    }
}

/// The protocol for a scenario, advanced in step with another simulation.
#[derive(Clone, Debug)]
pub struct Control {
    experiment: Experiment,
    simulation: Simulation,
    /// The latest first.
    calls: Vec<(f64, Call)>,
}

impl Control {
    /// The protocol at time zero, before any flow has joined.
    pub fn for_experiment(experiment: &Experiment) -> Self {
        Self {
            experiment: experiment.clone(),
            simulation: Simulation::new(&Topology::for_experiment(experiment)),
            calls: calls_in(experiment).into_iter().rev().collect(),
        }
    }

    /// When something next happens.
    pub fn next_s(&self) -> Option<f64> {
        let call_s = self.calls.last().map(|call| call.0);
        (call_s.into_iter().chain(self.simulation.next_s())).reduce(f64::min)
    }

    /// Runs until `now_s`, and calls `pace` with each flow that gets a new rate.
    pub fn advance(&mut self, now_s: f64, mut pace: impl FnMut(usize, Pacing)) {
        self.run(now_s, |_, flow, pacing| pace(flow, pacing));
    }

    /// Ends a flow ahead of its stop. It leaves once the protocol is advanced to `now_s`.
    pub fn finish(&mut self, flow: usize, now_s: f64) {
        let place = self.calls.partition_point(|call| call.0 > now_s);
        self.calls.insert(place, (now_s, Call::Leave(flow)));
    }

    /// The control packets so far, once for each link that they crossed.
    pub fn packets(&self) -> u64 {
        self.simulation.packets()
    }

    fn run(&mut self, until_s: f64, mut pace: impl FnMut(f64, usize, Pacing)) {
        let mut estimated = |time_s, flow, rate| {
            if let Some(pacing) = Pacing::for_flow(&self.experiment, flow, rate) {
                pace(time_s, flow, pacing);
            }
        };
        // Half a nanosecond, for a caller whose clock counts whole ones.
        while let Some((time_s, call)) = self.calls.pop_if(|call| call.0 <= until_s + 0.51e-9) {
            self.simulation.advance(time_s, &mut estimated);
            self.simulation.call(call);
        }
        self.simulation.advance(until_s, estimated);
    }
}

/// Each flow's [`Pacing::ip_bps`] over time. It is zero until the flow's first rate, and always
/// for a flow of another algorithm. A flow with a size leaves when its fair rate has carried it.
pub fn assigned_schedules(experiment: &Experiment) -> Result<Vec<Schedule>> {
    let mut steps = vec![vec![(0.0, 0.0)]; experiment.flows.len()];
    let mut control = Control::for_experiment(&maxmin::without_sizes(experiment));
    control.run(experiment.duration_s, |time_s, flow, pacing| {
        steps[flow].push((time_s, pacing.ip_bps));
    });
    steps.into_iter().map(Schedule::from_steps).collect()
}
