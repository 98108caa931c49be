//! TCP congestion controls as pure state machines, for the kernel and the simulator alike.
//!
//! An algorithm implements [`CongestionControl`], and sees its connection only through a
//! [`Socket`]. [`each_algorithm!`] lists the built-in ones, and [`kit`] has what it takes to write
//! another. A [`variant`] of BBR states only what differs.
#![cfg_attr(not(any(test, doc, feature = "testing")), no_std)]
#![forbid(unsafe_code)]

// For `testing/plain.rs`, which the kernel's tests include too.
#[cfg(any(doc, feature = "testing"))]
extern crate self as cc_common;

pub mod algorithms;
mod bbr;
pub mod catalog;
mod control;
mod export;
mod hint;
pub mod kit;
pub mod observe;
pub mod record;
mod snapshot;
mod socket;
#[cfg(not(target_arch = "bpf"))]
pub mod tcb;
#[cfg(any(doc, feature = "testing"))]
pub mod testing;
mod tso;
pub mod variant;

pub use control::{CongestionControl, Event, Hooks, STATE_BYTES};
#[doc(hidden)]
pub use export::Fault;
pub use snapshot::{GAIN_UNIT, Phase, Snapshot};
pub use socket::{CaState, INFINITE_SSTHRESH, RateSample, SentWith, Socket, Spill};
pub use tso::tso_autosize;
