//! Down begins a cycle. It paces below the bandwidth until the last probe's queue is gone.

use crate::{
    GAIN_UNIT, RateSample, Socket,
    bbr::{
        random_below,
        v2::{
            Bbr, Mode, Version,
            params::{PROBE_WAIT, PROBE_WAIT_SPREAD},
        },
    },
};

/// The count of rounds starts at a random number below this (`bbr_bw_probe_rand_rounds`).
const PROBE_RAND_ROUNDS: u32 = 2;

impl<V: Version> Bbr<V> {
    /// Draws the wait for the next probe at random, so that flows do not probe in unison
    /// (`bbr_start_bw_probe_down` and `bbr_pick_probe_wait`).
    #[inline(always)]
    pub(in crate::bbr::v2) fn enter_down(&mut self, sk: &mut impl Socket) {
        self.enter(Mode::Down);
        self.reset_congestion_signals();
        let rounds_since_probe = random_below(sk, PROBE_RAND_ROUNDS) as u8;
        let wait_us = sk.param(PROBE_WAIT) + random_below(sk, sk.param(PROBE_WAIT_SPREAD));
        let probe_at_us = (sk.now_us() as u32).wrapping_add(wait_us);
        self.mode_state.start_wait(rounds_since_probe, probe_at_us);
        self.upper.probe_stopping = true;
        self.round.restart(sk);
    }

    /// Whether the flight leaves both the headroom and no queue (`bbr_check_time_to_cruise`).
    #[inline(always)]
    pub(super) fn is_time_to_cruise(&self, sk: &impl Socket, rs: &impl RateSample) -> bool {
        let in_net = self.packets_in_net(sk, rs.prior_in_flight());
        in_net <= self.upper.inflight_with_headroom(sk)
            && in_net <= self.inflight(sk, self.upper.max_bw(), GAIN_UNIT)
    }
}
