//! Cruise paces at the bandwidth, with headroom below `inflight_hi`, until it is time to probe.

use crate::{
    Socket,
    bbr::v2::{
        Bbr, Mode, UNBOUNDED, Version,
        params::{MAX_WAIT_US, PROBE_MAX_ROUNDS},
    },
};

impl<V: Version> Bbr<V> {
    /// Follows Down, and takes over its wait (`bbr_start_bw_probe_cruise`).
    #[inline(always)]
    pub(in crate::bbr::v2) fn enter_cruise(&mut self) {
        self.enter(Mode::Cruise);
        if self.lower.inflight_lo != UNBOUNDED {
            self.lower.inflight_lo = self.lower.inflight_lo.min(self.upper.inflight_hi);
        }
    }

    /// Whether the wait is over, by the clock or by the rounds (`bbr_check_time_to_probe_bw`).
    #[inline(always)]
    pub(super) fn is_time_to_probe(&self, sk: &impl Socket) -> bool {
        let probe_at_us = self.mode_state.probe_at_us();
        // Once the time has passed, this wraps round to more than any wait can be.
        let remaining_us = probe_at_us.wrapping_sub(sk.now_us() as u32);
        remaining_us > 2 * MAX_WAIT_US || self.is_reno_coexistence_probe_time(sk)
    }

    /// Reno's losses lie about as many rounds apart as its window has packets. A flow that probes
    /// as often as that competes with it evenly (`bbr_is_reno_coexistence_probe_time`).
    #[inline(always)]
    fn is_reno_coexistence_probe_time(&self, sk: &impl Socket) -> bool {
        let rounds = self.mode_state.rounds_since_probe();
        // Testing the window and the bare BDP first spares most ACKs the cost of `target_inflight`.
        rounds >= sk.param(PROBE_MAX_ROUNDS)
            || rounds >= sk.cwnd()
            || (u64::from(rounds) >= self.bw().packets_in(self.min_rtt.us)
                && rounds >= self.target_inflight(sk))
    }
}
