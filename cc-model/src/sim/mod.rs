//! A seeded packet simulator. It runs the algorithms that the kernel runs, behind a sender and a
//! receiver that behave as Linux's do, over the links that the emulator uses.

mod application;
mod check;
mod flow;
mod frame;
mod host;
mod tcp;
#[cfg(test)]
mod tests;

#[doc(hidden)]
pub use crate::released::engines::sim::{Simulation, run};
use cc_core::{
    Outcome, Result, algorithm::catch_faults, experiment::Experiment, progress::Progress,
};
use flow::Flow;
use host::Host;

use crate::{
    assigner::{self, RateAssigner},
    net::{Deadlines, Direction, NEVER, Network, nanoseconds, seconds},
    progress::REPORTS,
};

/// Simulates `experiment` once, and tells `progress` the share of its time that has passed. The
/// same experiment and seed always give the same result.
pub fn simulate(experiment: &Experiment, progress: &mut dyn Progress) -> Result<Outcome> {
    catch_faults(|| {
        let mut simulator = Simulator::new(experiment, Signals::Stock)?;
        for report in 1..=REPORTS {
            let share = f64::from(report) / f64::from(REPORTS);
            simulator.advance(experiment.duration_s * share);
            progress.report(share);
        }
        Ok(simulator.finish())
    })
}

/// What the sender tells an algorithm about the moment at which a packet was sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signals {
    /// What a stock kernel tells. BBRv2 and BBRv3 reconstruct the rest.
    Stock,
    /// Also the counts of packets in flight and lost, as a kernel with Google's patches does.
    Exact,
}

/// A run in progress, for callers that report progress or choose the [`Signals`].
pub struct Simulator {
    experiment: Experiment,
    host: Host,
    flows: Vec<Flow>,
    /// Each flow's next timer. An entry may be early: postponing a timer does not update it.
    timers: Deadlines,
    assigner: Option<Box<dyn RateAssigner>>,
}

impl Simulator {
    /// Refuses what the simulator does not cover, and sets the clock to zero.
    pub fn new(experiment: &Experiment, signals: Signals) -> Result<Self> {
        check::check(experiment)?;
        let mut host = Host::new(Network::for_experiment(experiment), experiment.seed);
        let flows = (experiment.flows.iter())
            .map(|flow| Flow::new(experiment, flow, signals, &mut host))
            .collect::<Result<Vec<_>, _>>()?;
        let mut timers = Deadlines::new(flows.len());
        for (at, flow) in flows.iter().enumerate() {
            timers.set(at, flow.next_ns());
        }
        Ok(Self {
            experiment: experiment.clone(),
            host,
            flows,
            timers,
            assigner: assigner::for_experiment(experiment),
        })
    }

    /// Runs until `time_s`, or to the end if that comes first. Pausing changes no result.
    pub fn advance(&mut self, time_s: f64) {
        let end_ns = nanoseconds(time_s.min(self.experiment.duration_s));
        while let Some(bin_end_ns) = self.host.bin_end_ns() {
            self.run_before(end_ns.min(bin_end_ns));
            if end_ns < bin_end_ns {
                break;
            }
            self.host.next_bin();
        }
    }

    /// Runs to the end.
    pub fn finish(mut self) -> Outcome {
        let experiment = &self.experiment.clone();
        self.advance(experiment.duration_s);
        let recorder = self.host.network.finish(nanoseconds(experiment.duration_s));
        let mut outcome = Outcome::of_run("sim", experiment, recorder.into_trace(experiment));
        if let Some(assigner) = self.assigner {
            assigner.report(&mut outcome.summary);
        }
        outcome
    }

    fn run_before(&mut self, end_ns: u64) {
        let mut assignment_ns = self.next_assignment_ns();
        loop {
            let (timer_ns, timer_flow) = self.timers.first();
            let packet_ns = self.host.network.next_ns();
            let now_ns = timer_ns.min(packet_ns).min(assignment_ns);
            if now_ns >= end_ns {
                return;
            }
            let at = if now_ns == packet_ns {
                let Some(delivery) = self.host.network.pop(now_ns, drop) else {
                    continue;
                };
                self.host.turn_to(delivery.flow, now_ns);
                let flow = &mut self.flows[delivery.flow];
                match delivery.direction {
                    Direction::Data => flow.on_data(&mut self.host, delivery.packet.into()),
                    Direction::Ack => flow.on_ack(&mut self.host, delivery.packet.into()),
                }
                self.timers.bring_forward(delivery.flow, flow.next_ns());
                delivery.flow
            } else if now_ns == timer_ns {
                self.host.turn_to(timer_flow, now_ns);
                let flow = &mut self.flows[timer_flow];
                flow.on_timer(&mut self.host);
                self.timers.set(timer_flow, flow.next_ns());
                timer_flow
            } else {
                self.assign_rates();
                assignment_ns = self.next_assignment_ns();
                continue;
            };
            if let Some(assigner) = &mut self.assigner
                && self.flows[at].has_just_finished()
            {
                assigner.finish(at, seconds(now_ns));
                assignment_ns = self.next_assignment_ns();
            }
        }
    }

    fn next_assignment_ns(&self) -> u64 {
        let next_s = self
            .assigner
            .as_ref()
            .and_then(|assigner| assigner.next_s());
        next_s.map_or(NEVER, nanoseconds)
    }

    fn assign_rates(&mut self) {
        if let Some(assigner) = &mut self.assigner
            && let Some(now_s) = assigner.next_s()
        {
            assigner.advance(now_s, &mut |flow, rate| self.flows[flow].assign(rate));
        }
    }
}
