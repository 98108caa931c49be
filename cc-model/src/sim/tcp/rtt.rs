//! The RTT estimates and the retransmission timeout (RFC 6298, with Linux's slower variance).

use crate::tcp::{MAX_RTO_US, MIN_RTO_US};

/// `tcp_min_rtt_wlen`.
const MIN_RTT_WINDOW_US: u64 = 300_000_000;

#[derive(Debug, Default)]
pub(super) struct Rtt {
    pub(super) smoothed_us_x8: u64,
    pub(super) min_us: u64,
    pub(super) rto_us: u64,
    min_at_us: u64,
    /// Four times the mean deviation.
    mdev_us: u64,
    /// Its peak in this round trip, which ends with the ACK of `rtt_seq`.
    mdev_max_us: u64,
    rtt_seq: u64,
    /// Follows the deviation up at once, and down once a round trip.
    rttvar_us: u64,
}

impl Rtt {
    /// Starts from the handshake's sample.
    pub(super) fn new(now_us: u64, rtt_us: u64) -> Self {
        let rtt_us = rtt_us.max(1);
        let rttvar_us = MIN_RTO_US.max(2 * rtt_us);
        Self {
            smoothed_us_x8: 8 * rtt_us,
            min_us: rtt_us,
            rto_us: MAX_RTO_US.min(rtt_us + rttvar_us),
            min_at_us: now_us,
            mdev_us: 2 * rtt_us,
            mdev_max_us: rttvar_us,
            rtt_seq: 0,
            rttvar_us,
        }
    }

    #[inline]
    pub(super) fn smoothed_us(&self) -> u64 {
        self.smoothed_us_x8 / 8
    }

    #[inline]
    pub(super) fn update_min(&mut self, now_us: u64, rtt_us: u64) {
        if rtt_us <= self.min_us || now_us - self.min_at_us > MIN_RTT_WINDOW_US {
            self.min_us = rtt_us.max(1);
            self.min_at_us = now_us;
        }
    }

    /// Takes a sample while the packets from `una` up to `nxt` are outstanding.
    #[inline]
    pub(super) fn update(&mut self, rtt_us: u64, una: u64, nxt: u64) {
        let smoothed_us = self.smoothed_us();
        let (error_us, usual_us) = (rtt_us.abs_diff(smoothed_us), self.mdev_us / 4);
        self.smoothed_us_x8 = (self.smoothed_us_x8 - smoothed_us + rtt_us).max(8);
        // A falling RTT is no reason to wait longer, so it counts for an eighth.
        self.mdev_us = if rtt_us < smoothed_us && error_us > usual_us {
            self.mdev_us + (error_us - usual_us) / 8
        } else {
            self.mdev_us - usual_us + error_us
        };
        self.mdev_max_us = self.mdev_max_us.max(self.mdev_us);
        self.rttvar_us = self.rttvar_us.max(self.mdev_max_us);
        if una > self.rtt_seq {
            self.rttvar_us -= (self.rttvar_us - self.mdev_max_us) / 4;
            self.mdev_max_us = MIN_RTO_US;
            self.rtt_seq = nxt;
        }
        self.rto_us = MAX_RTO_US.min(self.smoothed_us() + self.rttvar_us);
    }

    pub(super) fn back_off(&mut self) {
        self.rto_us = MAX_RTO_US.min(2 * self.rto_us);
    }
}
