//! The spans of a scenario in which nothing changes, and so one allocation holds.

use std::{cmp::Ordering, ops::Range};

use super::{Allocation, Network, Share, capacity_steps, without_sizes};
use crate::experiment::Experiment;

/// Solving stops at this many phases, which keeps the cost of a scenario full of changes bounded.
const PHASES_SOLVED: usize = 50;

/// A stretch of time in which the fair rates stay the same.
#[derive(Clone, Debug, PartialEq)]
pub struct Phase {
    /// When it begins and ends.
    pub span_s: Range<f64>,
    /// The fair rates.
    pub allocation: Allocation,
}

/// The fair rates over a whole experiment.
#[derive(Clone, Debug, PartialEq)]
pub struct Phases {
    /// In order of time. Of very many, only the longest of each run of neighbours.
    pub solved: Vec<Phase>,
    /// How many there are in all.
    pub count: usize,
}

impl Phases {
    /// The highest bottleneck level in any of them.
    pub fn levels(&self) -> u32 {
        let levels = self.solved.iter().map(|phase| phase.allocation.levels());
        levels.max().unwrap_or(0)
    }

    /// A flow's share in the longest phase in which it runs; the last, if several are as long.
    pub fn longest_share(&self, flow: usize) -> Option<Share> {
        let running = self
            .solved
            .iter()
            .filter(|phase| phase.allocation.shares[flow].is_some());
        running
            .max_by(|a, b| by_length(&a.span_s, &b.span_s))?
            .allocation
            .shares[flow]
    }
}

fn by_length(a: &Range<f64>, b: &Range<f64>) -> Ordering {
    (a.end - a.start).total_cmp(&(b.end - b.start))
}

/// The phases after the warm-up.
pub fn phases(experiment: &Experiment) -> Phases {
    let experiment = &without_sizes(experiment);
    let (from_s, to_s) = (experiment.warmup_s, experiment.duration_s);
    let links = experiment
        .links
        .iter()
        .flat_map(|link| capacity_steps(link, to_s));
    let flows = experiment.flows.iter().flat_map(|f| [f.start_s, f.stop_s]);
    let changes_s = links.map(|step| step.0).chain(flows).chain([from_s, to_s]);
    let mut edges_s = Vec::from_iter(changes_s.filter(|time_s| (from_s..=to_s).contains(time_s)));
    edges_s.sort_by(f64::total_cmp);
    edges_s.dedup();
    let spans_s = Vec::from_iter(edges_s.windows(2).map(|pair| pair[0]..pair[1]));
    let runs = spans_s.chunks(spans_s.len().div_ceil(PHASES_SOLVED).max(1));
    let longest = runs.filter_map(|run| run.iter().max_by(|a, b| by_length(a, b)));
    let solved = longest.map(|span_s| Phase {
        span_s: span_s.clone(),
        allocation: Network::for_experiment(experiment, span_s.start).solve(),
    });
    Phases {
        solved: solved.collect(),
        count: spans_s.len(),
    }
}
