//! What every part of cclab speaks. Nothing here needs root or Linux.
//!
//! An [`Experiment`](experiment::Experiment) names algorithms from a
//! [`Registry`](algorithm::Registry). An engine runs it and writes a [`Trace`](trace::Trace), from
//! which [`metrics`] computes a [`Summary`](summary::Summary). The three together are an
//! [`Outcome`], which [`store`] saves. Whatever goes wrong is an [`Error`].
#![forbid(unsafe_code)]

pub mod algorithm;
mod error;
pub mod experiment;
pub mod maxmin;
pub mod metrics;
mod outcome;
pub mod progress;
#[doc(hidden)]
pub mod released;
pub mod store;
pub mod summary;
pub mod text;
pub mod trace;
pub mod units;

pub use error::{Doing, Error, Kind, Remedy, Result};
pub use outcome::Outcome;
