//! TCP congestion controls as pure state machines, for the kernel and the simulator alike.
//!
//! An algorithm implements [`CongestionControl`], and sees its connection only through a
//! [`Socket`]. [`each_algorithm!`] lists them all.
#![cfg_attr(not(test), no_std)]
#![forbid(unsafe_code)]

pub mod algorithms;
mod bbr;
pub mod catalog;
mod control;
mod hint;
pub mod observe;
pub mod record;
mod snapshot;
mod socket;
mod tso;
mod window;
mod wrapping;

pub use control::{CongestionControl, Event, Hooks, STATE_BYTES};
pub use snapshot::{GAIN_UNIT, Phase, Snapshot};
pub use socket::{CaState, INFINITE_SSTHRESH, RateSample, SentWith, Socket, Spill};
pub use tso::tso_autosize;
