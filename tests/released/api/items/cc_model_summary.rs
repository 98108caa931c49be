//! `cc_model::summary`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_model::summary::{FORMAT, FlowSummary, LinkSummary, Summary, jain};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use std::collections::BTreeMap;
use std::fmt::Debug;

const _: u32 = FORMAT;
const _: fn(&[f64]) -> Option<f64> = jain;

exhaustive_struct!(Summary {
    format: u32, engine: String, model: Option<String>, title: Option<String>, valid: bool,
    warnings: Vec<String>, version: String, kernel: Option<String>, seed: Option<u64>,
    from_s: Option<f64>, to_s: Option<f64>, runs: u32, jain: Option<f64>,
    throughput_ratio: Option<f64>, convergence_s: Option<f64>, links: Vec<LinkSummary>,
    flows: Vec<FlowSummary>, ci95: BTreeMap<String, f64>, details: Map<String, Value>,
});
implements!(Summary:
    Clone + Debug + Default + PartialEq + Serialize + DeserializeOwned + Shareable + Unwinds
);
const _: fn(&str) -> Summary = Summary::new;
fn summary_invalidate(it: &mut Summary, reason: impl Into<String>) {
    Summary::invalidate(it, reason)
}

exhaustive_struct!(LinkSummary {
    name: String, utilization: Option<f64>, loss: Option<f64>, marked: Option<f64>,
    queue_occupancy: Option<f64>, queue_delay_s: Option<f64>, ci95: BTreeMap<String, f64>,
});
implements!(LinkSummary:
    Clone + Debug + Default + PartialEq + Serialize + DeserializeOwned + Shareable + Unwinds
);

exhaustive_struct!(FlowSummary {
    name: String, cca: Option<String>, throughput_bps: Option<f64>, goodput_bps: Option<f64>,
    active_throughput_bps: Option<f64>, sent_bps: Option<f64>, rtt_s: Option<f64>,
    jitter_s: Option<f64>, delay_s: Option<f64>, delay_p50_s: Option<f64>,
    delay_p95_s: Option<f64>, delay_p99_s: Option<f64>, retransmitted_pkt: Option<f64>,
    completion_s: Option<f64>, maxmin_bps: Option<f64>, harm: Option<f64>,
    ci95: BTreeMap<String, f64>, details: Map<String, Value>,
});
implements!(FlowSummary:
    Clone + Debug + Default + PartialEq + Serialize + DeserializeOwned + Shareable + Unwinds
);
