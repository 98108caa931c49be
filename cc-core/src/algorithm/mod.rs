//! Algorithms with their code and parameter values, and the registry that knows them by name.
//!
//! Any type that implements [`cc_common::CongestionControl`] can be registered, and the simulator
//! and the `linux` fluid model then run it as they run a built-in algorithm.
//!
//! ```
//! use cc_common::{CongestionControl, Hooks, Socket, catalog::{Conduct, Info}};
//! use cc_core::{algorithm::{Algorithm, Registry}, experiment::Reader};
//!
//! #[derive(Clone, Copy, Default)]
//! struct Mimd;
//!
//! impl CongestionControl for Mimd {
//!     const INFO: &'static Info = &Info {
//!         name: "mimd",
//!         about: "Doubles its window each round trip, and halves it on loss",
//!         conduct: Conduct::Harmful,
//!         params: &[],
//!     };
//!     const HOOKS: Hooks = Hooks::NONE;
//!
//!     fn ssthresh(&mut self, sk: &mut impl Socket) -> u32 {
//!         (sk.cwnd() / 2).max(2)
//!     }
//!
//!     fn cong_avoid(&mut self, sk: &mut impl Socket, acked: u32) {
//!         sk.set_cwnd(sk.cwnd().saturating_add(acked));
//!     }
//! }
//!
//! let mut registry = Registry::default();
//! registry.register(Algorithm::of::<Mimd>())?;
//! let text = "link = { rate = '10Mbit', delay = '10ms' }\nflow = { cca = 'mimd' }";
//! let experiment = Reader::new(&registry).parse_at(text, ".".as_ref())?;
//! assert_eq!(experiment.flows[0].cca.to_string(), "mimd");
//! # Ok::<(), cc_core::Error>(())
//! ```

mod code;
mod configured;
mod guard;
mod instance;
mod package;
mod param;
mod registry;
#[cfg(test)]
mod tests;

pub use configured::Algorithm;
pub use guard::catch_faults;
pub use instance::Instance;
pub use package::Package;
pub(crate) use param::parse_switch;
pub use param::show;
pub use registry::{CrateLoader, Registry};
