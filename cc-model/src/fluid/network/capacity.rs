//! How much a link can serve, and how long it takes over a given amount.

use cc_core::experiment::{DeliveryTrace, Rate};

/// Later than any run ends, but finite, so that differences of times stay numbers.
const NEVER_S: f64 = 1e12;

pub(super) struct Capacity<'a> {
    rate: &'a Rate,
    packet_bits: f64,
    /// The time that a packet takes, if that never changes.
    packet_s: Option<f64>,
}

impl<'a> Capacity<'a> {
    pub(super) fn new(rate: &'a Rate, packet_bytes: u32) -> Self {
        let packet_bits = 8.0 * f64::from(packet_bytes);
        Self {
            rate,
            packet_bits,
            packet_s: rate.fixed_bps().map(|bps| (packet_bits / bps).min(NEVER_S)),
        }
    }

    #[inline]
    pub(super) fn between_pkt(&self, from_s: f64, to_s: f64) -> f64 {
        match self.packet_s {
            Some(packet_s) => (to_s - from_s) / packet_s,
            None => self.rate.mean_bps(from_s, to_s) * (to_s - from_s) / self.packet_bits,
        }
    }

    /// When the link, busy from `from_s` on, has served `work_pkt`.
    #[inline]
    pub(super) fn done_s(&self, from_s: f64, work_pkt: f64) -> f64 {
        match self.packet_s {
            Some(packet_s) => from_s + work_pkt * packet_s,
            None => self.done_at_changing_rate_s(from_s, work_pkt * self.packet_bits),
        }
    }

    fn done_at_changing_rate_s(&self, mut at_s: f64, mut bits: f64) -> f64 {
        match self.rate {
            Rate::Schedule(schedule) => {
                let steps = schedule.steps();
                let first = steps.partition_point(|step| step.0 <= at_s);
                for at in first.max(1) - 1..steps.len() {
                    let (bps, end_s) = (steps[at].1, steps.get(at + 1).map_or(NEVER_S, |s| s.0));
                    if bps * (end_s - at_s) > bits {
                        return at_s + bits / bps;
                    }
                    bits -= bps * (end_s - at_s);
                    at_s = end_s;
                }
                NEVER_S
            }
            Rate::Trace(trace) => {
                let needed = (bits / f64::from(8 * DeliveryTrace::OPPORTUNITY_BYTES)).ceil();
                let last = trace.count_before(at_s) + (needed as u64).max(1) - 1;
                let per_loop = trace.times_ms().len() as u64;
                let loops_ms = (last / per_loop) as f64 * f64::from(trace.period_ms());
                let within_ms = trace.times_ms()[(last % per_loop) as usize];
                at_s.max((loops_ms + f64::from(within_ms)) / 1e3)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use cc_core::experiment::Schedule;

    #[test]
    fn work_waits_out_an_outage() {
        let steps = vec![(0.0, 12e3), (2.0, 0.0), (5.0, 24e3), (6.0, 0.0)];
        let rate = Rate::Schedule(Schedule::from_steps(steps).unwrap());
        let capacity = Capacity::new(&rate, 1500);
        assert_eq!(capacity.done_s(1.0, 2.0), 5.5);
        assert_eq!(capacity.done_s(1.0, 4.0), NEVER_S);
    }

    #[test]
    fn work_takes_the_opportunities_of_a_looping_trace() {
        let rate = Rate::Trace(Arc::new(DeliveryTrace::from_mahimahi("1\n1\n4").unwrap()));
        assert_eq!(Capacity::new(&rate, 1500).done_s(0.002, 2.0), 0.005);
    }
}
