//! `cc_model::metrics`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_model::metrics::{
    Difference, FlowDifference, LinkDifference, Window, mean_and_ci95, mean_of_runs, set_fairness,
    summarize, summarize_run,
};
use cc_model::scenario::Scenario;
use cc_model::summary::Summary;
use cc_model::trace::{FlowRow, FlowTrace, Trace};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::Debug;

const _: fn(&[f64]) -> Option<(f64, Option<f64>)> = mean_and_ci95;
const _: fn(&[Summary]) -> Option<Summary> = mean_of_runs;
const _: fn(&str, &Trace, Window) -> Summary = summarize;
const _: fn(&str, &Scenario, &Trace) -> Summary = summarize_run;
const _: fn(&mut Summary) = set_fairness;

exhaustive_struct!(Difference {
    jain: Option<f64>, links: Vec<LinkDifference>, flows: Vec<FlowDifference>,
});
implements!(Difference:
    Clone + Debug + Default + PartialEq + Serialize + DeserializeOwned + Shareable + Unwinds
);
const _: fn(&Summary, &Summary) -> Difference = Difference::between;

exhaustive_struct!(FlowDifference {
    name: String, throughput_bps: Option<f64>, goodput_bps: Option<f64>, rtt_s: Option<f64>,
    harm: Option<f64>,
});
implements!(FlowDifference:
    Clone + Debug + Default + PartialEq + Serialize + DeserializeOwned + Shareable + Unwinds
);

exhaustive_struct!(LinkDifference {
    name: String, utilization: Option<f64>, loss: Option<f64>, queue_occupancy: Option<f64>,
    queue_delay_s: Option<f64>,
});
implements!(LinkDifference:
    Clone + Debug + Default + PartialEq + Serialize + DeserializeOwned + Shareable + Unwinds
);

exhaustive_struct!(Window { from_s: f64, to_s: f64 });
implements!(Window: Clone + Copy + Debug + Shareable + Unwinds);
const _: fn(Window, &FlowTrace, fn(&FlowRow) -> Option<f64>) -> Option<f64> = Window::mean_rate;
