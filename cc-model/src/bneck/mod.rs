//! B-Neck, the distributed and quiescent max-min protocol of Mozo, López-Presa and Fernández Anta,
//! "A distributed and quiescent max-min fair algorithm for network congestion control" (2018).

mod control;
pub mod experiment;
pub mod protocol;
mod settle;
mod simulation;
#[cfg(test)]
mod tests;
mod transit_stub;

#[doc(hidden)]
pub use crate::released::engines::bneck::{calls_of, is_used, obeys, pacing_schedules, settle};
pub use control::{Control, Pacing, assigned_schedules, is_needed, takes_rate};
pub use settle::{Episode, Settlement, run_until_settled};
pub use simulation::{Call, Topology, calls_in};
pub use transit_stub::{Reach, Size, TransitStub};

use settle::bound_s;
use simulation::Simulation;
