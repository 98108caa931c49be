//! What the plots over time share: their axes, and a line for each flow.

use std::collections::BTreeMap;

use cc_core::{Outcome, trace::FlowTrace};

use crate::report::{Chart, Named, Series};

/// Each flow gets a colour up to this many; beyond it each algorithm does.
pub(super) const OWN_COLOURS: usize = 8;
/// Each flow gets a line up to this many; beyond it each algorithm's mean does.
pub(super) const OWN_LINES: usize = 24;
/// Rows are merged to about this many points, which averages out single packets.
pub(super) const POINTS: usize = 200;
const TIME: &str = "Time (s)";

pub(super) type Points = Vec<(f64, f64)>;

/// The unit in which an axis shows rates of up to `peak_bps`.
pub(super) fn rate_unit(peak_bps: f64) -> (f64, &'static str) {
    match peak_bps {
        ..1e6 => (1e3, "kbit/s"),
        2e9.. => (1e9, "Gbit/s"),
        _ => (1e6, "Mbit/s"),
    }
}

pub(super) fn over_time(title: &str, y_label: &str, results: &[Named]) -> Chart {
    let end_s = results
        .iter()
        .filter_map(|(_, outcome)| outcome.summary.to_s)
        .fold(0.0, f64::max);
    Chart::new(title, TIME, y_label).x_range(0.0..end_s)
}

/// Adds a line for each flow of each result, or for each algorithm where flows are many.
/// `points` gets the result's place, the result and the flow.
pub(super) fn per_flow(
    mut chart: Chart,
    results: &[Named],
    mut points: impl FnMut(usize, &Outcome, &FlowTrace) -> Points,
) -> Chart {
    let most = results
        .iter()
        .map(|(_, outcome)| outcome.trace.flows.len())
        .max()
        .unwrap_or(0);
    let mut algorithms: Vec<&str> = Vec::new();
    for (pattern, (label, outcome)) in results.iter().enumerate() {
        let named = |name: &str| {
            if results.len() > 1 {
                format!("{name}, {label}")
            } else {
                name.to_owned()
            }
        };
        // By algorithm and time; flows of one result share their rows' times.
        let mut sums: BTreeMap<usize, BTreeMap<u64, (f64, f64)>> = BTreeMap::new();
        for (at, flow) in outcome.trace.flows.iter().enumerate() {
            let algorithm = flow.cca.as_deref().unwrap_or("flows");
            let group = algorithms
                .iter()
                .position(|known| *known == algorithm)
                .unwrap_or(algorithms.len());
            if group == algorithms.len() {
                algorithms.push(algorithm);
            }
            let points = points(pattern, outcome, flow);
            if !points.iter().any(|point| point.1.is_finite()) {
                continue;
            }
            if most <= OWN_LINES {
                let (name, colour) = match most {
                    // A lone flow leaves the colours to the results.
                    1 => (flow.name.as_str(), pattern),
                    2..=OWN_COLOURS => (flow.name.as_str(), at),
                    _ => (algorithm, group),
                };
                chart.add(
                    Series::line(named(name), points)
                        .colour(colour)
                        .pattern(pattern),
                );
                continue;
            }
            let slot_s = outcome.summary.to_s.unwrap_or(1.0) / POINTS as f64;
            for (time_s, value) in points.into_iter().filter(|point| point.1.is_finite()) {
                let sum = sums
                    .entry(group)
                    .or_default()
                    .entry(((time_s / slot_s) as u64 as f64 * slot_s + slot_s / 2.0).to_bits())
                    .or_default();
                *sum = (sum.0 + value, sum.1 + 1.0);
            }
        }
        for (group, sums) in sums {
            let means = sums
                .into_iter()
                .map(|(time, (sum, count))| (f64::from_bits(time), sum / count));
            chart.add(
                Series::line(named(&format!("mean of {}", algorithms[group])), means)
                    .colour(group)
                    .pattern(pattern),
            );
        }
    }
    chart
}
