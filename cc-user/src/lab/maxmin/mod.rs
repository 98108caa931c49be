//! Max-min fair rates, centralized or by the B-Neck protocol, as a result and as tables.
//!
//! ```
//! use cclab::{
//!     experiment::Experiment,
//!     lab::maxmin::{Method, Rates},
//! };
//!
//! let link = "[[link]]\nrate = '10Mbit'\ndelay = '10ms'";
//! let experiment = Experiment::parse(&format!("{link}\n[[flow]]\ncca = 'reno'\ncount = 2"))?;
//! let rates = Rates::of(&experiment, Method::Centralized)?;
//! assert_eq!(rates.outcome().summary.flows[0].throughput_bps, Some(5e6));
//! # Ok::<(), cclab::Error>(())
//! ```

mod generated;
mod outcome;
mod rates;
mod tables;

pub use cc_model::bneck::{Reach, Size, TransitStub};
pub use generated::Generated;
pub use rates::{Method, Rates};
