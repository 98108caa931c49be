//! The time series that every engine and importer writes. What a source does not know is `None`.

mod histogram;
mod recorder;

pub use histogram::Histogram;
pub use recorder::{FlowBin, LinkBin, Recorder, Timeline};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trace {
    pub flows: Vec<FlowTrace>,
    pub links: Vec<LinkTrace>,
    /// A model's internal variables, where they were asked for.
    pub variables: Vec<Variable>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct FlowTrace {
    pub name: String,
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
    pub time_s: f64,
    pub span_s: f64,
    /// IP bytes that left the sender.
    pub sent_bps: Option<f64>,
    /// IP bytes past the last link.
    pub throughput_bps: Option<f64>,
    /// Payload that was new to the receiver.
    pub goodput_bps: Option<f64>,
    pub rtt_s: Option<f64>,
    /// One way, from sender to receiver.
    pub delay_s: Option<f64>,
    pub cwnd_pkt: Option<f64>,
    pub retransmitted_pkt: Option<f64>,
}

/// An algorithm's state at one instant.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct StateRow {
    pub time_s: f64,
    /// In snake case, such as `startup` or `probe_rtt`.
    pub phase: Option<std::borrow::Cow<'static, str>>,
    pub bandwidth_bps: Option<f64>,
    pub min_rtt_s: Option<f64>,
    pub rtt_s: Option<f64>,
    pub pacing_gain: Option<f64>,
    pub cwnd_gain: Option<f64>,
    pub cwnd_pkt: Option<f64>,
    pub pacing_bps: Option<f64>,
    pub inflight_pkt: Option<f64>,
    pub inflight_hi_pkt: Option<f64>,
    pub inflight_lo_pkt: Option<f64>,
    /// Since the flow began.
    pub delivered_pkt: Option<f64>,
    /// Since the flow began.
    pub lost_pkt: Option<f64>,
}

impl StateRow {
    /// Some kernels have BBRv3 under BBRv1's name. Only v3 paces at 2.77 or 0.9, or has a window
    /// gain of 2.25.
    pub fn has_bbr3_gain(&self) -> bool {
        let near = |gain: Option<f64>, of: f64| gain.is_some_and(|gain| (gain - of).abs() < 0.02);
        near(self.pacing_gain, 2.77) || near(self.pacing_gain, 0.9) || near(self.cwnd_gain, 2.25)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct LinkTrace {
    pub name: String,
    pub rows: Vec<LinkRow>,
}

/// A link's counts and means over the `span_s` that start at `time_s`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct LinkRow {
    pub time_s: f64,
    pub span_s: f64,
    pub capacity_bps: f64,
    pub throughput_bps: f64,
    pub arrived_pkt: f64,
    /// By the queue and by the link's own loss.
    pub dropped_pkt: f64,
    pub marked_pkt: f64,
    pub queue_pkt: Option<f64>,
    /// The mean queue over the buffer.
    pub queue_occupancy: Option<f64>,
    /// The mean wait of the packets that left.
    pub queue_delay_s: Option<f64>,
}

/// One internal variable of a model over time.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Variable {
    /// The flow or link that it belongs to.
    pub owner: String,
    /// With its unit at the end, such as `x_btl_bps`.
    pub name: String,
    /// `(time_s, value)`.
    pub points: Vec<(f64, f64)>,
}
