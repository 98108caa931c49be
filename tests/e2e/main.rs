//! End-to-end tests of the binary. Those in a module named `kernel` need root and real sockets.
#![allow(unreachable_pub, reason = "a test program exports nothing")]
#![allow(clippy::unwrap_used, reason = "the helpers are test code too")]

mod algorithms;
mod analyze;
mod crates;
mod files;
mod host;
mod import;
mod long_runs;
mod maxmin;
mod packaged;
mod predict;
mod released;
mod reproduce;
mod run;
mod sim;
mod support;
mod sweep;
mod testbed;
mod wording;
