//! Reno: a packet more per round trip, and half the window after a loss (RFC 5681).

use crate::{
    CongestionControl, Hooks, Socket,
    catalog::{Conduct, Info, Param, params},
    kit::window::{self, BETA_UNIT},
};

params! {
    BETA = Param::ratio("beta", BETA_UNIT, BETA_UNIT / 2, window::BETA_RANGE),
        "share of the window kept after a loss";
}

/// Reno keeps nothing beyond the socket's own window.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reno;

impl CongestionControl for Reno {
    const INFO: &'static Info = &Info {
        name: "reno",
        about: "Reno: adds a packet per round trip and halves its window on loss",
        conduct: Conduct::Fair,
        params: PARAMS.as_slice(),
    };
    const HOOKS: Hooks = Hooks::NONE;

    #[inline(always)]
    fn ssthresh(&mut self, sk: &mut impl Socket) -> u32 {
        window::reduced(sk, sk.param(BETA), BETA_UNIT)
    }

    #[inline(always)]
    fn cong_avoid(&mut self, sk: &mut impl Socket, acked: u32) {
        window::reno(sk, acked);
    }
}
