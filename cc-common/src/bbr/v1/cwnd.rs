//! BBRv1's window: it grows towards a target that the model gives, except in loss recovery.

use super::{Bbr, Mode, Variant};
use crate::{
    CaState, RateSample, Socket,
    bbr::{INITIAL_CWND, grow, params::MIN_CWND, probe_rtt::StateMachine},
    hint::{self, unlikely},
};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Recovery {
    /// TCP's state at the last ACK that delivered anything.
    pub(super) prev_ca_state: CaState,
    /// Set for the first round of fast recovery, which sends one packet for each one delivered.
    pub(super) packet_conservation: bool,
}

impl<V: Variant> Bbr<V> {
    /// `bbr_set_cwnd`.
    #[inline(always)]
    pub(super) fn set_cwnd(&mut self, sk: &mut impl Socket, rs: &impl RateSample, gain: u32) {
        let mut cwnd = sk.cwnd();
        if rs.acked_sacked() > 0 {
            cwnd = self.recover_or_restore(sk, rs);
            if !unlikely(self.recovery.packet_conservation) {
                cwnd = self.grow_to_target(sk, cwnd, rs.acked_sacked(), gain);
            }
        }
        if unlikely(self.mode == Mode::ProbeRtt) {
            cwnd = cwnd.min(self.probe_rtt_cwnd(sk));
        }
        sk.set_cwnd(hint::min(cwnd, sk.cwnd_clamp()));
    }

    /// The window after this ACK's losses, and after any start or end of recovery
    /// (`bbr_set_cwnd_to_recover_or_restore`).
    #[inline(always)]
    fn recover_or_restore(&mut self, sk: &impl Socket, rs: &impl RateSample) -> u32 {
        let recovery = &mut self.recovery;
        let mut cwnd = sk.cwnd();
        if unlikely(rs.losses() > 0) {
            cwnd = cwnd.saturating_sub(rs.losses()).max(1);
        }
        let state = sk.ca_state();
        if unlikely(state != recovery.prev_ca_state) {
            if state == CaState::Recovery {
                recovery.packet_conservation = true;
                self.round.restart(sk);
                // Drop any unused window. The flight takes its place below.
                cwnd = 0;
            } else if state < CaState::Recovery && recovery.prev_ca_state >= CaState::Recovery {
                recovery.packet_conservation = false;
                cwnd = cwnd.max(self.prior_cwnd.0);
            }
            recovery.prev_ca_state = state;
        }
        if unlikely(recovery.packet_conservation) {
            cwnd = cwnd.max(sk.in_flight().saturating_add(rs.acked_sacked()));
        }
        cwnd
    }

    /// Adds the `acked` packets to `cwnd`, up to the target. Until the pipe has been full the
    /// target may be too low, so it can stop the growth but not cut the window.
    #[inline(always)]
    fn grow_to_target(&self, sk: &impl Socket, cwnd: u32, acked: u32, gain: u32) -> u32 {
        let model = self.model(sk);
        let mut wanted = model.bw.bdp(model.rtt_us, gain);
        if self.full_bw.reached {
            wanted += self.extra_acked.cwnd(sk, model.bw);
        }
        let target = model.quantization_budget(sk, wanted);
        let grown = grow(cwnd, acked);
        let next = if self.full_bw.reached {
            grown.min(target)
        } else if cwnd < target || sk.delivered() < INITIAL_CWND {
            grown
        } else {
            cwnd
        };
        hint::max(next, sk.param(MIN_CWND))
    }
}
