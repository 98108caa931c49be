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
    deviation_us: u64,
    /// Its peak in this round trip, which ends with the ACK of `round_end`.
    round_peak_us: u64,
    round_end: u64,
    /// Follows the deviation up at once, and down once a round trip.
    margin_us: u64,
}

impl Rtt {
    /// Starts from the handshake's sample.
    pub(super) fn new(now_us: u64, rtt_us: u64) -> Self {
        let rtt_us = rtt_us.max(1);
        let margin_us = MIN_RTO_US.max(2 * rtt_us);
        Self {
            smoothed_us_x8: 8 * rtt_us,
            min_us: rtt_us,
            rto_us: MAX_RTO_US.min(rtt_us + margin_us),
            min_at_us: now_us,
            deviation_us: 2 * rtt_us,
            round_peak_us: margin_us,
            round_end: 0,
            margin_us,
        }
    }

    #[inline]
    pub(super) fn smoothed_us(&self) -> u64 {
        self.smoothed_us_x8 / 8
    }

    #[inline]
    pub(super) fn note_min(&mut self, now_us: u64, rtt_us: u64) {
        if rtt_us <= self.min_us || now_us - self.min_at_us > MIN_RTT_WINDOW_US {
            self.min_us = rtt_us.max(1);
            self.min_at_us = now_us;
        }
    }

    /// Takes a sample while the packets from `una` up to `nxt` are outstanding.
    #[inline]
    pub(super) fn note(&mut self, rtt_us: u64, una: u64, nxt: u64) {
        let smoothed_us = self.smoothed_us();
        let (error_us, usual_us) = (rtt_us.abs_diff(smoothed_us), self.deviation_us / 4);
        self.smoothed_us_x8 = (self.smoothed_us_x8 - smoothed_us + rtt_us).max(8);
        // A falling RTT is no reason to wait longer, so it counts for an eighth.
        self.deviation_us = if rtt_us < smoothed_us && error_us > usual_us {
            self.deviation_us + (error_us - usual_us) / 8
        } else {
            self.deviation_us - usual_us + error_us
        };
        self.round_peak_us = self.round_peak_us.max(self.deviation_us);
        self.margin_us = self.margin_us.max(self.round_peak_us);
        if una > self.round_end {
            self.margin_us -= (self.margin_us - self.round_peak_us) / 4;
            self.round_peak_us = MIN_RTO_US;
            self.round_end = nxt;
        }
        self.rto_us = MAX_RTO_US.min(self.smoothed_us() + self.margin_us);
    }

    pub(super) fn back_off(&mut self) {
        self.rto_us = MAX_RTO_US.min(2 * self.rto_us);
    }
}
