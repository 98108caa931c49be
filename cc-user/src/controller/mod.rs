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
//! # async fn example() -> anyhow::Result<()> {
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
//! | load an algorithm for the whole host, upgrade it, make it a default | [`Kernel::load`], [`Kernel::unload`] |
//! | list every socket with its algorithm's state | [`Surveyor`] |
//! | see what is loaded, and what it costs | [`Kernel::instances`], [`Instance::program_stats`] |
//! | tell a connection its rate | [`Rates`] |

mod btf;
mod defaults;
mod error;
mod flow;
mod host;
mod instance;
mod interface;
mod kernel;
mod lock;
mod manifest;
mod netns;
mod object;
mod ops;
mod patch;
mod pins;
mod rates;
mod refusal;
mod registry;
mod sampler;
mod survey;
mod sys;

pub use cc_common::Phase;
pub use cc_core::{algorithm::Algorithm, trace::StateRow};
pub use defaults::DefaultChange;
pub use error::{Error, Result};
pub use flow::{Filter, FlowId, Sample, now_ns};
pub use host::{Change, Changes, public_name};
pub use instance::{Instance, ProgramStats};
pub use kernel::{Kernel, Private};
pub use manifest::Manifest;
pub use netns::{Netns, allowed, available};
pub use ops::Access;
pub use pins::is_bpffs_mounted;
pub use rates::Rates;
pub use sampler::Sampler;
pub use survey::{Namespace, Socket, Survey, Surveyor};

/// What the kernel's names for our lasting algorithms start with.
const PREFIX: &str = "rs_";

/// Whether the process has the capabilities that the controller uses: `CAP_NET_ADMIN` and
/// `CAP_SYS_ADMIN`, and not merely in a user namespace of its own.
pub fn is_privileged() -> bool {
    const NEEDED: u64 = 1 << 12 | 1 << 21;
    let read = |path| std::fs::read_to_string(path).unwrap_or_default();
    let status = read("/proc/thread-self/status");
    let effective = status.lines().find_map(|line| line.strip_prefix("CapEff:"));
    let effective = effective.and_then(|hex| u64::from_str_radix(hex.trim(), 16).ok());
    // The first user namespace maps every id; a kernel without the others has no such file.
    let ids = read("/proc/self/uid_map");
    effective.is_some_and(|has| has & NEEDED == NEEDED)
        && ids
            .split_whitespace()
            .nth(2)
            .is_none_or(|count| count == "4294967295")
}
