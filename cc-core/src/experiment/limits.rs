//! The most that a scenario may ask for. They keep a slip of the finger from filling the memory.

use std::ops::RangeInclusive;

/// The size of a scenario file.
pub const FILE_BYTES: u64 = 16_000_000;
/// An hour of a Mahimahi trace at 50 Mbit/s.
pub const TRACE_BYTES: u64 = 128_000_000;
/// Of all links together.
pub(crate) const ALL_TRACES_BYTES: u64 = 4 * TRACE_BYTES;
/// The values and lines of a file. A full file of flows or of a schedule's steps has fewer.
pub(crate) const VALUES: usize = 3_200_000;
/// The longest list that can be of use, which is an axis of the largest sweep.
pub(crate) const LIST_VALUES: usize = 1_000_000;
pub(crate) const VARIANTS: usize = 10_000;
/// The flows of a scenario.
pub const FLOWS: usize = 100_000;
/// The links of a scenario.
pub const LINKS: usize = 1000;
/// The links that one flow crosses.
pub const PATH_LINKS: usize = 64;
/// A day.
pub const DURATION_S: f64 = 86_400.0;
/// The runs that a result averages.
pub const REPEAT: u64 = 1000;
/// Repeats times flows. Each flow's figures of each run are kept, at about a kilobyte.
pub(crate) const REPEATED_FLOWS: usize = 250_000;
/// One way.
pub const DELAY_S: f64 = 30.0;
/// The shortest round trip of a flow.
pub const MIN_RTT_S: f64 = 1e-6;
/// The lowest rate, apart from an outage.
pub const MIN_RATE_BPS: f64 = 1e3;
/// The highest rate.
pub const RATE_BPS: f64 = 10e12;
/// The largest buffer.
pub const BUFFER_PKT: f64 = 1e9;
/// IPv4's smallest datagram that every host accepts.
pub const MIN_PACKET_BYTES: f64 = 576.0;
/// IPv6's smallest MTU.
pub const MIN_IPV6_PACKET_BYTES: f64 = 1280.0;
/// A jumbo frame.
pub const PACKET_BYTES: f64 = 9216.0;
/// The length of a name or a title.
pub const NAME_CHARS: usize = 200;

pub(super) const MIN_DURATION_S: f64 = 1e-3;
pub(super) const MIN_INTERVAL_S: f64 = 1e-4;
pub(super) const SIZE_BYTES: RangeInclusive<f64> = 1.0..=1e15;
pub(super) const LOSS: RangeInclusive<f64> = 0.0..=0.99;
pub(super) const LOSS_BURST_PKT: RangeInclusive<f64> = 1.0..=1e6;
pub(super) const RED_PROBABILITY: RangeInclusive<f64> = 1e-6..=1.0;
pub(super) const RED_WEIGHT: RangeInclusive<f64> = 1e-9..=1.0;
pub(super) const PI_UPDATE_S: RangeInclusive<f64> = 1e-4..=10.0;
pub(super) const CODEL_TARGET_S: RangeInclusive<f64> = 1e-6..=10.0;
pub(super) const CODEL_INTERVAL_S: RangeInclusive<f64> = 1e-5..=100.0;
