//! ProbeBW: the cycle of [`down`], [`cruise`], [`refill`] and [`up`], and how loss moves
//! `inflight_hi`.
//!
//! The ACKs for a probe arrive a round after its packets left, so they reach into the next Down.
//! `bw_probe_samples` is set for that whole time, and only then can loss lower `inflight_hi`.
//!
//! In the draft: section 5.3.3.

mod cruise;
mod down;
mod refill;
mod up;

use super::{Ack, Bbr, Mode, UNBOUNDED, Version, loss::Flight};
use crate::{RateSample, Socket, bbr::scaled, hint::unlikely};

impl<V: Version> Bbr<V> {
    /// Takes an ACK in any mode, once the pipe has been full (`bbr_update_cycle_phase`).
    #[inline(always)]
    pub(super) fn update_cycle_phase(
        &mut self,
        sk: &mut impl Socket,
        rs: &impl RateSample,
        ack: &Ack,
    ) {
        if unlikely(ack.round_start) && self.upper.probe_stopping {
            self.end_probe_samples(ack);
            if self.mode.is_probe_bw() && self.upper.stopped_needlessly() {
                return self.enter_refill(sk);
            }
        }
        self.adapt_upper_bounds(sk, rs, ack);

        match self.mode {
            Mode::Down | Mode::Cruise if unlikely(self.is_time_to_probe(sk)) => {
                self.enter_refill(sk)
            }
            Mode::Down if self.is_time_to_cruise(sk, rs) => self.enter_cruise(),
            Mode::Refill if ack.round_start => self.enter_up(sk, ack),
            Mode::Up => self.check_up_done(sk, rs, ack),
            _ => {}
        }
    }

    /// The last ACKs of a probe are in. `max_bw` now has the probe's samples, so it can do without
    /// those of the cycle before.
    #[inline(always)]
    fn end_probe_samples(&mut self, ack: &Ack) {
        self.upper.probe_stopping = false;
        self.upper.bw_probe_samples = false;
        if self.mode.is_probe_bw() && !ack.app_limited {
            self.upper.advance_max_bw_filter();
        }
    }

    /// Lowers `inflight_hi` after a flight that lost too much, and raises it after one that did
    /// not (`bbr_adapt_upper_bounds`).
    #[inline(always)]
    fn adapt_upper_bounds(&mut self, sk: &mut impl Socket, rs: &impl RateSample, ack: &Ack) {
        if unlikely(ack.flight.too_high) {
            self.handle_inflight_too_high(sk, ack.flight, ack.app_limited);
        } else if self.upper.inflight_hi != UNBOUNDED {
            self.upper.inflight_hi = self.upper.inflight_hi.max(ack.flight.tx_in_flight);
            if self.mode == Mode::Up {
                self.probe_inflight_hi_upward(sk, rs, ack);
            }
        }
    }

    /// If a probe sent this `flight`, makes it the bound and ends the probe. That happens at most
    /// once for each probe (`bbr_handle_inflight_too_high`).
    #[inline(always)]
    pub(super) fn handle_inflight_too_high(
        &mut self,
        sk: &mut impl Socket,
        flight: Flight,
        app_limited: bool,
    ) {
        if !self.upper.bw_probe_samples {
            return;
        }
        self.upper.bw_probe_samples = false;
        self.upper.prev_probe_too_high = true;
        // An application-limited flight has not tested how much the path holds.
        if !app_limited {
            let floor = scaled(self.target_inflight(sk), self.beta(sk)) as u32;
            self.upper.inflight_hi = flight.tx_in_flight.max(floor);
        }
        if self.mode == Mode::Up {
            self.enter_down(sk);
        }
    }
}
