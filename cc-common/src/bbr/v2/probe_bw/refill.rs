//! Refill lifts the lower bounds, and paces at the bandwidth for one round before a probe.
//!
//! Without it the probe could overflow a shallow buffer while the pipe is still partly empty, and
//! so set `inflight_hi` too low.

use crate::{
    Socket,
    bbr::v2::{Bbr, Mode, Version},
};

impl<V: Version> Bbr<V> {
    /// `bbr_start_bw_probe_refill`.
    #[inline(always)]
    pub(super) fn enter_refill(&mut self, sk: &impl Socket) {
        self.enter(Mode::Refill);
        self.lower.reset();
        self.upper.stopped_risky_probe = false;
        self.upper.probe_stopping = false;
        self.round.restart(sk);
    }
}
