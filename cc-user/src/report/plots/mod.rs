//! The plots of results over time. Colour tells flows apart, and dashes tell results apart.

mod lines;
mod variables;

use cc_core::{
    Outcome,
    trace::{FlowRow, FlowTrace, LinkRow, StateRow},
};
use lines::{OWN_COLOURS, POINTS, Points, over_time, per_flow, rate_unit};
pub use variables::variables;

use super::{Chart, Figure, Named, Series};

/// How many rows make one point. A scenario that sets its `interval` wants to see each.
fn merge(outcome: &Outcome, rows: usize) -> usize {
    let chosen = outcome
        .experiment
        .as_ref()
        .is_some_and(|scenario| scenario.interval_s.is_some());
    if chosen { 1 } else { (rows / POINTS).max(1) }
}

/// One point for each `merge` rows of `(time_s, span_s, amount, weight)`: their weighted mean.
fn merged(rows: impl Iterator<Item = (f64, f64, Option<f64>, f64)>, merge: usize) -> Points {
    let rows: Vec<_> = rows.collect();
    let point = |chunk: &[(f64, f64, Option<f64>, f64)]| {
        let (first, last) = (chunk[0], chunk[chunk.len() - 1]);
        let known = || chunk.iter().filter_map(|row| Some((row.2?, row.3)));
        let mean = known().map(|(value, weight)| value * weight).sum::<f64>()
            / known().map(|row| row.1).sum::<f64>();
        (first.0.midpoint(last.0 + last.1), mean)
    };
    rows.chunks(merge).map(point).collect()
}

fn flow_points(
    outcome: &Outcome,
    flow: &FlowTrace,
    value: impl Fn(&FlowRow) -> Option<f64>,
) -> Points {
    merged(
        flow.rows
            .iter()
            .map(|row| (row.time_s, row.span_s, value(row), row.span_s)),
        merge(outcome, flow.rows.len()),
    )
}

fn state_points(flow: &FlowTrace, value: impl Fn(&StateRow) -> Option<f64>) -> Points {
    flow.states
        .iter()
        .filter_map(|state| Some((state.time_s, value(state)?)))
        .collect()
}

/// The first of two sets of points that has something to show.
fn either(first: Points, second: impl FnOnce() -> Points) -> Points {
    if first.iter().any(|point| point.1.is_finite()) {
        first
    } else {
        second()
    }
}

/// Adds a line for each link of each result. `value` gives a row's value and its weight.
fn per_link(
    mut chart: Chart,
    results: &[Named],
    value: impl Fn(&LinkRow) -> (Option<f64>, f64),
) -> Chart {
    for (at, (label, outcome)) in results.iter().enumerate() {
        let links = &outcome.trace.links;
        for (number, link) in links.iter().enumerate().take(OWN_COLOURS) {
            let rows = link
                .rows
                .iter()
                .map(|row| (row.time_s, row.span_s, value(row).0, value(row).1));
            let (name, colour) = match (links.len(), results.len()) {
                (1, _) => ((*label).to_owned(), at),
                (_, 1) => (link.name.clone(), number),
                _ => (format!("{}, {label}", link.name), number),
            };
            chart.add(
                Series::line(name, merged(rows, merge(outcome, link.rows.len())))
                    .colour(colour)
                    .pattern(at),
            );
        }
    }
    chart
}

fn flows<'a>(results: &'a [Named]) -> impl Iterator<Item = &'a FlowTrace> {
    results.iter().flat_map(|(_, outcome)| &outcome.trace.flows)
}

/// Each flow's rate, under the capacity where there is one link and it changes.
pub fn rate(results: &[Named]) -> Chart {
    let rows = || flows(results).flat_map(|flow| &flow.rows);
    // Like must be drawn beside like, and an iperf file knows only goodput.
    let by_goodput = rows().any(|row| row.throughput_bps.is_none() && row.goodput_bps.is_some());
    let rate = |row: &FlowRow| {
        if by_goodput {
            row.goodput_bps
        } else {
            row.throughput_bps
        }
        .or(row.sent_bps)
    };
    let (unit_bps, unit) = rate_unit(rows().filter_map(rate).fold(0.0, f64::max));
    let what = if by_goodput { "Goodput" } else { "Throughput" };
    let chart = over_time("Rate per flow", &format!("{what} ({unit})"), results);
    let mut chart = per_flow(chart, results, |_, outcome, flow| {
        flow_points(outcome, flow, |row| Some(rate(row)? / unit_bps))
    });
    if let Some((_, outcome)) = results.first()
        && let [link] = &outcome.trace.links[..]
        && link
            .rows
            .windows(2)
            .any(|pair| pair[0].capacity_bps != pair[1].capacity_bps)
    {
        let rows = link.rows.iter().map(|row| {
            (
                row.time_s,
                row.span_s,
                Some(row.capacity_bps / unit_bps),
                row.span_s,
            )
        });
        chart.add(
            Series::line("capacity", merged(rows, merge(outcome, link.rows.len())))
                .colour(Series::GREY),
        );
    }
    chart
}

/// Each link's queue over time.
pub fn queue(results: &[Named]) -> Chart {
    per_link(
        over_time("Queue", "Queue (packets)", results),
        results,
        |row| (row.queue_pkt, row.span_s),
    )
}

/// The share of arrivals that each link dropped, over time.
pub fn loss(results: &[Named]) -> Chart {
    per_link(
        over_time("Loss", "Dropped (% of arrivals)", results),
        results,
        |row| {
            (
                (row.arrived_pkt > 0.0).then(|| 100.0 * row.dropped_pkt / row.arrived_pkt),
                row.arrived_pkt,
            )
        },
    )
}

/// A figure that both rows and states may hold.
fn flow_chart(
    results: &[Named],
    title: &str,
    y_label: &str,
    of_row: fn(&FlowRow) -> Option<f64>,
    of_state: fn(&StateRow) -> Option<f64>,
) -> Chart {
    per_flow(
        over_time(title, y_label, results),
        results,
        |_, outcome, flow| {
            either(flow_points(outcome, flow, of_row), || {
                state_points(flow, of_state)
            })
        },
    )
}

/// Each flow's RTT over time.
pub fn rtt(results: &[Named]) -> Chart {
    flow_chart(
        results,
        "Round-trip time",
        "RTT (ms)",
        |row| Some(row.rtt_s? * 1e3),
        |state| Some(state.rtt_s? * 1e3),
    )
}

fn estimate_chart(results: &[Named]) -> Chart {
    let estimates = flows(results)
        .flat_map(|flow| &flow.states)
        .filter_map(|state| state.bandwidth_bps);
    let (unit_bps, unit) = rate_unit(estimates.fold(0.0, f64::max));
    let chart = over_time(
        "The algorithm's bandwidth estimate",
        &format!("Estimate ({unit})"),
        results,
    );
    per_flow(chart, results, |_, _, flow| {
        state_points(flow, |state| Some(state.bandwidth_bps? / unit_bps))
    })
}

/// A lane for each flow and result, coloured by phase.
fn phase_chart(results: &[Named]) -> Chart {
    let mut lanes: Vec<(usize, String, &FlowTrace)> = Vec::new();
    for (label, outcome) in results {
        let flows = outcome.trace.flows.iter().enumerate();
        let phased =
            flows.filter(|(_, flow)| flow.states.iter().any(|state| state.phase.is_some()));
        for (at, flow) in phased.take((12 / results.len()).max(1)) {
            let name = if results.len() > 1 {
                format!("{}, {label}", flow.name)
            } else {
                flow.name.clone()
            };
            lanes.push((at, name, flow));
        }
    }
    lanes.sort_by_key(|lane| lane.0);
    lanes.reverse();

    let mut phases: Vec<(&str, Vec<_>)> = Vec::new();
    for (lane, (_, _, flow)) in lanes.iter().enumerate() {
        let mut runs = flow.states.chunk_by(|a, b| a.phase == b.phase).peekable();
        while let Some(run) = runs.next() {
            let end = runs.peek().map_or(&run[run.len() - 1], |next| &next[0]);
            let Some(phase) = run[0].phase.as_deref() else {
                continue;
            };
            let span = (
                run[0].time_s..end.time_s,
                lane as f64 - 0.38..lane as f64 + 0.38,
            );
            match phases.iter_mut().find(|known| known.0 == phase) {
                Some(known) => known.1.push(span),
                None => phases.push((phase, vec![span])),
            }
        }
    }
    let chart = over_time("Phases", "Flow", results).y_names(lanes.iter().map(|lane| &lane.1));
    phases.into_iter().fold(chart, |chart, (phase, spans)| {
        chart.with(Series::boxes(phase, spans))
    })
}

/// Every plot that has something to show, with its file name.
pub(super) fn all(results: &[Named]) -> Vec<(&'static str, Figure)> {
    let charts = [
        ("rate", rate(results)),
        ("queue", queue(results)),
        ("rtt", rtt(results)),
        ("loss", loss(results)),
        ("phases", phase_chart(results)),
        (
            "cwnd",
            flow_chart(
                results,
                "Congestion window",
                "Window (packets)",
                |row| row.cwnd_pkt,
                |state| state.cwnd_pkt,
            ),
        ),
        ("bandwidth", estimate_chart(results)),
    ];
    let shown = charts.into_iter().filter(|(_, chart)| !chart.is_empty());
    let variables = Some(variables(results)).filter(|charts| !charts.is_empty());
    shown
        .map(|(name, chart)| (name, chart.into()))
        .chain(variables.map(|charts| ("variables", Figure::grid(2, charts))))
        .collect()
}
