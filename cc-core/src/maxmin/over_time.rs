//! A scenario's max-min rates as flows come and go and capacities change.
//!
//! Flows with the same path and demand form a class, which is solved as one session. The class
//! keeps a running total of the bits that each of its members got, so a change costs time in
//! proportion to the classes, not the flows.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, HashMap},
};

use super::{Bandwidth, Network, capacity_steps};
use crate::experiment::{Experiment, Spec};

/// The hops that all the solving for one scenario may visit: a few tenths of a second.
const WORK_LIMIT: usize = 10_000_000;
/// The coarsest grid to which changes are moved when they exceed [`WORK_LIMIT`].
const FEWEST_STEPS: usize = 500;

/// Each flow's max-min rate, averaged from `from_s` to `to_s`.
///
/// The rate is zero before a flow starts, after it stops, and once it has carried its size.
pub fn mean_rates_bps(experiment: &Experiment, from_s: f64, to_s: f64) -> Vec<f64> {
    let binned = binned_rates_bps(experiment, &[from_s, to_s]);
    binned.into_iter().map(|bins| bins[0]).collect()
}

/// The same between each two neighbours of the rising `edges_s`: by flow, then by bin.
pub fn binned_rates_bps(experiment: &Experiment, edges_s: &[f64]) -> Vec<Vec<f64>> {
    let mut rates_bps = vec![Vec::new(); experiment.flows.len()];
    let (Some(&first_s), Some(&last_s)) = (edges_s.first(), edges_s.last()) else {
        return rates_bps;
    };
    let mut fluid = Fluid::new(experiment, last_s);
    fluid.advance(first_s);
    let mut before: Vec<f64> = (0..rates_bps.len()).map(|flow| fluid.bits(flow)).collect();
    for bin in edges_s.windows(2) {
        fluid.advance(bin[1]);
        let span_s = (bin[1] - bin[0]).max(f64::MIN_POSITIVE);
        for (flow, rates_bps) in rates_bps.iter_mut().enumerate() {
            let bits = fluid.bits(flow);
            rates_bps.push((bits - before[flow]).max(0.0) / span_s);
            before[flow] = bits;
        }
    }
    rates_bps
}

/// The scenario with each size replaced by a stop, at the time when the flow's max-min rate has
/// carried it.
pub fn without_sizes(experiment: &Experiment) -> Experiment {
    let mut resolved = Spec::clone(experiment);
    if experiment
        .flows
        .iter()
        .any(|flow| flow.size_bytes.is_some())
    {
        let mut fluid = Fluid::new(experiment, experiment.duration_s);
        fluid.advance(experiment.duration_s);
        for (flow, (_, progress)) in resolved.flows.iter_mut().zip(fluid.flows) {
            if let (Some(_), Progress::Done { at_s, .. }) = (flow.size_bytes.take(), progress) {
                flow.stop_s = at_s.max(flow.start_s);
            }
        }
    }
    Experiment::trusting(resolved)
}

#[derive(Clone, Copy)]
enum Change {
    Start(usize),
    Stop(usize),
    Capacity(usize, Bandwidth),
}

#[derive(Clone, Copy)]
enum Progress {
    Waiting,
    Running { class_bits_at_start: f64 },
    Done { bits: f64, at_s: f64 },
}

#[derive(Clone, Default)]
struct Class {
    rate_bps: f64,
    /// What a member would have got by now, had it run whenever any did.
    bits: f64,
    /// The value of `bits` at which each flow with a size is done.
    finishes: BinaryHeap<Reverse<(u64, usize)>>,
}

/// The flows as a fluid that always has its max-min rates.
struct Fluid<'a> {
    experiment: &'a Experiment,
    /// One session for each class.
    network: Network,
    classes: Vec<Class>,
    /// Each flow's class and progress.
    flows: Vec<(usize, Progress)>,
    /// The latest first.
    changes: Vec<(f64, Change)>,
    /// The rates are solved at most this often; zero to solve at every change.
    grid_s: f64,
    now_s: f64,
    solve_at_s: f64,
}

impl<'a> Fluid<'a> {
    fn new(experiment: &'a Experiment, until_s: f64) -> Self {
        let mut network = Network::default();
        let mut changes = Vec::new();
        for (at, link) in experiment.links.iter().enumerate() {
            network.add_link(Bandwidth(0));
            let steps = capacity_steps(link, until_s).into_iter();
            changes.extend(steps.map(|(time_s, rate)| (time_s, Change::Capacity(at, rate))));
        }
        let mut known = HashMap::new();
        let mut flows = Vec::new();
        for (at, flow) in experiment.flows.iter().enumerate() {
            let demand = Bandwidth::demand(flow.max_rate_bps);
            let class = *known.entry((&flow.path, demand)).or_insert_with(|| {
                network.add_session(flow.path.iter().map(|&link| link as u32), demand)
            });
            network.set_active(class, false);
            flows.push((class, Progress::Waiting));
            changes.push((flow.start_s, Change::Start(at)));
            changes.push((flow.stop_s, Change::Stop(at)));
        }
        changes.sort_by(|a, b| a.0.total_cmp(&b.0));
        changes.reverse();
        let sized = experiment.flows.iter().filter(|f| f.size_bytes.is_some());
        let instants = changes.chunk_by(|a, b| a.0 == b.0).count() + sized.count();
        let affordable = (WORK_LIMIT / (network.hops() + network.links() + 1)).max(FEWEST_STEPS);
        let coarse = instants > affordable;
        Self {
            experiment,
            classes: vec![Class::default(); network.sessions()],
            network,
            flows,
            changes,
            grid_s: f64::from(coarse) * experiment.duration_s / affordable as f64,
            now_s: 0.0,
            solve_at_s: 0.0,
        }
    }

    /// A flow's size with its headers.
    fn size_bits(&self, flow: usize) -> Option<f64> {
        let flow = &self.experiment.flows[flow];
        let packets = flow
            .size_bytes?
            .div_ceil(self.experiment.payload_bytes(flow).into());
        let headers = packets as f64 * f64::from(self.experiment.header_bytes(flow));
        Some(8.0 * (flow.size_bytes? as f64 + headers))
    }

    /// What a flow has got so far.
    fn bits(&self, flow: usize) -> f64 {
        match self.flows[flow] {
            (_, Progress::Waiting) => 0.0,
            (_, Progress::Done { bits, .. }) => bits,
            (
                class,
                Progress::Running {
                    class_bits_at_start,
                },
            ) => {
                let bits = self.classes[class].bits - class_bits_at_start;
                bits.min(self.size_bits(flow).unwrap_or(f64::INFINITY))
            }
        }
    }

    fn advance(&mut self, to_s: f64) {
        while self.now_s < to_s {
            if self.now_s >= self.solve_at_s {
                self.solve();
            }
            let next_s = self.solve_at_s.min(to_s);
            for class in &mut self.classes {
                class.bits += class.rate_bps * (next_s - self.now_s);
            }
            self.now_s = next_s;
        }
    }

    /// Applies what is due, finds the rates, and notes when they next change.
    fn solve(&mut self) {
        let due_s = self.now_s + self.grid_s / 2.0;
        while let Some((_, change)) = self.changes.pop_if(|change| change.0 <= due_s) {
            match change {
                Change::Start(flow) => self.start(flow),
                Change::Stop(flow) => self.stop(flow),
                Change::Capacity(link, capacity) => self.network.capacities[link] = capacity,
            }
        }
        for class in 0..self.classes.len() {
            // Half a bit absorbs the rounding of the finishing time.
            while let Some(&Reverse((bits, flow))) = self.classes[class].finishes.peek()
                && bits as f64 <= self.classes[class].bits + 0.5
            {
                self.classes[class].finishes.pop();
                self.stop(flow);
            }
        }
        let allocation = self.network.solve();
        let mut next_s = self.changes.last().map_or(f64::INFINITY, |next| next.0);
        for (at, class) in self.classes.iter_mut().enumerate() {
            class.rate_bps = allocation.rate_bps(at);
            if let Some(&Reverse((bits, _))) = class.finishes.peek() {
                next_s = next_s.min(self.now_s + (bits as f64 - class.bits) / class.rate_bps);
            }
        }
        self.solve_at_s = next_s.max((self.now_s + self.grid_s).next_up());
    }

    fn start(&mut self, flow: usize) {
        let class = self.flows[flow].0;
        let class_bits_at_start = self.classes[class].bits;
        self.flows[flow].1 = Progress::Running {
            class_bits_at_start,
        };
        self.network.copies[class] += 1;
        if let Some(bits) = self.size_bits(flow) {
            let finish = ((class_bits_at_start + bits).round() as u64, flow);
            self.classes[class].finishes.push(Reverse(finish));
        }
    }

    fn stop(&mut self, flow: usize) {
        if let (class, Progress::Running { .. }) = self.flows[flow] {
            let (bits, at_s) = (self.bits(flow), self.now_s);
            self.flows[flow].1 = Progress::Done { bits, at_s };
            self.network.copies[class] -= 1;
        }
    }
}
