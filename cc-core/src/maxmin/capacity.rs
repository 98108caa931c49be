//! A scenario link's capacity, as steps in time.

use super::Bandwidth;
use crate::experiment::{Link, Rate};

/// A delivery trace has no rate at an instant, so it counts as its mean over each step.
const TRACE_STEPS_PER_S: f64 = 10.0;

impl Bandwidth {
    /// A link's capacity at `time_s`.
    pub fn capacity_of(link: &Link, time_s: f64) -> Self {
        Self::from_bps(match &link.rate {
            Rate::Schedule(schedule) => schedule.at(time_s),
            Rate::Trace(_) => {
                // The margin keeps a step's own time, once rounded, out of the step before.
                let step = (time_s * TRACE_STEPS_PER_S + 1e-9).floor();
                (link.rate).mean_bps(step / TRACE_STEPS_PER_S, (step + 1.0) / TRACE_STEPS_PER_S)
            }
        })
    }
}

/// A link's `(time_s, capacity)` steps, from zero up to and including `until_s`.
pub fn capacity_steps(link: &Link, until_s: f64) -> Vec<(f64, Bandwidth)> {
    let times_s: &mut dyn Iterator<Item = f64> = match &link.rate {
        Rate::Schedule(schedule) => &mut schedule.steps().iter().map(|step| step.0),
        Rate::Trace(_) => &mut (0_u32..).map(|step| f64::from(step) / TRACE_STEPS_PER_S),
    };
    let due = times_s.take_while(|&time_s| time_s <= until_s);
    let mut steps =
        Vec::from_iter(due.map(|time_s| (time_s, Bandwidth::capacity_of(link, time_s))));
    steps.dedup_by_key(|step| step.1);
    steps
}
