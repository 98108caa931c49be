//! How long flows take to reach their fair rates.

use crate::{
    experiment::{Experiment, Rate},
    trace::{FlowTrace, Trace},
};

/// Rates are judged as means over this long, which hides a probing cycle.
const SMOOTHING_S: f64 = 1.0;
/// How far from its fair rate a converged flow may be.
const TOLERANCE: f64 = 0.25;
/// How long all flows must stay there.
const HOLD_S: f64 = 5.0;

/// From the last change of flows or rates until every running flow holds its max-min rate.
pub(super) fn time_s(experiment: &Experiment, trace: &Trace) -> Option<f64> {
    let changed_s = last_change_s(experiment)?;
    let end_s = experiment.duration_s;
    let fair_bps = crate::maxmin::mean_rates_bps(experiment, changed_s, end_s);
    let running = trace
        .flows
        .iter()
        .zip(fair_bps)
        .filter(|(_, fair_bps)| *fair_bps > 0.0);
    let near = running
        .map(|(flow, fair_bps)| near_fair(flow, fair_bps))
        .reduce(|all, each| {
            all.iter()
                .zip(each)
                .map(|(all, each)| *all && each)
                .collect()
        })?;

    // A run too short for the whole hold must keep it for half of what there is.
    let hold_s = HOLD_S.min((end_s - changed_s) / 2.0);
    let mut since_s = None;
    for (row, near) in trace.flows.first()?.rows.iter().zip(near) {
        since_s = (near && row.time_s >= changed_s - 1e-9).then(|| since_s.unwrap_or(row.time_s));
        if let Some(since_s) =
            since_s.filter(|since_s| row.time_s + SMOOTHING_S - since_s >= hold_s)
        {
            return Some((since_s - changed_s).max(0.0));
        }
    }
    None
}

/// `None` if a link follows a trace, which never stops changing.
fn last_change_s(experiment: &Experiment) -> Option<f64> {
    let mut times_s: Vec<f64> = experiment
        .flows
        .iter()
        .flat_map(|flow| [flow.start_s, flow.stop_s])
        .collect();
    for link in &experiment.links {
        let Rate::Schedule(schedule) = &link.rate else {
            return None;
        };
        times_s.extend(schedule.steps().iter().map(|step| step.0));
    }
    times_s
        .into_iter()
        .filter(|&time_s| time_s < experiment.duration_s)
        .reduce(f64::max)
}

/// For each row with a whole smoothing span after it, whether the mean over that span is near.
fn near_fair(flow: &FlowTrace, fair_bps: f64) -> Vec<bool> {
    let bits = |at: usize| flow.rows[at].throughput_bps.unwrap_or(0.0) * flow.rows[at].span_s;
    let (mut end, mut sum_bits, mut span_s) = (0, 0.0, 0.0);
    let near = (0..flow.rows.len()).map_while(|start| {
        while span_s < SMOOTHING_S - 1e-9 {
            span_s += flow.rows.get(end)?.span_s;
            sum_bits += bits(end);
            end += 1;
        }
        let near = (sum_bits / span_s / fair_bps - 1.0).abs() <= TOLERANCE;
        sum_bits -= bits(start);
        span_s -= flow.rows[start].span_s;
        Some(near)
    });
    near.collect()
}
