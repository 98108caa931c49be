//! Startup doubles the rate every round. It ends when the bandwidth stops growing, as in BBRv1, or
//! when loss shows that the buffer has overflowed before that.
//!
//! In the draft: section 5.3.1.

use super::{Ack, Bbr, Mode, Version, params::FULL_LOSS_CNT};
use crate::{CaState, GAIN_UNIT, RateSample, Socket, hint::unlikely};

impl<V: Version> Bbr<V> {
    /// `bbr_reset_startup_mode`.
    #[inline(always)]
    pub(super) fn enter_startup(&mut self) {
        self.enter(Mode::Startup);
        *self.mode_state.loss_events_in_round() = 0;
    }

    /// Counts the pipe as full after a round of fast recovery that lost too much. The losses must
    /// be spread over several ACKs, since a single burst may be chance
    /// (`bbr_check_loss_too_high_in_startup`).
    #[inline(always)]
    pub(super) fn check_loss_too_high_in_startup(
        &mut self,
        sk: &impl Socket,
        rs: &impl RateSample,
        ack: &Ack,
    ) {
        let loss_events_in_round = self.mode_state.loss_events_in_round();
        let events = loss_events_in_round.saturating_add((rs.losses() > 0).into());
        if !unlikely(ack.loss_round_start) {
            *loss_events_in_round = events;
            return;
        }
        *loss_events_in_round = 0;
        let enough = sk.param(FULL_LOSS_CNT);
        if ack.flight.too_high
            && enough > 0
            && u32::from(events) >= enough
            && sk.ca_state() == CaState::Recovery
        {
            self.handle_queue_too_high_in_startup(sk);
        }
    }

    /// `bbr_handle_queue_too_high_in_startup`.
    #[inline(always)]
    fn handle_queue_too_high_in_startup(&mut self, sk: &impl Socket) {
        self.full_bw.reached = true;
        let bdp = self.inflight(sk, self.upper.max_bw(), GAIN_UNIT);
        self.upper.inflight_hi = if V::STARTUP_KEEPS_INFLIGHT_LATEST {
            bdp.max(self.lower.inflight_latest)
        } else {
            bdp
        };
    }
}
