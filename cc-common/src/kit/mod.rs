//! All that an algorithm is written with: `use cc_common::kit::*`.
//!
//! ```
//! use cc_common::kit::*;
//!
//! params! {
//!     ACKS = Param::count("acks", 100, 2..=1000), "ACKs per added packet";
//! }
//!
//! /// Kelly's Scalable TCP.
//! #[derive(Clone, Copy, Debug, Default)]
//! pub struct Scalable;
//!
//! impl CongestionControl for Scalable {
//!     const INFO: &'static Info = &Info {
//!         name: "scalable",
//!         about: "Grows by a share of its window, and so starves Reno",
//!         conduct: Conduct::Harmful,
//!         params: PARAMS.as_slice(),
//!     };
//!     const HOOKS: Hooks = Hooks::NONE;
//!
//!     fn ssthresh(&mut self, sk: &mut impl Socket) -> u32 {
//!         window::reduced(sk, 7, 8)
//!     }
//!
//!     fn cong_avoid(&mut self, sk: &mut impl Socket, acked: u32) {
//!         if window::is_cwnd_limited(sk) {
//!             let acked = window::slow_start(sk, acked);
//!             window::cong_avoid_ai(sk, sk.cwnd().min(sk.param(ACKS)), acked);
//!         }
//!     }
//! }
//!
//! export!(Scalable);
//! # fn main() {}
//! ```
//!
//! | For | Use |
//! |---|---|
//! | Parameters | [`params!`], [`Param`] |
//! | Variables and phases | [`Variable`], [`Readings`] |
//! | The window | [`window`], [`FineWindow`] |
//! | The pacing rate | [`pacing`], [`Bandwidth`] |
//! | Recent extremes | [`MinByTime`], [`MaxByTime`], [`MinByRounds`], [`MaxByRounds`], [`Lowest`] |
//! | Fractions | [`Fixed`] |
//! | Round trips | [`RoundCounter`], [`Round`] |
//! | Time | [`clock`] |
//!
//! Nothing here panics or loops at run time, whatever its arguments. The `Default` of every type
//! is all zero bytes and ready for use, so each can be a field of the state.

pub(crate) mod bandwidth;
pub mod clock;
mod filter;
mod fine_window;
mod fixed;
pub mod pacing;
pub(crate) mod round;
pub mod window;

pub use self::{
    bandwidth::Bandwidth,
    filter::{Lowest, MaxByRounds, MaxByTime, MinByRounds, MinByTime},
    fine_window::FineWindow,
    fixed::Fixed,
    round::{Round, RoundCounter},
};
pub use crate::{
    CaState, CongestionControl, Event, Hooks, INFINITE_SSTHRESH, Phase, RateSample, Socket,
    catalog::{Conduct, Info, Param, Params},
    export,
    observe::{Readings, Variable},
    params,
};
