//! Packet-timed round trips: a round ends when a packet sent after its start is acknowledged
//! (`bbr_update_bw`).
//!
//! In the draft: section 5.5.1.

use crate::{RateSample, Socket, hint::unlikely, wrapping::before};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Round {
    /// The delivery count when this round started.
    next_rtt_delivered: u32,
}

impl Round {
    #[inline(always)]
    pub(super) fn restart(&mut self, sk: &impl Socket) {
        self.next_rtt_delivered = sk.delivered();
    }

    /// Takes a valid sample, and returns whether it starts a new round.
    #[inline(always)]
    pub(super) fn update(&mut self, sk: &impl Socket, rs: &impl RateSample) -> bool {
        let round_start = !before(rs.prior_delivered(), self.next_rtt_delivered);
        if unlikely(round_start) {
            self.restart(sk);
        }
        round_start
    }
}
