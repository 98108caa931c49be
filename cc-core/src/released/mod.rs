//! What release 0.1 made public and has since been replaced. `cc_model` exports it at its old
//! paths. Nothing else in this crate uses it, and it does not grow.
#![allow(missing_docs, reason = "the items that replace these have the docs")]

mod bad_input;
mod draft;
mod methods;
mod scenario;

pub use bad_input::BadInput;
pub use draft::{Draft, io_error};
pub use scenario::{Flow, Link, Queue, Scenario, identity};
