//! `cc_model::trace`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_model::scenario::Scenario;
use cc_model::trace::{
    FlowBin, FlowRow, FlowTrace, Histogram, LinkBin, LinkRow, LinkTrace, Recorder, StateRow,
    Timeline, Trace, Variable,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::borrow::Cow;
use std::fmt::Debug;

implements!(Histogram: Clone + Debug + Default + PartialEq + Shareable + Unwinds);
const _: fn(&mut Histogram, f64, f64) = Histogram::add;
fn histogram_buckets(it: &Histogram) -> impl Iterator<Item = (f64, f64)> { Histogram::buckets(it) }
const _: fn(&Histogram, f64) -> Option<f64> = Histogram::quantile_s;

exhaustive_struct!(FlowBin {
    sent_bytes: f64,
    delivered_bytes: f64,
    payload_bytes: f64,
    retransmitted_pkt: f64,
    rtt_sum_s: f64,
    rtt_weight: f64,
    delay_sum_s: f64,
    delay_weight: f64,
    cwnd_sum_pkt: f64,
    cwnd_weight: f64,
});
implements!(FlowBin:
    Clone + Copy + Debug + Default + PartialEq + Serialize + DeserializeOwned + Shareable
    + Unwinds
);

exhaustive_struct!(LinkBin {
    arrived_pkt: f64,
    dropped_pkt: f64,
    marked_pkt: f64,
    departed_pkt: f64,
    departed_bytes: f64,
    queue_pkt_s: f64,
    queue_byte_s: f64,
    wait_sum_s: f64,
});
implements!(LinkBin:
    Clone + Copy + Debug + Default + PartialEq + Serialize + DeserializeOwned + Shareable
    + Unwinds
);

fields!(Recorder {
    timeline: Timeline, flow_bins: Vec<Vec<FlowBin>>, link_bins: Vec<Vec<LinkBin>>,
    flows: Vec<FlowTrace>,
});
implements!(Recorder: Clone + Debug + Shareable + Unwinds);
const _: fn(&Scenario) -> Recorder = Recorder::new;
const _: fn(&Recorder) -> f64 = Recorder::state_interval_s;
const _: fn(&mut Recorder, usize, StateRow) = Recorder::state;
const _: fn(Recorder, &Scenario) -> Trace = Recorder::finish;

implements!(Timeline: Clone + Debug + PartialEq + Shareable + Unwinds);
const _: fn(&Scenario) -> Timeline = Timeline::of;
const _: fn(&Timeline) -> usize = Timeline::bins;
const _: fn(&Timeline, f64) -> Option<usize> = Timeline::bin_at;
const _: fn(&Timeline, usize) -> f64 = Timeline::start_s;
const _: fn(&Timeline, usize) -> f64 = Timeline::end_s;

exhaustive_struct!(Trace {
    flows: Vec<FlowTrace>, links: Vec<LinkTrace>, variables: Vec<Variable>,
});
implements!(Trace: Clone + Debug + Default + PartialEq + Shareable + Unwinds);

exhaustive_struct!(FlowTrace {
    name: String, cca: Option<String>, rows: Vec<FlowRow>, states: Vec<StateRow>,
    delays_s: Histogram, jitter_s: Option<f64>, completion_s: Option<f64>,
});
implements!(FlowTrace: Clone + Debug + Default + PartialEq + Shareable + Unwinds);

exhaustive_struct!(FlowRow {
    time_s: f64, span_s: f64, sent_bps: Option<f64>, throughput_bps: Option<f64>,
    goodput_bps: Option<f64>, rtt_s: Option<f64>, delay_s: Option<f64>, cwnd_pkt: Option<f64>,
    retransmitted_pkt: Option<f64>,
});
implements!(FlowRow:
    Clone + Debug + Default + PartialEq + Serialize + DeserializeOwned + Shareable + Unwinds
);

exhaustive_struct!(StateRow {
    time_s: f64, phase: Option<Cow<'static, str>>, bandwidth_bps: Option<f64>,
    min_rtt_s: Option<f64>, rtt_s: Option<f64>, pacing_gain: Option<f64>,
    cwnd_gain: Option<f64>, cwnd_pkt: Option<f64>, pacing_bps: Option<f64>,
    inflight_pkt: Option<f64>, inflight_hi_pkt: Option<f64>, inflight_lo_pkt: Option<f64>,
    delivered_pkt: Option<f64>, lost_pkt: Option<f64>,
});
implements!(StateRow:
    Clone + Debug + Default + PartialEq + Serialize + DeserializeOwned + Shareable + Unwinds
);

exhaustive_struct!(LinkTrace { name: String, rows: Vec<LinkRow> });
implements!(LinkTrace: Clone + Debug + Default + PartialEq + Shareable + Unwinds);

exhaustive_struct!(LinkRow {
    time_s: f64, span_s: f64, capacity_bps: f64, throughput_bps: f64, arrived_pkt: f64,
    dropped_pkt: f64, marked_pkt: f64, queue_pkt: Option<f64>, queue_occupancy: Option<f64>,
    queue_delay_s: Option<f64>,
});
implements!(LinkRow:
    Clone + Debug + Default + PartialEq + Serialize + DeserializeOwned + Shareable + Unwinds
);

exhaustive_struct!(Variable { owner: String, name: String, points: Vec<(f64, f64)> });
implements!(Variable: Clone + Debug + Default + PartialEq + Shareable + Unwinds);
