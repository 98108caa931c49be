//! The long-term model: `max_bw`, the highest bandwidth of two probe cycles, and `inflight_hi`.
//!
//! In the draft: sections 5.5.2 to 5.5.6, and 5.3.3.

use super::{UNBOUNDED, params::HEADROOM};
use crate::{
    Socket,
    bbr::{MAX_PACKETS, bandwidth::Bandwidth, params::MIN_CWND, scaled},
};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct UpperBounds {
    /// The highest delivery rate of this probe cycle (`bw_hi[1]`).
    bw_hi: Bandwidth,
    /// That of the cycle before (`bw_hi[0]`).
    prev_bw_hi: Bandwidth,
    /// The largest flight that the path took without too much loss. It is [`UNBOUNDED`] until a
    /// probe or Startup loses too much.
    pub(super) inflight_hi: u32,
    /// Whether the ACKs are for a probe's packets, so that too much loss lowers `inflight_hi`.
    pub(super) bw_probe_samples: bool,
    /// Whether a probe has stopped, and its last ACKs arrive in this round
    /// (`BBR_ACKS_PROBE_STOPPING`).
    pub(super) probe_stopping: bool,
    /// Whether the last probe lost too much.
    pub(super) prev_probe_too_high: bool,
    /// Whether this probe stopped at `inflight_hi`, because the one before lost too much there.
    pub(super) stopped_risky_probe: bool,
}

impl UpperBounds {
    /// `bbr_max_bw`.
    #[inline(always)]
    pub(super) fn max_bw(&self) -> Bandwidth {
        self.bw_hi.max(self.prev_bw_hi)
    }

    /// Takes a rate sample. An application-limited one counts only if it reaches `max_bw`
    /// (`bbr_take_max_bw_sample`).
    #[inline(always)]
    pub(super) fn update_max_bw(&mut self, bw: Bandwidth, app_limited: bool) {
        if bw > self.bw_hi && (!app_limited || bw >= self.prev_bw_hi) {
            self.bw_hi = bw;
        }
    }

    /// Forgets the older cycle, unless the newer has no sample (`bbr_advance_max_bw_filter`).
    #[inline(always)]
    pub(super) fn advance_max_bw_filter(&mut self) {
        if self.bw_hi != Bandwidth::ZERO {
            self.prev_bw_hi = self.bw_hi;
            self.bw_hi = Bandwidth::ZERO;
        }
    }

    /// Whether the probe stopped at `inflight_hi` for fear of a loss that did not come. The next
    /// probe need not wait then.
    #[inline(always)]
    pub(super) fn stopped_needlessly(&self) -> bool {
        self.stopped_risky_probe && !self.prev_probe_too_high
    }

    /// Whether `inflight_hi` is what limits the sender.
    #[inline(always)]
    pub(super) fn is_limiting(&self, sk: &impl Socket) -> bool {
        sk.cwnd() >= self.inflight_hi && sk.is_cwnd_limited()
    }

    /// The flight to cruise at, which leaves other flows room to grow into
    /// (`bbr_inflight_with_headroom`).
    #[inline(always)]
    pub(super) fn inflight_with_headroom(&self, sk: &impl Socket) -> u32 {
        if self.inflight_hi == UNBOUNDED {
            return UNBOUNDED;
        }
        let headroom = (scaled(self.inflight_hi, sk.param(HEADROOM)) as u32).max(1);
        self.inflight_hi
            .saturating_sub(headroom)
            .max(sk.param(MIN_CWND))
    }

    /// Raises `inflight_hi` for `acked` packets. The slope is 2^`rounds` packets per window, and at
    /// most one per packet (`bbr_raise_inflight_hi_slope`). `partial_growth` carries the fraction
    /// of a packet from one call to the next.
    #[inline(always)]
    pub(super) fn raise(
        &mut self,
        sk: &impl Socket,
        acked: u32,
        rounds: u8,
        partial_growth: &mut u16,
    ) {
        let cwnd = u64::from(sk.cwnd().max(1));
        let per_window = 1_u64.wrapping_shl(rounds.into()).min(cwnd);
        let per_packet = (per_window << u16::BITS).div_ceil(cwnd);
        let growth = u64::from(*partial_growth) + per_packet * u64::from(acked);
        *partial_growth = growth as u16;
        let raised = u64::from(self.inflight_hi) + (growth >> u16::BITS);
        self.inflight_hi = raised.min(MAX_PACKETS.into()) as u32;
    }
}
