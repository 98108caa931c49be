//! Loss-based algorithms in the MWLI model of Vardoyan et al. Equation numbers are the paper's.

mod fixed_point;
mod lyapunov;
mod nhpl;
mod nyquist;
mod stability;
#[cfg(test)]
mod tests;
mod trajectory;

#[doc(hidden)]
pub use crate::released::engines::mwli::{fixed_point, nhpl};
pub(super) use fixed_point::equilibrium;
pub use fixed_point::{FixedPoint, find_fixed_point};
pub use lyapunov::Lyapunov;
pub use nhpl::simulate_nhpl;
pub use nyquist::Nyquist;
pub(super) use stability::stability;
pub use stability::{Point, Stability};

/// The variables that a scenario can set at time zero.
const INITIAL_KEYS: [&str; 2] = ["w_max", "since_loss"];
const AVOIDANCE_ONLY: &str = "Flows are always in congestion avoidance, with no slow start or \
    timeout, and react to every loss.";
const NO_QUEUE: &str =
    "There is no queue, whatever the buffer: what exceeds the link's rate is lost (equation 4).";
