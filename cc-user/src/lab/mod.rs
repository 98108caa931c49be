//! Runs experiments. Everything here goes through one trait, [`Engine`].
//!
//! ```no_run
#![doc = include_str!("../../examples/compare.rs")]
//! ```
//!
//! | To | Use |
//! |---|---|
//! | make one run | [`Sockets`], [`Simulator`] or [`Fluid`]; [`engine`] finds one by name |
//! | average the runs that a scenario's `repeat` asks for | [`repeat`] |
//! | set results beside each other | [`Comparison`] |
//! | save a result with its report | [`Destination`], [`predict_and_save`] |
//! | run a grid of scenarios | [`sweep::Campaign`] |
//! | run any program behind a scenario's links | [`Shell`] |
//! | sample a host's own connections into a result | [`record::Recorder`] |
//! | see what this machine lacks | [`doctor::checks`] |
//! | find equilibria, stability and bounds | [`analysis::Answer`] |
//! | find max-min fair rates | [`maxmin::Rates`] |
//! | run a paper's experiments and judge its claims | [`papers::reproduce`] |

pub mod analysis;
mod comparison;
mod destination;
pub mod doctor;
mod engine;
pub mod maxmin;
mod models;
mod names;
pub mod papers;
mod prediction;
pub mod record;
mod repeat;
mod shell;
mod sockets;
pub mod sweep;

pub use cc_model::fluid::Model;
pub use comparison::{Comparison, read};
pub use destination::{Destination, claim, give_to_caller, terms};
pub use engine::{Engine, Estimate};
pub use models::{Fluid, Simulator};
pub use names::{ENGINES, engine};
pub use prediction::{Predicted, predict_and_save};
pub use repeat::{Repeated, repeat};
pub use shell::Shell;
pub use sockets::{Sockets, Worker};
pub use testbed::{Builder, Shaping, Side};
