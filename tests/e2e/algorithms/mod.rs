//! The algorithms: against Linux's code, in the simulator and on real sockets.

mod every_kernel;
mod guest;
mod idle;
mod kernel;
mod listing;
mod replay;
#[allow(dead_code, reason = "the benchmarks use the rest")]
#[path = "../../rig/mod.rs"]
mod rig;
mod simulated;
