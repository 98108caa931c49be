//! What BBRv2 and BBRv3 add to the shared [ProbeRTT](crate::bbr::probe_rtt).
//!
//! They run it twice as often as BBRv1, but at half a BDP rather than four packets. So a second
//! filter, with a shorter window than that of `min_rtt`, says when it is due.

use super::{Ack, Bbr, Mode, ModeState, Version, params::PROBE_RTT_INTERVAL};
use crate::{
    RateSample, Socket,
    bbr::{
        params::MIN_RTT_WINDOW,
        probe_rtt::{self, Parts, Progress},
    },
};

impl<V: Version> Bbr<V> {
    /// Tracks both lowest RTTs, and runs ProbeRTT when it is due (`bbr_update_min_rtt`).
    #[inline(always)]
    pub(super) fn update_min_rtt(&mut self, sk: &mut impl Socket, rs: &impl RateSample, ack: &Ack) {
        let interval_us = probe_rtt::interval_us(sk, sk.param(PROBE_RTT_INTERVAL), self.min_rtt.us);
        let expired = self.probe_rtt_min.is_older_than(sk, interval_us);
        self.probe_rtt_min.update(sk, rs, expired);
        if self.probe_rtt_min.us <= self.min_rtt.us
            || self
                .min_rtt
                .is_older_than(sk, sk.param(MIN_RTT_WINDOW).into())
        {
            self.min_rtt = self.probe_rtt_min;
        }
        probe_rtt::update(self, sk, rs, expired, ack.round_start);
    }
}

impl<V: Version> probe_rtt::StateMachine for Bbr<V> {
    #[inline(always)]
    fn parts(&mut self) -> Parts<'_> {
        Parts {
            min_rtt: &mut self.probe_rtt_min,
            round: &mut self.round,
            app_limited: &mut self.app_limited,
            prior_cwnd: &mut self.prior_cwnd,
        }
    }

    #[inline(always)]
    fn progress(&mut self) -> Option<Progress<'_>> {
        (self.mode == Mode::ProbeRtt).then_some(self.mode_state.probe_rtt())
    }

    #[inline(always)]
    fn probe_rtt_cwnd(&self, sk: &impl Socket) -> u32 {
        probe_rtt::cwnd(sk, self.bw(), self.min_rtt.us)
    }

    /// This also stops any probe for bandwidth.
    #[inline(always)]
    fn enter_probe_rtt(&mut self, sk: &impl Socket) {
        self.enter(Mode::ProbeRtt);
        self.mode_state = ModeState::default();
        self.upper.probe_stopping = true;
        self.round.restart(sk);
    }

    /// `bbr_exit_probe_rtt`.
    #[inline(always)]
    fn exit_probe_rtt(&mut self, sk: &mut impl Socket) {
        self.lower.reset();
        if self.full_bw.reached {
            // Down draws the time of the next probe, and has no queue left to drain.
            self.enter_down(sk);
            self.enter_cruise();
        } else {
            self.enter_startup();
        }
    }
}
