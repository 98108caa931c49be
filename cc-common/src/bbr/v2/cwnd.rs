//! The window of BBRv2 and BBRv3: it grows towards the model's target, within the bounds.
//!
//! In the draft: section 5.6.4.

use super::{Bbr, Mode, UNBOUNDED, Version};
use crate::{
    RateSample, Socket,
    bbr::{INITIAL_CWND, grow, params::MIN_CWND, probe_rtt::StateMachine},
    hint,
};

impl<V: Version> Bbr<V> {
    /// `bbr_set_cwnd`.
    #[inline(always)]
    pub(super) fn set_cwnd(&self, sk: &mut impl Socket, rs: &impl RateSample, gain: u32) {
        let cwnd = match rs.acked_sacked() {
            0 => sk.cwnd(),
            acked => self.grow_to_target(sk, acked, gain),
        };
        sk.set_cwnd(hint::min(cwnd.min(self.cwnd_bound(sk)), sk.cwnd_clamp()));
    }

    /// Adds the `acked` packets to the window, up to the target. Until the pipe has been full the
    /// target may be too low, so it can stop the growth but not cut the window.
    #[inline(always)]
    fn grow_to_target(&self, sk: &impl Socket, acked: u32, gain: u32) -> u32 {
        let (bw, cwnd) = (self.bw(), sk.cwnd());
        let wanted = bw.bdp(self.min_rtt.us, gain) + self.extra_acked.cwnd(sk, bw);
        let target = self.quantization_budget(sk, wanted);
        let grown = grow(cwnd, acked);
        let next = if self.full_bw.reached {
            grown.min(target)
        } else if cwnd < target.max(2 * INITIAL_CWND) {
            grown
        } else {
            cwnd
        };
        hint::max(next, sk.param(MIN_CWND))
    }

    /// The most that the bounds allow in this mode (`bbr_bound_cwnd_for_inflight_model`).
    #[inline(always)]
    fn cwnd_bound(&self, sk: &impl Socket) -> u32 {
        let upper = match self.mode {
            Mode::Cruise => self.upper.inflight_with_headroom(sk),
            Mode::Down | Mode::Refill | Mode::Up => self.upper.inflight_hi,
            Mode::ProbeRtt => {
                let with_headroom = self.upper.inflight_with_headroom(sk);
                with_headroom.min(self.probe_rtt_cwnd(sk))
            }
            Mode::Handshake | Mode::Startup | Mode::Drain => UNBOUNDED,
        };
        upper.min(self.lower.inflight_lo).max(sk.param(MIN_CWND))
    }
}
