//! Answers that are results in the common format: equilibria and NHPL runs.

use cc_core::{
    Outcome,
    summary::{FlowSummary, Summary},
    units::{show_number, show_rate, show_share, show_time},
};
use cc_model::analyze::Explanation;
use serde_json::Value;

use super::layout::{Listing, MAX_ROWS, Plots, facts, guide, yes_or_no};
use crate::report::{self, Chart, Series, Table};

/// More lines than this hide the mean.
const FLOWS_DRAWN: usize = 2;

pub(super) fn explanation(summary: &Summary) -> Explanation {
    let sentences = |key| {
        let list = detail(summary, key).as_array().into_iter().flatten();
        list.filter_map(|sentence| Some(sentence.as_str()?.to_owned()))
            .collect()
    };
    Explanation {
        meaning: sentences("meaning"),
        assumptions: sentences("assumptions"),
    }
}

pub(super) fn tables(summary: &Summary) -> Vec<Listing> {
    vec![overview(summary).into(), states(summary)]
}

fn detail<'a>(summary: &'a Summary, key: &str) -> &'a Value {
    summary.details.get(key).unwrap_or(&Value::Null)
}

fn overview(summary: &Summary) -> Table {
    let link = summary.links.first().cloned().unwrap_or_default();
    facts(
        summary.model.as_deref().unwrap_or_default(),
        [
            (
                "regime",
                detail(summary, "regime")
                    .as_str()
                    .map(|regime| regime.replace('_', " ")),
            ),
            ("unique", detail(summary, "unique").as_bool().map(yes_or_no)),
            ("utilization", link.utilization.map(show_share)),
            // A fixed point's loss can be far below what a percentage shows.
            (
                "loss",
                link.loss.map(|loss| {
                    if 0.0 < loss && loss < 1e-4 {
                        format!("{loss:.2e}")
                    } else {
                        show_share(loss)
                    }
                }),
            ),
            ("queue occupancy", link.queue_occupancy.map(show_share)),
            ("queueing delay", link.queue_delay_s.map(show_time)),
            ("Jain index", summary.jain.map(show_number)),
        ],
    )
}

fn states(summary: &Summary) -> Listing {
    let mut table = Table::new([
        "flow",
        "throughput",
        "RTT",
        "window",
        "bandwidth estimate",
        "time between losses",
    ]);
    let alike = |a: &FlowSummary, b: &FlowSummary| (a.rtt_s, &a.details) == (b.rtt_s, &b.details);
    let groups: Vec<&[FlowSummary]> = summary.flows.chunk_by(alike).collect();
    for group in groups.iter().take(MAX_ROWS) {
        let flow = &group[0];
        let Some(state) = flow.details.get("state") else {
            return table.into();
        };
        table.row([
            match group {
                [_, .., last] => format!("{} to {}, each", flow.name, last.name),
                _ => flow.name.clone(),
            },
            Table::cell(flow.throughput_bps, show_rate),
            Table::cell(flow.rtt_s, show_time),
            Table::cell(state["cwnd_pkt"].as_f64(), |window| {
                format!("{} pkt", show_number(window))
            }),
            Table::cell(state["bandwidth_bps"].as_f64(), show_rate),
            Table::cell(
                state["since_loss_s"]
                    .as_f64()
                    .or(state["loss_interval_s"].as_f64()),
                show_time,
            ),
        ]);
    }
    Listing::first(table.known_columns(), MAX_ROWS, groups.len())
}

/// The mean of the flows' windows in each row.
pub(in crate::lab) fn mean_window(outcome: &Outcome) -> Vec<(f64, f64)> {
    let flows = &outcome.trace.flows;
    let rows = flows
        .first()
        .into_iter()
        .flat_map(|flow| &flow.rows)
        .enumerate();
    let mean = |at: usize| {
        flows
            .iter()
            .filter_map(|flow| flow.rows.get(at)?.cwnd_pkt)
            .sum::<f64>()
            / flows.len() as f64
    };
    rows.map(|(at, row)| (row.time_s + row.span_s / 2.0, mean(at)))
        .collect()
}

/// An equilibrium is a few numbers, which no plot makes clearer.
pub(super) fn plots(outcome: &Outcome) -> Plots {
    let summary = &outcome.summary;
    if summary.model.as_deref() != Some("nhpl") {
        return Vec::new();
    }
    let mut windows = Chart::new("Congestion window", "Time (s)", "Window (packets)").tight_y();
    for flow in outcome.trace.flows.iter().take(FLOWS_DRAWN) {
        let points = flow
            .rows
            .iter()
            .filter_map(|row| Some((row.time_s + row.span_s / 2.0, row.cwnd_pkt?)));
        windows.add(Series::line(&flow.name, points));
    }
    if outcome.trace.flows.len() > 1 {
        windows.add(Series::line("mean of all flows", mean_window(outcome)));
    }
    if let Some((window_pkt, end_s)) = detail(summary, "fixed_point")["cwnd_pkt"]
        .as_f64()
        .zip(summary.to_s)
    {
        windows.add(guide("fixed point", end_s, window_pkt));
    }
    vec![
        ("window", windows.into()),
        ("rate", report::plots::rate(&[("NHPL", outcome)]).into()),
    ]
}
