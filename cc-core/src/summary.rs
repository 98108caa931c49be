//! The figures of a result, as `summary.json` holds them. Units are SI, and shares are fractions.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The version of the result format that this build writes.
pub const FORMAT: u32 = 1;

/// The figures of one result. What its engine does not know is `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Summary {
    /// See [`FORMAT`].
    pub format: u32,
    /// `netns`, `mininet`, `sim`, `fluid`, `maxmin`, `analyze`, `import` or `record`.
    pub engine: String,
    /// Which fluid model.
    pub model: Option<String>,
    /// What a report is headed with.
    pub title: Option<String>,
    /// False when the machine, not the scenario, shaped the result; `warnings` says how.
    pub valid: bool,
    /// What a reader of the figures should know.
    pub warnings: Vec<String>,
    /// Of the tool that wrote it.
    pub version: String,
    /// The release of Linux that the flows ran on.
    pub kernel: Option<String>,
    /// Of the run's random numbers.
    pub seed: Option<u64>,
    /// The span of time that the figures cover.
    pub from_s: Option<f64>,
    /// The end of that span.
    pub to_s: Option<f64>,
    /// How many runs the figures average.
    pub runs: u32,
    /// Jain's fairness index over the flows.
    pub jain: Option<f64>,
    /// The highest throughput over the lowest.
    pub throughput_ratio: Option<f64>,
    /// From the last change of flows or rates until the flows stay near their final rates.
    pub convergence_s: Option<f64>,
    /// In the order of the trace.
    pub links: Vec<LinkSummary>,
    /// In the order of the trace.
    pub flows: Vec<FlowSummary>,
    /// Half-widths of the 95% confidence intervals of this object's figures, by field.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub ci95: BTreeMap<String, f64>,
    /// What only this engine knows, such as how late the emulator sent.
    #[serde(skip_serializing_if = "serde_json::Map::is_empty")]
    pub details: serde_json::Map<String, serde_json::Value>,
}

/// The figures of one link.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct LinkSummary {
    /// As in the trace.
    pub name: String,
    /// Throughput over capacity.
    pub utilization: Option<f64>,
    /// Dropped over arrived packets.
    pub loss: Option<f64>,
    /// ECN-marked over arrived packets.
    pub marked: Option<f64>,
    /// The time-mean queue over the buffer.
    pub queue_occupancy: Option<f64>,
    /// The mean queueing delay.
    pub queue_delay_s: Option<f64>,
    /// See [`Summary::ci95`].
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub ci95: BTreeMap<String, f64>,
}

/// The figures of one flow.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct FlowSummary {
    /// As in the trace.
    pub name: String,
    /// Its congestion control.
    pub cca: Option<String>,
    /// IP bytes past the last link, over the whole measured span.
    pub throughput_bps: Option<f64>,
    /// Payload delivered to the receiver, over the whole measured span.
    pub goodput_bps: Option<f64>,
    /// Throughput over the part of the span in which the flow ran.
    pub active_throughput_bps: Option<f64>,
    /// IP bytes that left the sender, lost ones included.
    pub sent_bps: Option<f64>,
    /// The mean RTT.
    pub rtt_s: Option<f64>,
    /// The mean absolute difference between the one-way delays of consecutive packets.
    pub jitter_s: Option<f64>,
    /// The mean one-way delay.
    pub delay_s: Option<f64>,
    /// The median one-way delay.
    pub delay_p50_s: Option<f64>,
    /// The 95th percentile of the one-way delay.
    pub delay_p95_s: Option<f64>,
    /// The 99th percentile of the one-way delay.
    pub delay_p99_s: Option<f64>,
    /// Packets sent again.
    pub retransmitted_pkt: Option<f64>,
    /// The flow completion time of a fixed-size flow.
    pub completion_s: Option<f64>,
    /// The flow's max-min fair rate, averaged over the measured span.
    pub maxmin_bps: Option<f64>,
    /// The share of `maxmin_bps` that the flow did not get.
    pub harm: Option<f64>,
    /// See [`Summary::ci95`].
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub ci95: BTreeMap<String, f64>,
    /// What only this engine knows, such as the flow's bottleneck.
    #[serde(flatten)]
    pub details: serde_json::Map<String, serde_json::Value>,
}

impl Summary {
    /// A valid summary by `engine`, with no figures yet.
    pub fn new(engine: &str) -> Self {
        Self {
            format: FORMAT,
            engine: engine.to_owned(),
            valid: true,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            runs: 1,
            ..Self::default()
        }
    }

    /// Records that the machine shaped the result.
    pub fn invalidate(&mut self, reason: impl Into<String>) {
        self.valid = false;
        self.warnings.push(reason.into());
    }
}

/// Jain's fairness index; `None` if nothing flows.
pub fn jain(rates: &[f64]) -> Option<f64> {
    let squares: f64 = rates.iter().map(|rate| rate * rate).sum();
    (squares > 0.0)
        .then(|| (rates.iter().sum::<f64>().powi(2) / squares / rates.len() as f64).min(1.0))
}
