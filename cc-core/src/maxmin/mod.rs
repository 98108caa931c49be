//! Max-min fair rates, computed with knowledge of the whole network.

mod bandwidth;
mod capacity;
mod network;
mod over_time;
mod phases;
mod solve;
#[cfg(test)]
mod tests;

pub use bandwidth::Bandwidth;
pub use capacity::capacity_steps;
pub use network::Network;
pub use over_time::{binned_rates_bps, mean_rates_bps, without_sizes};
pub use phases::{Phase, Phases, phases};
pub use solve::{Allocation, Bottleneck, Share};
