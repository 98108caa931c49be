//! How Linux's TCP drives a congestion control, for the simulator and the `linux` fluid model.
//!
//! A [`Driver`] owns an algorithm and the [`Tcb`](cc_common::tcb::Tcb) that it sees. It decides
//! which hooks run, in which order, and what TCP does to the window between them. An engine keeps
//! its own clock, timers and scoreboard, shows them as a [`Flight`], and decides when each event
//! happens. docs/simulator.md lists the order of hooks, and `tests::order` pins it.

mod ack;
mod driver;
mod prr;
mod recovery;
#[cfg(test)]
mod tests;

pub(crate) use ack::{AckProcessing, Delivery, run_ack_hooks};
pub(crate) use driver::{Driver, Flight};

/// The host's clocks start here, since algorithms take a time of zero to mean "never".
pub(crate) const UPTIME_US: u64 = 1_000_000_000;
/// With this many packets delivered past a hole, RACK waits no longer (`tcp_reordering`).
pub(crate) const DUPLICATE_THRESHOLD: u32 = 3;
/// The least by which the timeout exceeds the RTT (`TCP_RTO_MIN`).
pub(crate) const MIN_RTO_US: u64 = 200_000;
/// `TCP_RTO_MAX`.
pub(crate) const MAX_RTO_US: u64 = 120_000_000;
/// The shortest delay of a delayed ACK (`TCP_DELACK_MIN`, `TCP_ATO_MIN`).
pub(crate) const MIN_ACK_DELAY_US: u64 = 40_000;
/// How many packets in a row a receiver in quick-ACK mode acknowledges (`TCP_MAX_QUICKACKS`).
pub(crate) const QUICK_ACKS: u32 = 16;
