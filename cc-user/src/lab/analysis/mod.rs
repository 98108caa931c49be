//! Equilibria, stability, bounds and modes, as tables, plots and plain words.
//!
//! ```
//! use cclab::{experiment::Experiment, lab::analysis::Answer};
//!
//! let link = "[[link]]\nrate = '100Mbit'\ndelay = '10ms'";
//! let experiment = Experiment::parse(&format!("{link}\n[[flow]]\ncca = 'reno'"))?;
//! assert!(Answer::equilibrium(&experiment)?.to_string().contains("utilization"));
//! # Ok::<(), cclab::Error>(())
//! ```

mod answer;
mod bounds;
mod layout;
mod modes;
mod stability;
mod summary;

pub use answer::{Answer, Map};
pub use cc_model::analyze::calculus::Estimates;
pub(super) use layout::guide;
pub(super) use stability::{map_chart, mwli_trajectory};
pub(super) use summary::mean_window;
