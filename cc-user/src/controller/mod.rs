//! Loads algorithms into the running kernel and reads their flows. Most of it needs root.
//!
//! [`Kernel::load_private`] loads an algorithm for one process, and a [`Sampler`] streams the state
//! of its connections:
//!
//! ```no_run
//! use std::time::Duration;
//!
//! use cclab::controller::{Access, Algorithm, Filter, Kernel, Sampler};
//!
//! # async fn example() -> cclab::Result<()> {
//! let loaded = Kernel::open()?.load_private(&Algorithm::built_in("bbr1")?, Access::Anyone)?;
//! println!("try: iperf3 -C {} -c HOST", loaded.name());
//!
//! let mut sampler = Sampler::new(Duration::from_millis(100), Filter::default())?;
//! sampler.watch(loaded.instance())?;
//! loop {
//!     for sample in sampler.next().await? {
//!         println!("{:?} {:?}", sample.flow(), sample.phase());
//!     }
//! }
//! # }
//! ```
//!
//! | To | Use |
//! |---|---|
//! | load an algorithm for the whole host, or upgrade it | [`Kernel::load`], [`Kernel::unload`] |
//! | do that as a configuration file says | [`config::Config`] |
//! | list sockets with their algorithms' state | [`Surveyor`], [`Selection`] |
//! | count them by algorithm | [`status::Status`], [`metrics::render`] |
//! | see what this machine lacks | [`doctor::checks`] |
//! | see what is loaded, and what it costs | [`Kernel::instances`], [`Instance::program_stats`] |
//! | tell a connection its rate | [`Rates`] |

mod blame;
mod btf;
pub mod config;
mod declared;
mod defaults;
pub mod doctor;
mod error;
mod flow;
mod host;
mod instance;
mod interface;
mod kernel;
mod listing;
mod lock;
mod manifest;
pub mod metrics;
mod netns;
mod object;
mod ops;
mod patch;
mod pins;
mod privileges;
mod programs;
mod rates;
mod refusal;
mod registry;
mod sampler;
mod selection;
pub mod status;
mod survey;
mod sys;

pub use cc_common::Phase;
pub use cc_core::{algorithm::Algorithm, trace::StateRow};
pub use declared::DeclaredVariable;
pub use defaults::DefaultChange;
pub use error::{Error, Result};
pub use flow::{Filter, FlowId, Sample, now_ns};
pub use host::{Change, Changes, public_name};
pub use instance::{Instance, InstanceState, ProgramStats};
pub use kernel::{Kernel, Private};
pub use listing::Flow;
pub use manifest::Manifest;
pub use netns::{Netns, allowed, available};
pub use ops::Access;
pub use pins::is_bpffs_mounted;
pub use privileges::is_privileged;
pub use rates::Rates;
pub use sampler::Sampler;
pub use selection::Selection;
pub use survey::{Namespace, Socket, Survey, Surveyor};
