//! How well a UDP flow's sender kept to its rate.
//!
//! A sender catches up after a stall, so its total says nothing: the burst that it then sends is
//! what overflows a queue. Each datagram is therefore held to its own time.

use cc_core::experiment::{Experiment, Flow};

use crate::iperf::Load;

/// A datagram that leaves this late counts as held back. iperf3's timer alone can take 1 ms.
const LATE_S: f64 = 0.01;

#[derive(Debug)]
pub(crate) struct Pace {
    load: Load,
    warmup_s: f64,
    stop_s: f64,
    first_s: Option<f64>,
    sent_bytes: u64,
    /// These three are of the time after the warm-up.
    packets: u64,
    late_pkt: u64,
    worst_s: f64,
}

impl Pace {
    pub(crate) fn new(experiment: &Experiment, flow: &Flow) -> Self {
        Self {
            load: Load::of(experiment, flow),
            warmup_s: experiment.warmup_s,
            stop_s: flow.stop_s,
            first_s: None,
            sent_bytes: 0,
            packets: 0,
            late_pkt: 0,
            worst_s: 0.0,
        }
    }

    /// Notes a datagram with `bytes` of payload.
    pub(crate) fn sent(&mut self, time_s: f64, bytes: u64) {
        if time_s > self.stop_s {
            return;
        }
        self.first_s.get_or_insert(time_s);
        if time_s >= self.warmup_s {
            let late_s = self.overdue_s(time_s);
            self.packets += 1;
            self.late_pkt += u64::from(late_s > LATE_S);
            self.worst_s = self.worst_s.max(late_s);
        }
        self.sent_bytes += bytes;
    }

    /// By how much the next datagram is overdue at `time_s`.
    fn overdue_s(&self, time_s: f64) -> f64 {
        let due = self.first_s.zip(self.load.due_s(self.sent_bytes));
        due.map_or(0.0, |(first_s, due_s)| time_s - first_s - due_s)
    }

    pub(crate) fn late_share(&self) -> f64 {
        self.late_pkt as f64 / self.packets.max(1) as f64
    }

    /// The longest that a datagram was overdue, counting one that never left.
    pub(crate) fn stall_s(&self) -> f64 {
        if self.stop_s <= self.warmup_s {
            return 0.0;
        }
        self.worst_s.max(self.overdue_s(self.stop_s))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A flow of a datagram a millisecond. None leaves while the sender is `stalled`.
    fn pace(keys: &str, datagrams: u32, stalled: std::ops::Range<f64>) -> Pace {
        let text = "duration='4s'\nwarmup='1s'\n[[link]]\nrate='20Mbit'\ndelay='1ms'
            [[flow]]\ncca='udp'\nmax_rate='12Mbit'\n";
        let experiment = Experiment::parse(&format!("{text}{keys}")).unwrap();
        let mut pace = Pace::new(&experiment, &experiment.flows[0]);
        for due_s in (0..datagrams).map(|ms| f64::from(ms) / 1e3) {
            let held = stalled.contains(&due_s);
            pace.sent(if held { stalled.end } else { due_s }, 1472);
        }
        pace
    }

    #[test]
    fn a_stall_shows_although_the_sender_catches_up() {
        let caught_up = pace("", 4000, 2.0..3.0);
        assert!((caught_up.stall_s() - 1.0).abs() < 1e-6);
        assert!((caught_up.late_share() - 0.33).abs() < 1e-3);
        assert!((pace("", 4000, 3.5..9.0).stall_s() - 0.5).abs() < 1e-6);
    }

    #[test]
    fn the_warm_up_and_a_flow_that_is_done_are_no_stall() {
        for pace in [
            pace("", 4000, 0.2..0.8),
            pace("size='2944kB'", 2000, 0.0..0.0),
        ] {
            assert!(
                pace.stall_s() < 1e-6 && pace.late_share() == 0.0,
                "{pace:?}"
            );
        }
    }
}
