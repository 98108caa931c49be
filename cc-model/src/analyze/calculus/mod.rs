//! Network calculus, and the bounds on BBR that Shyamkumar derives with it.

mod bounds;
mod curve;
mod flows;
mod window_loop;

#[doc(hidden)]
pub use crate::released::engines::calculus::of_scenario;
pub use bounds::{Bounds, Estimates, Path, ProbeRtt, Range, bounds};
pub use curve::Curve;
pub use flows::{FlowBounds, ScenarioBounds, of_experiment};
