//! The lowest recent RTT, which estimates the propagation delay (`bbr_update_min_rtt`).
//!
//! In the draft: section 5.5.7.

use crate::{RateSample, Socket, hint::unlikely, kit::clock::has_elapsed};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct MinRtt {
    /// `u32::MAX` before the first sample.
    pub(super) us: u32,
    /// When it was measured or renewed (`min_rtt_stamp`).
    stamp_jiffies: u32,
}

impl MinRtt {
    #[inline(always)]
    pub(super) fn new(sk: &impl Socket) -> Self {
        Self {
            us: sk.min_rtt_us(),
            stamp_jiffies: sk.jiffies(),
        }
    }

    #[inline(always)]
    pub(super) fn is_older_than(&self, sk: &impl Socket, us: u64) -> bool {
        has_elapsed(sk, self.stamp_jiffies, us)
    }

    /// Counts the value as just measured.
    #[inline(always)]
    pub(super) fn renew(&mut self, sk: &impl Socket) {
        self.stamp_jiffies = sk.jiffies();
    }

    /// Takes a lower sample. Once the value has `expired`, takes any but that of a delayed ACK.
    #[inline(always)]
    pub(super) fn update(&mut self, sk: &impl Socket, rs: &impl RateSample, expired: bool) {
        // An unknown RTT is negative, and so becomes too large for either test.
        let rtt_us = rs.rtt_us() as u64;
        if unlikely(rtt_us < u64::from(self.us))
            || (unlikely(expired) && rtt_us < u64::from(u32::MAX) && !rs.is_ack_delayed())
        {
            self.us = rtt_us as u32;
            self.renew(sk);
        }
    }
}
