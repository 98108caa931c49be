//! The model of Scherrer, Legner, Perrig and Schmid, as their program computes it.
//!
//! Equation numbers are the paper's; docs/models/paper.md lists where the program departs from
//! them. Time is in milliseconds and volume in packets, because the gains of the relaxation terms
//! and the sharpness of the sigmoids carry these units.

mod bbr;
mod bbr1;
mod bbr2;
mod cubic;
mod group;
mod lanes;
mod link;
mod probe_rtt;
mod reno;
mod start;
mod twister;

use std::ops::Range;

use cc_core::{Outcome, Result, experiment::Experiment, progress::Progress, summary};

use self::{
    group::{Clock, Group, Senders, steps_to_link},
    lanes::Sigmoid,
    link::Link,
    start::{Kind, Start},
};
use super::{
    Model, Options,
    delay::DelayLine,
    dumbbell::Dumbbell,
    solver::{self, Bins, Observer, System},
};

/// Beyond this step the maximum filter overshoots.
const STABLE_STEP_S: f64 = 1e-3 / bbr::TRACKING_RATE;
/// The authors' jitter is over RTT samples this far apart.
const JITTER_SPACING_MS: f64 = 1.0;

pub(super) fn predict(
    experiment: &Experiment,
    options: &Options,
    progress: &mut dyn Progress,
) -> Result<Outcome> {
    let network = Dumbbell::of(experiment, Model::Paper)?;
    let starts = start::of(&network)?;
    let default_s = default_step_s(experiment, &starts);
    let step_s = solver::choose_step(experiment, options.step_s, default_s, STABLE_STEP_S)?;
    let mut system = Paper::new(network, starts, step_s)?;
    let mut trace = solver::solve(&mut system, experiment, step_s, options.detail(), progress)?;
    for flow in &mut trace.flows {
        flow.jitter_s = system.jitter.mean_s();
    }
    let mut outcome = super::outcome(experiment, Model::Paper, step_s, trace);
    let flows = outcome.summary.flows.iter();
    let sent_bps: Vec<f64> = flows.filter_map(|flow| flow.sent_bps).collect();
    outcome.summary.jain = summary::jain(&sent_bps);
    Ok(outcome)
}

/// A few flows get the authors' step, at which their traces agree point for point. So does BBRv2
/// beside a loss-based flow, where it matters just when it crosses its hard thresholds. Among very
/// many flows the errors of single crossings average out.
fn default_step_s(experiment: &Experiment, starts: &[Start]) -> f64 {
    let has = |kind| starts.iter().any(|start| start.kind == kind);
    let (steps_per_rtt, longest_s) = match starts.len() {
        ..=4 => (1000.0, 10e-6),
        1001.. => (100.0, 100e-6),
        _ if !has(Kind::Bbr2) => (300.0, 50e-6),
        _ if has(Kind::Reno) || has(Kind::Cubic) => (1000.0, 10e-6),
        _ => (750.0, 20e-6),
    };
    (solver::shortest_rtt_s(experiment) / steps_per_rtt).min(longest_s)
}

struct Paper<'a> {
    network: Dumbbell<'a>,
    clock: Clock,
    link: Link,
    groups: Vec<Box<dyn Senders>>,
    /// The rate that will reach the link at each step to come.
    arriving: DelayLine<f64>,
    jitter: Jitter,
}

impl<'a> Paper<'a> {
    fn new(network: Dumbbell<'a>, mut starts: Vec<Start>, step_s: f64) -> Result<Self> {
        let step_ms = step_s * 1e3;
        let link = Link::new(&network, starts.iter().map(Start::rate).sum(), step_ms)?;

        let lags = starts.iter().map(|start| steps_to_link(start, step_ms));
        let longest = lags.max().unwrap_or(1);
        let mut arriving = DelayLine::new(&[0.0], longest as f64)?;
        for start in &starts {
            for step in 1..=steps_to_link(start, step_ms) {
                *arriving.at_mut(step, 0) += start.rate();
            }
        }

        starts.sort_by(|a, b| a.kind.cmp(&b.kind).then(a.base_rtt.total_cmp(&b.base_rtt)));
        let groups = starts.chunk_by(|a, b| a.kind == b.kind).map(|starts| {
            let boxed = match starts[0].kind {
                Kind::Bbr1 => Group::<bbr1::Bbr1>::boxed,
                Kind::Bbr2 => Group::<bbr2::Bbr2>::boxed,
                Kind::Cubic => Group::<cubic::Cubic>::boxed,
                Kind::Reno => Group::<reno::Reno>::boxed,
            };
            boxed(starts, &link, step_ms)
        });
        Ok(Self {
            groups: groups.collect::<Result<_, _>>()?,
            clock: Clock {
                step: 0,
                step_ms,
                time_ms: 0.0,
                sigmoid: Sigmoid::new(),
            },
            jitter: Jitter {
                due_ms: network.experiment.warmup_s * 1e3,
                ..Jitter::default()
            },
            network,
            link,
            arriving,
        })
    }
}

impl System for Paper<'_> {
    fn advance(&mut self, steps: Range<u64>) {
        for step in steps {
            self.clock.step = step;
            self.clock.time_ms = step as f64 * self.clock.step_ms;
            let arriving = std::mem::take(self.arriving.at_mut(step, 0));
            self.link.step(step, arriving);
            for group in &mut self.groups {
                group.step(&self.clock, &self.link, &mut self.arriving);
            }
            self.jitter.offer(self.clock.time_ms, self.link.now.wait_ms);
        }
    }

    fn collect(&mut self, bins: &mut Bins) {
        let mut flows = Vec::new();
        for group in &mut self.groups {
            group.collect(self.clock.step_ms, &mut flows);
        }
        let (step_s, link) = (self.clock.step_ms / 1e3, &mut self.link.tally);
        (self.network).collect(bins, step_s, std::mem::take(link), &flows);
    }

    fn observe(&self, observer: &mut dyn Observer) {
        let bps_per_rate = 8e3 * self.network.packet_bytes;
        for group in &self.groups {
            group.observe(&self.link, bps_per_rate, observer);
        }
        self.link.observe(observer, bps_per_rate);
    }
}

#[derive(Default)]
struct Jitter {
    due_ms: f64,
    last_ms: Option<f64>,
    sum_ms: f64,
    count: f64,
}

impl Jitter {
    fn offer(&mut self, time_ms: f64, wait_ms: f64) {
        if time_ms >= self.due_ms {
            if let Some(last_ms) = self.last_ms.replace(wait_ms) {
                self.sum_ms += (wait_ms - last_ms).abs();
                self.count += 1.0;
            }
            self.due_ms += JITTER_SPACING_MS;
        }
    }

    fn mean_s(&self) -> Option<f64> {
        (self.count > 0.0).then(|| self.sum_ms / self.count / 1e3)
    }
}
