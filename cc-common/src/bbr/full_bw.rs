//! Notices that the bandwidth has stopped growing, and so that the pipe is full
//! (`bbr_check_full_bw_reached`).

use super::{
    bandwidth::Bandwidth,
    params::{FULL_BW_CNT, FULL_BW_THRESH},
    scaled,
};
use crate::Socket;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct FullBw {
    /// The bandwidth when it last grew by enough (`full_bw`).
    bw: Bandwidth,
    /// The rounds since then (`full_bw_cnt`).
    cnt: u8,
    /// Whether the pipe has ever been full, which ends Startup for good (`full_bw_reached`).
    pub(super) reached: bool,
}

impl FullBw {
    /// Takes a bandwidth that the application did not limit.
    #[inline(always)]
    pub(super) fn update(&mut self, sk: &impl Socket, bw: Bandwidth, round_start: bool) {
        if u64::from(bw.0) >= scaled(self.bw.0, sk.param(FULL_BW_THRESH)) {
            self.restart_from(bw);
        } else if round_start {
            self.cnt = self.cnt.saturating_add(1);
            self.reached |= self.is_full_now(sk);
        }
    }

    /// Whether the pipe has been found full since the last restart (BBRv3's `full_bw_now`).
    #[inline(always)]
    pub(super) fn is_full_now(&self, sk: &impl Socket) -> bool {
        u32::from(self.cnt) >= sk.param(FULL_BW_CNT)
    }

    /// Counts the rounds anew, and measures growth from `bw`. It does not clear `reached`.
    #[inline(always)]
    pub(super) fn restart_from(&mut self, bw: Bandwidth) {
        self.bw = bw;
        self.cnt = 0;
    }
}
