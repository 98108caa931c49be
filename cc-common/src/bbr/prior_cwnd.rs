//! The window to go back to after loss recovery or ProbeRTT.

use crate::Socket;

/// The last window that neither recovery nor ProbeRTT had cut.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct PriorCwnd(pub(super) u32);

impl PriorCwnd {
    /// Saves the window. One that is `already_cut` replaces only a smaller one (`bbr_save_cwnd`).
    #[inline(always)]
    pub(super) fn save(&mut self, sk: &impl Socket, already_cut: bool) {
        let floor = if already_cut { self.0 } else { 0 };
        self.0 = sk.cwnd().max(floor);
    }

    #[inline(always)]
    pub(super) fn save_if_larger(&mut self, sk: &impl Socket) {
        self.0 = sk.cwnd().max(self.0);
    }

    #[inline(always)]
    pub(super) fn restore(self, sk: &mut impl Socket) {
        sk.set_cwnd(sk.cwnd().max(self.0).min(sk.cwnd_clamp()));
    }
}
