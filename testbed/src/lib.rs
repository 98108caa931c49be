//! Real networks for a scenario: namespaces, a link emulator, iperf3 and Mininet.
//!
//! A [`Setup`] checks that this machine can run a scenario, and runs it. Nothing that it makes has
//! a name or outlives the process, however that ends.

mod awake;
pub mod bneck;
pub mod capacity;
mod clock;
mod emulator;
mod ends;
mod error;
mod iperf;
mod mininet;
mod netem;
mod network;
mod observer;
mod ports;
mod probe;
mod released;
mod run;
mod runner;
mod shell;
mod stack;
mod sys;
mod tools;
mod validity;

pub use clock::Clock;
pub use error::Error;
pub use mininet::MININET_SCRIPT;
pub use observer::{Observed, Observer};
#[doc(hidden)]
pub use released::Plan;
pub use run::{Builder, Setup, Shaping};
pub use shell::{Shell, Side};
pub use sys::Socket;
pub use tools::missing_tools;
