//! Rates and delays that change with time.

use std::sync::Arc;

use crate::{Result, fail};

/// A value that holds from each step's time until the next step.
#[derive(Clone, Debug, PartialEq)]
pub struct Schedule {
    steps: Vec<(f64, f64)>,
}

impl Schedule {
    /// One that never changes.
    pub fn constant(value: f64) -> Self {
        Self {
            steps: vec![(0.0, value)],
        }
    }

    /// From `(time_s, value)` steps, which start at zero and rise in time.
    pub fn from_steps(steps: Vec<(f64, f64)>) -> Result<Self> {
        if steps.first().is_none_or(|(time_s, _)| *time_s != 0.0) {
            fail!(Invalid, "a schedule must start at \"0s\"");
        }
        if let Some(pair) = steps.windows(2).find(|pair| pair[0].0 >= pair[1].0) {
            fail!(
                Invalid,
                "the times must rise, but {}s follows {}s",
                pair[1].0,
                pair[0].0
            );
        }
        Ok(Self { steps })
    }

    /// The `(time_s, value)` steps.
    pub fn steps(&self) -> &[(f64, f64)] {
        &self.steps
    }

    /// The value, if it never changes.
    pub fn fixed(&self) -> Option<f64> {
        (self.steps.len() == 1).then(|| self.steps[0].1)
    }

    fn index_at(&self, time_s: f64) -> usize {
        self.steps
            .partition_point(|step| step.0 <= time_s)
            .saturating_sub(1)
    }

    /// The value at `time_s`.
    pub fn at(&self, time_s: f64) -> f64 {
        self.steps[self.index_at(time_s)].1
    }

    /// The mean over a span of time.
    pub fn mean(&self, from_s: f64, to_s: f64) -> f64 {
        let (first, last) = (self.index_at(from_s), self.index_at(to_s));
        if first >= last {
            return self.steps[first].1;
        }
        let area = (first..=last).map(|at| {
            let (start_s, value) = self.steps[at];
            let end_s = if at == last {
                to_s
            } else {
                self.steps[at + 1].0
            };
            value * (end_s - start_s.max(from_s))
        });
        area.sum::<f64>() / (to_s - from_s)
    }

    /// The least value of any step.
    pub fn min(&self) -> f64 {
        self.steps
            .iter()
            .map(|step| step.1)
            .fold(f64::INFINITY, f64::min)
    }

    /// The greatest value of any step.
    pub fn max(&self) -> f64 {
        self.steps.iter().map(|step| step.1).fold(0.0, f64::max)
    }
}

/// A Mahimahi trace: the milliseconds at which 1500 bytes may leave. It loops at its last one.
#[derive(Debug, PartialEq, Eq)]
pub struct DeliveryTrace {
    times_ms: Vec<u32>,
}

impl DeliveryTrace {
    /// What one delivery opportunity carries.
    pub const OPPORTUNITY_BYTES: u32 = 1500;

    /// Reads the text of a Mahimahi trace.
    pub fn from_mahimahi(text: &str) -> Result<Self> {
        let mut times_ms: Vec<u32> = Vec::new();
        for (line, number) in text.lines().map(str::trim).zip(1..) {
            if line.is_empty() || line.starts_with('#') {
                continue;
            }
            match (line.parse(), times_ms.last()) {
                (Err(_), _) => {
                    fail!(
                        Invalid,
                        "line {number}: `{line:.40}` is not a whole number of milliseconds"
                    )
                }
                (Ok(time), Some(&last)) if time < last => {
                    fail!(
                        Invalid,
                        "line {number}: {time} follows {last}, but times must not fall"
                    )
                }
                (Ok(time), _) => times_ms.push(time),
            }
        }
        if times_ms.last().is_none_or(|&last| last == 0) {
            fail!(
                Invalid,
                "a Mahimahi trace needs one time in milliseconds a line, the last above 0"
            );
        }
        Ok(Self { times_ms })
    }

    /// The opportunities of one loop, in order.
    pub fn times_ms(&self) -> &[u32] {
        &self.times_ms
    }

    /// The time after which it loops.
    pub fn period_ms(&self) -> u32 {
        self.times_ms[self.times_ms.len() - 1]
    }

    /// How many opportunities come before `time_s`.
    pub fn count_before(&self, time_s: f64) -> u64 {
        // The last whole millisecond before `time_s`; the margin absorbs its rounding error.
        let Some(last_ms) = ((time_s * 1e3 - 1e-6).ceil() as u64).checked_sub(1) else {
            return 0;
        };
        let period_ms = u64::from(self.period_ms());
        let within = self
            .times_ms
            .partition_point(|&ms| u64::from(ms) <= last_ms % period_ms);
        last_ms / period_ms * self.times_ms.len() as u64 + within as u64
    }
}

/// A link's capacity.
#[derive(Clone, Debug, PartialEq)]
pub enum Rate {
    /// In bit/s. A step of zero is an outage.
    Schedule(Schedule),
    /// Packets leave at the times that a trace lists.
    Trace(Arc<DeliveryTrace>),
}

impl Rate {
    /// One that never changes.
    pub fn constant(bps: f64) -> Self {
        Self::Schedule(Schedule::constant(bps))
    }

    /// The rate, if it never changes.
    pub fn fixed_bps(&self) -> Option<f64> {
        match self {
            Self::Schedule(schedule) => schedule.fixed(),
            Self::Trace(_) => None,
        }
    }

    /// The mean capacity over a span of time.
    pub fn mean_bps(&self, from_s: f64, to_s: f64) -> f64 {
        match self {
            Self::Schedule(schedule) => schedule.mean(from_s, to_s),
            Self::Trace(_) if to_s <= from_s => 0.0,
            Self::Trace(trace) => {
                let count = trace.count_before(to_s) - trace.count_before(from_s);
                count as f64 * f64::from(8 * DeliveryTrace::OPPORTUNITY_BYTES) / (to_s - from_s)
            }
        }
    }

    /// The highest rate: of a schedule's steps, or over any 100 ms of a trace.
    pub fn peak_bps(&self) -> f64 {
        match self {
            Self::Schedule(schedule) => schedule.max(),
            Self::Trace(trace) => (0..trace.period_ms().div_ceil(100))
                .map(|at| self.mean_bps(f64::from(at) / 10.0, f64::from(at + 1) / 10.0))
                .fold(0.0, f64::max),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_schedule_averages_over_its_steps() {
        let schedule = Schedule::from_steps(vec![(0.0, 10.0), (2.0, 30.0), (3.0, 0.0)]).unwrap();
        assert_eq!(schedule.at(2.0), 30.0);
        assert_eq!(schedule.mean(1.0, 5.0), 10.0);
        assert!(Schedule::from_steps(vec![(1.0, 10.0)]).is_err());
    }

    #[test]
    fn a_trace_loops() {
        let rate = Rate::Trace(Arc::new(
            DeliveryTrace::from_mahimahi("1\n1\n\n4\n").unwrap(),
        ));
        assert!((rate.mean_bps(1.0, 2.0) - 9e6).abs() < 1.0);
        assert!(
            DeliveryTrace::from_mahimahi("5\n4\n")
                .unwrap_err()
                .to_string()
                .contains("line 2")
        );
    }
}
