//! How long a link takes to send a packet.

use std::sync::Arc;

use cc_core::experiment::{DeliveryTrace, Rate, Schedule};

use super::{NEVER, seconds};

#[derive(Debug)]
pub(super) enum Transmitter {
    Scheduled(Scheduled),
    Traced(Traced),
    /// Behind a policer, which has already enforced the rate.
    Instant,
}

impl Transmitter {
    pub(super) fn new(rate: &Rate) -> Self {
        match rate {
            Rate::Schedule(schedule) => Self::Scheduled(Scheduled::new(schedule)),
            Rate::Trace(trace) => Self::Traced(Traced {
                trace: Arc::clone(trace),
                opportunity: 0,
                used_bytes: 0,
            }),
        }
    }

    /// When the last bit leaves of a packet that starts at `start_ns`, after all earlier ones.
    #[inline]
    pub(super) fn end_ns(&mut self, start_ns: u64, bytes: u32) -> u64 {
        match self {
            Self::Scheduled(scheduled) => scheduled.end_ns(start_ns, bytes),
            Self::Traced(traced) => traced.end_ns(start_ns, bytes),
            Self::Instant => start_ns,
        }
    }
}

#[derive(Debug)]
pub(super) struct Scheduled {
    /// Each step's end, and the nanoseconds that a byte takes in it (infinite in an outage).
    steps: Vec<(f64, f64)>,
    current: usize,
    /// Keeps the fraction of a nanosecond, so that rounding does not add up over a busy period.
    free_ns: f64,
}

impl Scheduled {
    fn new(schedule: &Schedule) -> Self {
        let steps = schedule.steps();
        let ends_ns = (steps[1..].iter().map(|step| step.0 * 1e9)).chain([f64::INFINITY]);
        Self {
            steps: ends_ns.zip(steps.iter().map(|step| 8e9 / step.1)).collect(),
            current: 0,
            free_ns: 0.0,
        }
    }

    #[inline]
    fn end_ns(&mut self, start_ns: u64, bytes: u32) -> u64 {
        let mut at_ns = self.free_ns.max(start_ns.cast_signed() as f64);
        let mut bytes = f64::from(bytes.max(1));
        while let Some(&(until_ns, byte_ns)) = self.steps.get(self.current) {
            let end_ns = at_ns + bytes * byte_ns;
            if end_ns < until_ns {
                self.free_ns = end_ns;
                return (end_ns as i64).cast_unsigned();
            }
            if until_ns > at_ns {
                bytes = (bytes - (until_ns - at_ns) / byte_ns).max(f64::MIN_POSITIVE);
                at_ns = until_ns;
            }
            self.current += 1;
        }
        NEVER
    }
}

/// As in Mahimahi, small packets share an opportunity, a large one spans several, and an
/// opportunity that finds the queue empty is lost.
#[derive(Debug)]
pub(super) struct Traced {
    trace: Arc<DeliveryTrace>,
    /// Counted over all loops of the trace.
    opportunity: u64,
    used_bytes: u32,
}

impl Traced {
    fn opportunity_ns(&self) -> u64 {
        let times_ms = self.trace.times_ms();
        let count = times_ms.len() as u64;
        let loop_ms = self.opportunity / count * u64::from(self.trace.period_ms());
        (loop_ms + u64::from(times_ms[(self.opportunity % count) as usize])) * 1_000_000
    }

    fn end_ns(&mut self, start_ns: u64, bytes: u32) -> u64 {
        if self.opportunity_ns() < start_ns {
            let missed = self.trace.count_before(seconds(start_ns));
            self.opportunity = missed.max(self.opportunity + 1);
            self.used_bytes = 0;
        }
        self.used_bytes += bytes;
        while self.used_bytes > DeliveryTrace::OPPORTUNITY_BYTES {
            self.used_bytes -= DeliveryTrace::OPPORTUNITY_BYTES;
            self.opportunity += 1;
        }
        self.opportunity_ns().max(start_ns)
    }
}
