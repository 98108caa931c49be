//! The competitive mode (section 2.2). Among Copa flows the queue empties every five RTTs. If it
//! does not, another flow is filling the buffer, and `1 / delta` follows AIMD to keep up with it.

use cc_common::kit::*;

use crate::{COMPETE, DELTA, EMPTY_ROUNDS};

/// The rounds over which `RTTmax` is taken.
const MAX_RTT_ROUNDS: u32 = 4;
/// The queue is nearly empty at this part of its recent peak.
const NEARLY_EMPTY: Fixed = Fixed::ratio(1, 10);

#[derive(Clone, Copy, Debug, Default)]
pub struct Mode {
    /// `RTTmax`.
    max_rtt_us: MaxByRounds,
    /// What additive increase has added to `1 / delta`.
    extra_packets: u32,
    /// Rounds that have started since the queue was nearly empty.
    rounds_with_queue: u8,
}

impl Mode {
    pub fn is_competitive(&self, sk: &impl Socket) -> bool {
        sk.param(COMPETE) != 0 && u32::from(self.rounds_with_queue) > sk.param(EMPTY_ROUNDS)
    }

    pub fn extra_packets(&self) -> u32 {
        self.extra_packets
    }

    pub fn update(&mut self, sk: &impl Socket, rtt_us: u32, min_rtt_us: u32) {
        self.max_rtt_us.update(rtt_us, MAX_RTT_ROUNDS);
        let peak_us = self
            .max_rtt_us
            .get()
            .unwrap_or(rtt_us)
            .saturating_sub(min_rtt_us);
        // A tenth of a short queue is less than the two packets of one ACK, and is seldom met.
        // So their time is allowed too, up to a quarter of the path's RTT.
        let slack_us = Fixed::mul_div(min_rtt_us, 2, sk.cwnd().max(8)).floor();
        if rtt_us.saturating_sub(min_rtt_us) <= NEARLY_EMPTY.of(peak_us).saturating_add(slack_us) {
            (self.rounds_with_queue, self.extra_packets) = (0, 0);
        }
    }

    pub fn next_round(&mut self, sk: &impl Socket) {
        self.max_rtt_us.next_round();
        self.rounds_with_queue = self.rounds_with_queue.saturating_add(1);
        if self.is_competitive(sk) && window::is_cwnd_limited(sk) {
            self.extra_packets = self.extra_packets.saturating_add(1);
        }
    }

    /// Halves `1 / delta`, but not below the default mode's.
    pub fn on_loss(&mut self, sk: &impl Socket) {
        let default_packets = (Fixed::ONE / Fixed::param(sk, DELTA)).round();
        self.extra_packets = self.extra_packets.saturating_sub(default_packets) / 2;
    }
}
