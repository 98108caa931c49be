//! Up probes for more bandwidth. It paces above the estimate, and raises `inflight_hi` by one
//! packet in the first round, two in the next, then four, and so on.

use crate::{
    RateSample, Socket,
    bbr::{
        params::UP_GAIN,
        v2::{Ack, Bbr, Mode, Version, mode_state::Slope},
    },
};

/// The growth of `inflight_hi` per round stops doubling at 2^30 packets.
const MAX_PROBE_UP_ROUNDS: u8 = 30;

impl<V: Version> Bbr<V> {
    /// `bbr_start_bw_probe_up`.
    #[inline(always)]
    pub(super) fn enter_up(&mut self, sk: &impl Socket, ack: &Ack) {
        self.enter(Mode::Up);
        self.mode_state.start_up(sk.now_us() as u32);
        self.upper.bw_probe_samples = true;
        self.full_bw.restart_from(ack.bw);
    }

    /// Raises `inflight_hi` during Up, for as long as it is what limits the flow
    /// (`bbr_probe_inflight_hi_upward`).
    #[inline(always)]
    pub(super) fn probe_inflight_hi_upward(
        &mut self,
        sk: &impl Socket,
        rs: &impl RateSample,
        ack: &Ack,
    ) {
        let Slope {
            bw_probe_up_rounds: rounds,
            partial_growth,
        } = self.mode_state.slope();
        if self.upper.is_limiting(sk) {
            self.upper
                .raise(sk, rs.acked_sacked(), *rounds, partial_growth);
            if ack.round_start {
                *rounds = rounds.wrapping_add(1).min(MAX_PROBE_UP_ROUNDS);
            }
        } else if !V::UP_KEEPS_PARTIAL_GROWTH {
            *partial_growth = 0;
        }
    }

    /// Ends a probe that has not lost too much, once it has gone far enough (the Up case of
    /// `bbr_update_cycle_phase`).
    #[inline(always)]
    pub(super) fn check_up_done(&mut self, sk: &mut impl Socket, rs: &impl RateSample, ack: &Ack) {
        let done = if self.is_probe_risky(sk, rs) {
            self.upper.stopped_risky_probe = true;
            true
        } else if V::UP_ENDS_ON_FULL_BW {
            self.check_full_bw_now(sk, ack)
        } else {
            self.has_reached_up_gain(sk, rs)
        };
        if done {
            self.upper.prev_probe_too_high = false;
            self.enter_down(sk);
        }
    }

    /// Whether the flight is back at the size at which the last probe lost too much.
    #[inline(always)]
    fn is_probe_risky(&self, sk: &impl Socket, rs: &impl RateSample) -> bool {
        self.upper.prev_probe_too_high
            && self.packets_in_net(sk, rs.prior_in_flight()) >= self.upper.inflight_hi
    }

    /// Returns whether the bandwidth has stopped growing. While `inflight_hi` limits the flow, a
    /// flat rate says nothing about the path, so the count of rounds starts again.
    #[inline(always)]
    fn check_full_bw_now(&mut self, sk: &impl Socket, ack: &Ack) -> bool {
        if self.upper.is_limiting(sk) {
            self.full_bw.restart_from(ack.bw);
            return false;
        }
        self.full_bw.is_full_now(sk)
    }

    /// Whether the probe has lasted an RTT, and has put `up_gain` BDPs into the network.
    #[inline(always)]
    fn has_reached_up_gain(&self, sk: &impl Socket, rs: &impl RateSample) -> bool {
        let elapsed_us = (sk.now_us() as u32).wrapping_sub(self.mode_state.up_start_us());
        elapsed_us > self.min_rtt.us
            && self.packets_in_net(sk, rs.prior_in_flight())
                >= self.inflight(sk, self.upper.max_bw(), sk.param(UP_GAIN))
    }
}
