//! Runs TCP congestion controls in a stock Linux kernel, measures them and predicts them.
//!
//! | Module | Job | Feature |
//! |---|---|---|
//! | [`controller`] | Loads algorithms into the kernel and reads their flows | always |
//! | [`crates`] | Builds algorithms that are in crates of their own | always |
//! | `lab` | Runs experiments on any engine: repeats, sweeps, comparisons, papers | `lab` |
//! | `report` | Plots, tables and HTML reports | `lab` |
//!
//! The feature `cli` adds the `cclab` command. Both are on by default; a program that only loads
//! algorithms turns them off with `default-features = false`.

pub mod controller;
#[warn(missing_docs)]
pub mod crates;
#[cfg(feature = "lab")]
#[warn(missing_docs)]
pub mod lab;
#[cfg(feature = "lab")]
mod released;
#[cfg(feature = "lab")]
pub mod report;

pub use cc_core::{
    Error, Kind, Outcome, Remedy, Result, algorithm, experiment, metrics, progress, store, summary,
    trace, units,
};
