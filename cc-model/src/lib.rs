//! What computes without root: links, a packet simulator, fluid models, analysis, B-Neck, import
//! and sweeps. They read and write the types of [`cc_core`].
#![forbid(unsafe_code)]

pub mod analyze;
mod assigner;
pub mod bneck;
pub mod fluid;
pub mod import;
pub mod net;
mod progress;
mod released;
pub mod sim;
pub mod sweep;
mod tcp;

#[doc(hidden)]
pub use {
    cc_core::{released::BadInput, summary, trace},
    released::{
        moved::{algorithm, maxmin, metrics, scenario, store, text, units},
        outcome::Outcome,
    },
};
