//! Experiment 2: how far rates, loads and queues stray while sessions come and go.

use std::ops::Range;

use cc_core::maxmin::{Bandwidth, Network};
use serde::{Deserialize, Serialize};

use super::{Allocator, Plane, TICK_S, erica::Erica, rcp::Rcp};
use crate::bneck::{Call, Reach, Simulation, Size, Topology, TransitStub};

/// The ticks between two samples.
const SAMPLE_TICKS: usize = 50;
/// Experiment 2b's sizes follow a Pareto distribution of this shape, and a mean of 300 packets
/// of 2000 bytes.
const SIZE_SHAPE: f64 = 4.0;
const MEAN_SIZE_BITS: f64 = 300.0 * 2000.0 * 8.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protocol {
    BNeck,
    Erica,
    Rcp,
}

impl Protocol {
    pub const ALL: [Self; 3] = [Self::BNeck, Self::Erica, Self::Rcp];

    pub fn name(self) -> &'static str {
        match self {
            Self::BNeck => "B-Neck",
            Self::Erica => "ERICA",
            Self::Rcp => "RCP",
        }
    }
}

/// Sessions that come and go on a generated WAN.
#[derive(Clone, Debug, PartialEq)]
pub struct Churn {
    pub size: Size,
    pub seed: u64,
    /// So many sessions join at random from time zero until `joining_s`.
    pub sessions: usize,
    pub joining_s: f64,
    /// So many of them then leave within `replacing_s`, while as many new ones join.
    pub replaced: usize,
    pub replacing_s: f64,
    /// Each session leaves once it has sent a random amount.
    pub sized: bool,
    pub duration_s: f64,
}

/// Relative errors, as fractions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Spread {
    pub p10: f64,
    pub mean: f64,
    pub p90: f64,
}

impl Spread {
    fn of(mut errors: Vec<f64>) -> Option<Self> {
        let last = errors.len().checked_sub(1)?;
        let mean = errors.iter().sum::<f64>() / errors.len() as f64;
        let mut at = |place| *errors.select_nth_unstable_by(place, f64::total_cmp).1;
        let (p10, p90) = (at(last / 10), at(last - last / 10));
        Some(Self { p10, mean, p90 })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    pub time_s: f64,
    pub sessions: usize,
    /// Each rate against the max-min rate, over the sessions that have been given one.
    pub source_error: Option<Spread>,
    /// The sum of the rates against the capacity, over the shared bottlenecks.
    pub link_error: Option<Spread>,
    /// The longest queue since the last sample, in its link's time to send it.
    pub queue_s: f64,
    pub control_packets_per_s: f64,
}

struct BNeck {
    simulation: Simulation,
    demands: Vec<Bandwidth>,
}

impl Allocator for BNeck {
    fn join(&mut self, session: usize) {
        self.simulation
            .call(Call::Join(session, self.demands[session]));
    }

    fn leave(&mut self, session: usize) {
        self.simulation.call(Call::Leave(session));
    }

    fn step(&mut self, plane: &mut Plane) {
        (self.simulation).advance(plane.time_s() + TICK_S, |_, session, rate| {
            plane.set_rate(session, rate.bps());
        });
    }

    fn packets(&self) -> u64 {
        self.simulation.packets()
    }
}

/// One protocol at work.
struct Run {
    network: Network,
    plane: Plane,
    allocator: Box<dyn Allocator>,
}

impl Run {
    fn new(topology: &Topology, protocol: Protocol) -> Self {
        let mut network = topology.network().clone();
        network.copies.fill(0);
        let plane = Plane::new(topology);
        let allocator: Box<dyn Allocator> = match protocol {
            Protocol::BNeck => Box::new(BNeck {
                simulation: Simulation::new(topology),
                demands: network.demands.clone(),
            }),
            Protocol::Erica => Box::new(Erica::new(topology, &plane)),
            Protocol::Rcp => Box::new(Rcp::new(&plane)),
        };
        Self {
            network,
            plane,
            allocator,
        }
    }

    fn set_active(&mut self, session: usize, active: bool) {
        if self.network.copies[session] != u32::from(active) {
            self.network.set_active(session, active);
            self.plane.set_active(session, active);
            if active {
                self.allocator.join(session);
            } else {
                self.allocator.leave(session);
            }
        }
    }

    /// The errors at the sources and at the bottlenecks.
    fn errors(&self) -> (Option<Spread>, Option<Spread>) {
        let fair = self.network.solve();
        let mut loads_bps = vec![0.0; self.plane.links.len()];
        let mut at_sources = Vec::new();
        for (at, session) in self.plane.sessions.iter().enumerate() {
            if session.rate_bps > 0.0 {
                at_sources.push(session.rate_bps / fair.rate_bps(at) - 1.0);
                for &(link, _) in &session.hops {
                    loads_bps[link as usize] += session.rate_bps;
                }
            }
        }
        let links = self
            .plane
            .links
            .iter()
            .zip(loads_bps)
            .zip(&fair.bottlenecks);
        let at_links = links.filter(|(_, bottleneck)| bottleneck.is_some());
        let at_links = at_links.map(|((link, load_bps), _)| load_bps / link.capacity_bps - 1.0);
        (Spread::of(at_sources), Spread::of(at_links.collect()))
    }
}

impl Churn {
    /// Every protocol gets the same network and the same sessions.
    pub fn run(&self, protocol: Protocol) -> Vec<Sample> {
        let (size, seed, sessions) = (self.size, self.seed, self.sessions + self.replaced);
        let topology = TransitStub {
            size,
            reach: Reach::Wan,
            sessions,
            seed,
        }
        .generate();
        let mut run = Run::new(&topology, protocol);
        let mut random = fastrand::Rng::with_seed(seed).fork();
        let mut changes = self.changes(&mut random);
        let least_bits = MEAN_SIZE_BITS * (SIZE_SHAPE - 1.0) / SIZE_SHAPE;
        let mut unsent_bits: Vec<f64> = (0..if self.sized { sessions } else { 0 })
            .map(|_| least_bits / (1.0 - random.f64()).powf(1.0 / SIZE_SHAPE))
            .collect();

        let (mut samples, mut queue_s, mut packets) = (Vec::new(), 0.0, 0);
        while run.plane.time_s() < self.duration_s {
            while let Some((_, at, active)) = changes.pop_if(|next| next.0 <= run.plane.time_s()) {
                run.set_active(at, active);
            }
            run.allocator.step(&mut run.plane);
            run.plane.step();
            for (at, unsent_bits) in unsent_bits.iter_mut().enumerate() {
                *unsent_bits -= run.plane.sessions[at].rate_bps * TICK_S;
                if *unsent_bits <= 0.0 {
                    run.set_active(at, false);
                }
            }
            let queues_s = run
                .plane
                .links
                .iter()
                .map(|l| l.queue_bits / l.capacity_bps);
            queue_s = queues_s.fold(queue_s, f64::max);
            if run.plane.tick.is_multiple_of(SAMPLE_TICKS) {
                let (source_error, link_error) = run.errors();
                let before = std::mem::replace(&mut packets, run.allocator.packets());
                samples.push(Sample {
                    time_s: run.plane.time_s(),
                    sessions: run.network.copies.iter().sum::<u32>() as usize,
                    source_error,
                    link_error,
                    queue_s: std::mem::take(&mut queue_s),
                    control_packets_per_s: (packets - before) as f64
                        / (SAMPLE_TICKS as f64 * TICK_S),
                });
            }
        }
        samples
    }

    /// When the joining and replacing is over.
    pub fn steady_s(&self) -> f64 {
        self.joining_s + self.replacing_s
    }

    /// `(time_s, session, whether it joins)`, the latest first.
    fn changes(&self, random: &mut fastrand::Rng) -> Vec<(f64, usize, bool)> {
        let mut changes = Vec::new();
        let mut add = |sessions: Range<usize>, from_s: f64, span_s: f64, joins: bool| {
            changes.extend(sessions.map(|at| (from_s + span_s * random.f64(), at, joins)));
        };
        let newcomers = self.sessions..self.sessions + self.replaced;
        add(0..self.sessions, 0.0, self.joining_s, true);
        add(0..self.replaced, self.joining_s, self.replacing_s, false);
        add(newcomers, self.joining_s, self.replacing_s, true);
        changes.sort_by(|a, b| b.0.total_cmp(&a.0));
        changes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn churn(duration_s: f64, sized: bool) -> Churn {
        Churn {
            size: Size::Small,
            seed: 1,
            sessions: 1000,
            joining_s: 0.2,
            replaced: 200,
            replacing_s: 0.1,
            sized,
            duration_s,
        }
    }

    #[test]
    fn b_neck_becomes_exact_and_silent() {
        let last = churn(4.0, false).run(Protocol::BNeck).pop().unwrap();
        assert_eq!(last.source_error, Some(Spread::default()));
        assert_eq!((last.sessions, last.control_packets_per_s), (1000, 0.0));
    }

    #[test]
    fn the_rivals_come_near_the_fair_rates() {
        for (protocol, tolerance) in [(Protocol::Erica, 0.15), (Protocol::Rcp, 0.03)] {
            let last = churn(20.0, false).run(protocol).pop().unwrap();
            let error = last.source_error.unwrap();
            assert!(
                error.p10 > -tolerance && error.p90 < tolerance,
                "{protocol:?}: {last:?}"
            );
            assert_eq!(
                last.control_packets_per_s > 0.0,
                protocol == Protocol::Erica
            );
        }
    }

    #[test]
    fn sessions_with_a_size_end() {
        for protocol in Protocol::ALL {
            let samples = churn(5.0, true).run(protocol);
            assert!(samples[2].sessions > 0 && samples.last().unwrap().sessions == 0);
        }
    }
}
