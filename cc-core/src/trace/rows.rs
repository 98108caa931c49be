//! A trace, and the rows of its series.

use cc_common::{GAIN_UNIT, Snapshot};
use serde::{Deserialize, Serialize};

use super::histogram::Histogram;

/// All the series of one result.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trace {
    /// By flow.
    pub flows: Vec<FlowTrace>,
    /// By link.
    pub links: Vec<LinkTrace>,
    /// The algorithms' own variables, and a model's internal ones where they were asked for.
    pub variables: Vec<Variable>,
}

/// One flow's series.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FlowTrace {
    /// What results call it.
    pub name: String,
    /// Its congestion control.
    pub cca: Option<String>,
    /// In order of time, without overlap.
    pub rows: Vec<FlowRow>,
    /// The algorithm's state, in order of time.
    pub states: Vec<StateRow>,
    /// The one-way delays of packets delivered after the warm-up.
    pub delays_s: Histogram,
    /// The mean absolute difference between the one-way delays of consecutive packets.
    pub jitter_s: Option<f64>,
    /// From a fixed-size flow's start to the arrival of its last byte.
    pub completion_s: Option<f64>,
}

/// A flow's means over the `span_s` that start at `time_s`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct FlowRow {
    /// The start of the row.
    pub time_s: f64,
    /// The length of the row.
    pub span_s: f64,
    /// IP bytes that left the sender.
    pub sent_bps: Option<f64>,
    /// IP bytes past the last link.
    pub throughput_bps: Option<f64>,
    /// Payload that was new to the receiver.
    pub goodput_bps: Option<f64>,
    /// The round-trip time.
    pub rtt_s: Option<f64>,
    /// One way, from sender to receiver.
    pub delay_s: Option<f64>,
    /// The congestion window.
    pub cwnd_pkt: Option<f64>,
    /// Packets sent again within the row.
    pub retransmitted_pkt: Option<f64>,
}

/// An algorithm's state at one instant.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct StateRow {
    /// The instant.
    pub time_s: f64,
    /// In snake case, such as `startup` or `probe_rtt`.
    pub phase: Option<std::borrow::Cow<'static, str>>,
    /// The estimate of the bottleneck bandwidth.
    pub bandwidth_bps: Option<f64>,
    /// The minimum RTT.
    pub min_rtt_s: Option<f64>,
    /// The sender's estimate of the RTT.
    pub rtt_s: Option<f64>,
    /// BBR's `pacing_gain`.
    pub pacing_gain: Option<f64>,
    /// BBR's `cwnd_gain`.
    pub cwnd_gain: Option<f64>,
    /// The congestion window.
    pub cwnd_pkt: Option<f64>,
    /// The pacing rate.
    pub pacing_bps: Option<f64>,
    /// Packets in flight.
    pub inflight_pkt: Option<f64>,
    /// BBR's long-term bound on inflight.
    pub inflight_hi_pkt: Option<f64>,
    /// BBR's short-term bound on inflight.
    pub inflight_lo_pkt: Option<f64>,
    /// Since the flow began.
    pub delivered_pkt: Option<f64>,
    /// Since the flow began.
    pub lost_pkt: Option<f64>,
}

impl StateRow {
    /// The row of what an algorithm reports at `time_s`. The columns that only TCP knows are
    /// `None`: the RTT, the window, the pacing rate and the counts of packets.
    pub fn from_snapshot(time_s: f64, snapshot: &Snapshot) -> Self {
        let known = |value: u32, unit: f64| (value > 0).then(|| f64::from(value) / unit);
        Self {
            time_s,
            phase: Some(snapshot.phase.name().into()),
            bandwidth_bps: (snapshot.bandwidth > 0).then_some(8.0 * snapshot.bandwidth as f64),
            min_rtt_s: known(snapshot.min_rtt_us, 1e6),
            pacing_gain: known(snapshot.pacing_gain, GAIN_UNIT.into()),
            cwnd_gain: known(snapshot.cwnd_gain, GAIN_UNIT.into()),
            inflight_hi_pkt: known(snapshot.inflight_hi, 1.0),
            inflight_lo_pkt: known(snapshot.inflight_lo, 1.0),
            ..Self::default()
        }
    }

    /// Some kernels have BBRv3 under BBRv1's name. Only v3 paces at 2.77 or 0.9, or has a window
    /// gain of 2.25.
    pub fn has_bbr3_gain(&self) -> bool {
        let near = |gain: Option<f64>, of: f64| gain.is_some_and(|gain| (gain - of).abs() < 0.02);
        near(self.pacing_gain, 2.77) || near(self.pacing_gain, 0.9) || near(self.cwnd_gain, 2.25)
    }
}

/// One link's series.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LinkTrace {
    /// What results call it.
    pub name: String,
    /// In order of time.
    pub rows: Vec<LinkRow>,
}

/// A link's counts and means over the `span_s` that start at `time_s`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct LinkRow {
    /// The start of the row.
    pub time_s: f64,
    /// The length of the row.
    pub span_s: f64,
    /// The rate at which it could send.
    pub capacity_bps: f64,
    /// The rate at which it sent.
    pub throughput_bps: f64,
    /// Packets that reached it.
    pub arrived_pkt: f64,
    /// By the queue and by the link's own loss.
    pub dropped_pkt: f64,
    /// Packets that it marked with ECN.
    pub marked_pkt: f64,
    /// The mean queue.
    pub queue_pkt: Option<f64>,
    /// The mean queue over the buffer.
    pub queue_occupancy: Option<f64>,
    /// The mean wait of the packets that left.
    pub queue_delay_s: Option<f64>,
}

/// One variable of an algorithm or a model over time.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Variable {
    /// The flow or link that it belongs to.
    pub owner: String,
    /// With its unit at the end, such as `x_btl_bps`.
    pub name: String,
    /// `(time_s, value)`.
    pub points: Vec<(f64, f64)>,
}
