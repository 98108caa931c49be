//! What a flow has to send, and when.

use cc_core::experiment::{Experiment, Flow};

use crate::fluid::network::size_pkt;

/// Offers everything at once, or at a steady rate. What is not taken stays on offer.
pub(super) struct Application {
    pub start_s: f64,
    pub stop_s: f64,
    /// The time between packets; zero without a rate limit.
    gap_s: f64,
    size_pkt: u64,
    taken_pkt: u64,
}

impl Application {
    /// The flow starts `late_s` after its time.
    pub(super) fn new(experiment: &Experiment, flow: &Flow, late_s: f64) -> Self {
        let packet_bits = 8.0 * f64::from(experiment.packet_bytes);
        Self {
            start_s: flow.start_s + late_s,
            stop_s: flow.stop_s,
            gap_s: flow.max_rate_bps.map_or(0.0, |bps| packet_bits / bps),
            size_pkt: size_pkt(experiment, flow),
            taken_pkt: 0,
        }
    }

    #[inline]
    pub(super) fn offered(&self, now_s: f64) -> u32 {
        let mut written_pkt = self.size_pkt;
        if self.gap_s > 0.0 {
            let due = ((now_s - self.start_s) / self.gap_s + 1.0) as u64;
            written_pkt = written_pkt.min(due);
        }
        // Half the range leaves room for the retransmissions that are added to it.
        (written_pkt.saturating_sub(self.taken_pkt)).min(u64::from(u32::MAX / 2)) as u32
    }

    /// When the packet is written that follows the next `skipped`.
    #[inline]
    pub(super) fn written_s(&self, skipped: u32) -> f64 {
        match self.taken_pkt + u64::from(skipped) {
            number if number >= self.size_pkt => f64::INFINITY,
            number => self.start_s + number as i64 as f64 * self.gap_s,
        }
    }

    #[inline]
    pub(super) fn take(&mut self, packets: u32) {
        self.taken_pkt += u64::from(packets);
    }

    pub(super) fn is_finished(&self) -> bool {
        self.taken_pkt >= self.size_pkt
    }

    pub(super) fn taken_pkt(&self) -> u64 {
        self.taken_pkt
    }

    #[inline]
    pub(super) fn is_rate_limited(&self) -> bool {
        self.gap_s > 0.0
    }
}
