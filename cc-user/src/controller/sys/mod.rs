//! The controller's direct system calls, and with them all of its unsafe code.
#![allow(unsafe_code, reason = "system calls")]

mod bpf;
mod plain;
mod socket;
mod watchdog;

pub(super) use bpf::*;
pub(crate) use plain::Plain;
pub(super) use socket::{netns_cookie, socket_netns};
pub(super) use watchdog::Watchdog;
