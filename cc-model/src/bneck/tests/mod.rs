//! The protocol against the centralized solver, and against the protocol as printed.

mod counterexamples;
mod printed;

use cc_core::maxmin::{Allocation, Bandwidth};
use fastrand::Rng;

use super::{simulation::Wire, *};

#[derive(Clone, Debug)]
struct Case {
    /// Each link's capacity and wire.
    links: Vec<(Bandwidth, Wire)>,
    /// Each session's access wire and path.
    sessions: Vec<(Wire, Vec<u32>)>,
    calls: Vec<(f64, Call)>,
}

/// How a protocol ended.
struct Ending {
    rates: Vec<Option<Bandwidth>>,
    /// `None` if it was still talking when time ran out.
    silent_s: Option<f64>,
    rtt_s: f64,
}

impl Case {
    /// Few distinct capacities make ties common, and tiny ones make rounding matter.
    fn random(seed: u64, scale: usize) -> Self {
        let random = &mut Rng::with_seed(seed);
        let (kind, queueing) = (random.u8(..3), random.bool());
        let rate = |random: &mut Rng| match kind {
            0 => Bandwidth::from_bps(1e6 * f64::from(random.u8(1..5))),
            1 => Bandwidth(random.u64(..40)),
            _ => Bandwidth::from_bps(1e8 * random.f64()),
        };
        let demand = |random: &mut Rng| match random.u8(..4) {
            0 => Bandwidth(rate(random).0 / random.u64(1..5)),
            _ => Bandwidth::UNLIMITED,
        };
        let wire = |random: &mut Rng| Wire {
            transmit_ns: if queueing { random.u64(..300_000) } else { 0 },
            delay_ns: 1_000_000 * random.u64(1..10) / random.u64(1..4).pow(3),
        };
        let links = (0..random.usize(1..=scale)).map(|_| (rate(random), wire(random)));
        let links: Vec<_> = links.collect();
        let span_s = [0.0, 0.02, 0.3][random.usize(..3)];
        let (mut sessions, mut calls) = (Vec::new(), Vec::new());
        for session in 0..random.usize(1..=3 * scale) {
            let mut path: Vec<u32> = (0..links.len() as u32).collect();
            random.shuffle(&mut path);
            path.truncate(random.usize(1..5));
            sessions.push((wire(random), path));
            let mut time_s = span_s * random.f64();
            calls.push((time_s, Call::Join(session, demand(random))));
            for call in [Call::Change(session, demand(random)), Call::Leave(session)] {
                time_s += span_s * random.f64();
                calls.extend((random.u8(..4) == 0).then_some((time_s, call)));
            }
        }
        if random.u8(..4) == 0 {
            let call = Call::Capacity(random.usize(..links.len()), rate(random));
            calls.push((3.0 * span_s * random.f64(), call));
        }
        calls.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self {
            links,
            sessions,
            calls,
        }
    }

    /// Links of 6 Mbit/s with these delays, and sessions by access delay and path, in milliseconds.
    fn on_links(sessions: &[(u64, &[u32])], delays_ms: &[u64], calls: &[(f64, Call)]) -> Self {
        let wire = |delay_ms: u64| Wire::new(f64::INFINITY, delay_ms as f64 / 1e3);
        let capacity = Bandwidth::from_bps(6e6);
        Self {
            links: delays_ms.iter().map(|&ms| (capacity, wire(ms))).collect(),
            sessions: (sessions.iter().map(|&(ms, path)| (wire(ms), path.to_vec()))).collect(),
            calls: calls.to_vec(),
        }
    }

    fn topology(&self) -> Topology {
        let mut topology = Topology::default();
        for &(capacity, wire) in &self.links {
            let wire = topology.add_cable(wire, wire);
            topology.add_link(wire, capacity);
        }
        for (access, path) in &self.sessions {
            topology.add_session(*access, path, Bandwidth::UNLIMITED);
        }
        topology
    }

    /// The fair rates after the last call.
    fn centralized(&self) -> Allocation {
        let mut network = self.topology().network;
        network.copies.fill(0);
        for &(_, call) in &self.calls {
            match call {
                Call::Join(session, demand) | Call::Change(session, demand) => {
                    network.set_active(session, true);
                    network.demands[session] = demand;
                }
                Call::Leave(session) => network.set_active(session, false),
                Call::Capacity(link, capacity) => network.capacities[link] = capacity,
                Call::Delay(..) => {}
            }
        }
        network.solve()
    }

    fn last_call_s(&self) -> f64 {
        self.calls.last().unwrap().0
    }

    fn distributed(&self) -> Ending {
        let mut simulation = Simulation::new(&self.topology());
        for &(time_s, call) in &self.calls {
            simulation.advance(time_s, |_, _, _| {});
            simulation.call(call);
        }
        simulation.advance(self.last_call_s() + 100.0, |_, _, _| {});
        let traffic = simulation.traffic();
        Ending {
            rates: (0..self.sessions.len())
                .map(|at| simulation.rate(at))
                .collect(),
            silent_s: simulation
                .next_s()
                .is_none()
                .then_some(traffic.last_packet_s),
            rtt_s: traffic.longest_rtt_s,
        }
    }

    /// The time from the last call to silence, as a share of Theorem 4's bound.
    fn judge(&self, ending: &Ending) -> Result<f64, &'static str> {
        let fair = self.centralized();
        let silent_s = ending.silent_s.ok_or("never silent")?;
        if !(fair.shares.iter().map(|share| share.map(|s| s.rate))).eq(ending.rates.clone()) {
            return Err("wrong rates");
        }
        Ok((silent_s - self.last_call_s()) / bound_s(fair.levels(), ending.rtt_s))
    }
}

/// Checks the three properties on many random cases, and returns the highest share of the bound.
fn check(seeds: std::ops::Range<u64>, scale: usize) -> f64 {
    let shares = seeds.map(|seed| {
        let case = Case::random(seed, scale);
        match case.judge(&case.distributed()) {
            Ok(share) if share <= 1.0 => share,
            failed => panic!("seed {seed} at scale {scale}: {failed:?} in {case:?}"),
        }
    });
    shares.fold(0.0, f64::max)
}

#[test]
fn falls_silent_at_the_fair_rates_within_the_bound() {
    for (cases, scale) in [(20_000, 2), (10_000, 4), (2000, 12), (100, 50)] {
        // Some case must come near the bound, or the bound would be checking little.
        assert!(check(0..cases, scale) > 0.25);
    }
}

#[test]
#[ignore = "takes about a minute"]
fn holds_on_millions_of_cases() {
    for (cases, scale) in [(1_000_000, 2), (700_000, 3), (280_000, 5), (20_000, 12)] {
        println!("scale {scale}: {:.3} of the bound", check(0..cases, scale));
    }
}

#[test]
fn rounding_leaves_no_trace_of_the_order_of_events() {
    // Each has a link whose remainder would go to one session if RL6 were taken as it stands.
    check(15_761..15_762, 2);
    check(202_264..202_265, 3);
    check(124_107..124_108, 5);
}

#[test]
fn a_lone_session_costs_three_crossings_of_its_path() {
    let wire = Wire::new(64e3, 0.002);
    let mut case = Case::on_links(&[(0, &[0])], &[0], &[(0.0, Call::Join(0, Bandwidth(7)))]);
    (case.links[0].1, case.sessions[0].0) = (wire, wire);
    let mut simulation = Simulation::new(&case.topology());
    simulation.call(case.calls[0].1);
    simulation.advance(f64::INFINITY, |_, _, _| {});
    let traffic = simulation.traffic();
    // Join, Response and SetBottleneck over two wires, each 8 ms to transmit and 2 ms long.
    assert_eq!((traffic.packets, traffic.probe_cycles), (6, 1));
    assert_eq!((traffic.longest_rtt_s, traffic.last_packet_s), (0.04, 0.06));
    assert_eq!(simulation.rate(0), Some(Bandwidth(7)));
}

#[test]
fn control_packets_queue_behind_each_other() {
    let joins = [0, 1, 2].map(|session| (0.0, Call::Join(session, Bandwidth(7))));
    let mut case = Case::on_links(&[(0, &[0][..]); 3], &[0], &joins);
    case.links[0].1 = Wire::new(512e3, 0.0);
    // The last join waits for two others and is transmitted; its response finds the way free.
    assert!((case.distributed().rtt_s - 0.004).abs() < 1e-6);
}

#[test]
fn generated_networks_converge() {
    for (size, reach) in [(Size::Small, Reach::Lan), (Size::Medium, Reach::Wan)] {
        let (sessions, seed) = (1500, 3);
        let topology = TransitStub {
            size,
            reach,
            sessions,
            seed,
        }
        .generate();
        let end = experiment::converge(&topology, seed);
        assert!(
            end.agrees && end.levels > 1 && end.quiescence_s < end.bound_s,
            "{end:?}"
        );
    }
}
