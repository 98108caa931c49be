//! The short-term bounds, `bw_lo` and `inflight_lo`: a quick response to loss between probes.
//!
//! Each round with loss cuts them by a factor, but never below what that round delivered. The next
//! probe lifts them.
//!
//! In the draft: section 5.5.10.

use super::UNBOUNDED;
use crate::{
    RateSample, Socket,
    bbr::{bandwidth::Bandwidth, round::Round, scaled},
};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LowerBounds {
    /// The bound on the bandwidth, or [`Bandwidth::MAX`].
    pub(super) bw_lo: Bandwidth,
    /// The bound on the window, or [`UNBOUNDED`].
    pub(super) inflight_lo: u32,
    /// A round that restarts at its first loss, so that it spans all the losses of one flight.
    pub(super) loss_round: Round,
    /// The highest delivery rate of a sample in that round.
    bw_latest: Bandwidth,
    /// The most packets that a sample in that round delivered.
    pub(super) inflight_latest: u32,
}

impl LowerBounds {
    /// Lifts both bounds (`bbr_reset_lower_bounds`).
    #[inline(always)]
    pub(super) fn reset(&mut self) {
        self.bw_lo = Bandwidth::MAX;
        self.inflight_lo = UNBOUNDED;
    }

    /// Takes a valid sample of rate `bw`, and returns whether it starts a loss round
    /// (`bbr_update_latest_delivery_signals`).
    #[inline(always)]
    pub(super) fn update_latest(
        &mut self,
        sk: &impl Socket,
        rs: &impl RateSample,
        bw: Bandwidth,
    ) -> bool {
        self.bw_latest = self.bw_latest.max(bw);
        self.inflight_latest = self.inflight_latest.max(rs.delivered() as u32);
        self.loss_round.update_valid(sk, rs)
    }

    #[inline(always)]
    pub(super) fn restart_latest(&mut self, bw: Bandwidth, inflight: u32) {
        self.bw_latest = bw;
        self.inflight_latest = inflight;
    }

    /// Cuts both bounds. The first cut starts from `max_bw` and the window
    /// (`bbr_init_lower_bounds` and `bbr_loss_lower_bounds`).
    #[inline(always)]
    pub(super) fn cut(&mut self, sk: &impl Socket, max_bw: Bandwidth, beta: u32) {
        if self.bw_lo == Bandwidth::MAX {
            self.bw_lo = max_bw;
        }
        if self.inflight_lo == UNBOUNDED {
            self.inflight_lo = sk.cwnd();
        }
        self.bw_lo = Bandwidth((scaled(self.bw_lo.0, beta) as u32).max(1)).max(self.bw_latest);
        self.inflight_lo = (scaled(self.inflight_lo, beta) as u32).max(self.inflight_latest);
    }
}
