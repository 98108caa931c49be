//! `cc_model::maxmin`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_model::maxmin::{
    Allocation, Bandwidth, Bottleneck, Network, Phase, Phases, Share, binned_rates_bps,
    mean_rates_bps, phases, without_sizes,
};
use cc_model::scenario::{Link, Scenario};
use std::fmt::Debug;
use std::hash::Hash;
use std::ops::Range;

const _: fn(&Scenario, &[f64]) -> Vec<Vec<f64>> = binned_rates_bps;
const _: fn(&Scenario, f64, f64) -> Vec<f64> = mean_rates_bps;
const _: fn(&Scenario) -> Scenario = without_sizes;
const _: fn(&Scenario) -> Phases = phases;

const _: fn(u64) -> Bandwidth = Bandwidth;
const _: fn(Bandwidth) -> u64 = |it| it.0;
implements!(Bandwidth:
    Clone + Copy + Debug + Default + PartialEq + Eq + PartialOrd + Ord + Hash + Shareable
    + Unwinds
);
const _: Bandwidth = Bandwidth::UNLIMITED;
const _: fn(f64) -> Bandwidth = Bandwidth::from_bps;
const _: fn(Option<f64>) -> Bandwidth = Bandwidth::demand;
const _: fn(Bandwidth) -> f64 = Bandwidth::bps;
const _: fn(&Link, f64) -> Bandwidth = Bandwidth::of_link;

implements!(Network: Clone + Debug + Default + Shareable + Unwinds);
const _: fn(&Scenario, f64) -> Network = Network::at;
const _: fn(&mut Network, Bandwidth) -> u32 = Network::add_link;
fn network_add_session(
    it: &mut Network,
    path: impl IntoIterator<Item = u32>,
    demand: Bandwidth,
) -> usize {
    Network::add_session(it, path, demand)
}
const _: fn(&mut Network, usize, bool) = Network::set_active;
const _: fn(&Network) -> usize = Network::links;
const _: fn(&Network) -> usize = Network::sessions;
const _: fn(&Network, usize) -> &[u32] = Network::path;
const _: fn(&Network) -> Allocation = Network::solve;

exhaustive_struct!(Phase { span_s: Range<f64>, allocation: Allocation });
implements!(Phase: Clone + Debug + PartialEq + Shareable + Unwinds);

exhaustive_struct!(Phases { solved: Vec<Phase>, count: usize });
implements!(Phases: Clone + Debug + PartialEq + Shareable + Unwinds);
const _: fn(&Phases) -> u32 = Phases::levels;
const _: fn(&Phases, usize) -> Option<Share> = Phases::longest_share;

exhaustive_struct!(Allocation { shares: Vec<Option<Share>>, bottlenecks: Vec<Option<Bottleneck>> });
implements!(Allocation: Clone + Debug + PartialEq + Eq + Shareable + Unwinds);
const _: fn(&Allocation) -> u32 = Allocation::levels;
const _: fn(&Allocation, usize) -> f64 = Allocation::rate_bps;

exhaustive_struct!(Bottleneck { rate: Bandwidth, level: u32 });
implements!(Bottleneck: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);

exhaustive_struct!(Share { rate: Bandwidth, bottleneck: Option<u32>, level: u32 });
implements!(Share: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);
