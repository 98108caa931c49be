//! Algorithms in crates of their own: starting one, building it, and running what was built.
//!
//! A [`Builder`] in a [`Registry`](cc_core::algorithm::Registry) lets scenarios and configuration
//! files name a `crate`. That builds and runs the crate's code, with the caller's privileges.
//!
//! ```no_run
//! use std::path::Path;
//!
//! use cclab::{crates, experiment::Reader};
//!
//! let experiment = Reader::new(&crates::registry()).load(Path::new("mine/scenario.toml"))?;
//! # Ok::<(), cclab::Error>(())
//! ```
//!
//! A copy of the crate is compiled against the sources of `cc-common` and `cc-ebpf` that this
//! library embeds, so it always fits. One wrapper makes it a shared library for the simulator and
//! the fluid model, and another a BPF object. Both are kept in a cache under the source's hash.

#[path = "../../wrappers/host/abi.rs"]
mod abi;
mod account;
mod artifact;
mod builder;
mod description;
mod kit;
mod library;
mod lines;
mod loops;
mod panics;
mod recipe;
mod source;
mod template;
mod toolchain;
mod workspace;

pub use artifact::{ABI, Artifact};
pub use builder::{Builder, registry};
pub(crate) use lines::Lines;
pub use template::create;
pub use toolchain::install_tools;
