//! Drain paces below the bandwidth until the queue that Startup built is gone.
//!
//! In the draft: section 5.3.2.

use super::{Bbr, Mode, Version};
use crate::{GAIN_UNIT, Socket};

impl<V: Version> Bbr<V> {
    /// Takes an ACK in Startup or Drain. Enters Drain once the pipe is full, and leaves it once
    /// the flight is down to the BDP, which may be at once (`bbr_check_drain`).
    #[inline(always)]
    pub(super) fn check_drain(&mut self, sk: &mut impl Socket) {
        if !self.full_bw.reached {
            return;
        }
        let bdp = self.inflight(sk, self.upper.max_bw(), GAIN_UNIT);
        if self.mode == Mode::Startup {
            self.enter_drain(sk, bdp);
        }
        if self.packets_in_net(sk, sk.in_flight()) <= bdp {
            self.enter_down(sk);
        }
    }

    #[inline(always)]
    fn enter_drain(&mut self, sk: &mut impl Socket, bdp: u32) {
        self.enter(Mode::Drain);
        // BBR never reads the threshold. A finite one shows in `ss` that Startup is over.
        sk.set_ssthresh(bdp);
        self.reset_congestion_signals();
    }
}
