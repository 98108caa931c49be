//! Scenarios, results, models and a packet simulator. Nothing here needs root or Linux.
#![forbid(unsafe_code)]

pub mod algorithm;
pub mod analyze;
pub mod bneck;
mod error;
pub mod fluid;
pub mod import;
pub mod maxmin;
pub mod metrics;
pub mod net;
mod outcome;
mod progress;
pub mod scenario;
pub mod sim;
pub mod store;
pub mod summary;
pub mod sweep;
pub mod text;
pub mod trace;
pub mod units;

pub use error::BadInput;
pub use outcome::Outcome;
pub use progress::Progress;
