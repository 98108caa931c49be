//! The plots of algorithms' and models' variables, whose names end in their units.

use std::collections::{HashMap, HashSet};

use cc_core::trace::Variable;

use super::lines::{OWN_LINES, Points, over_time, per_flow, rate_unit};
use crate::report::{Chart, Named, Series};

/// One chart for each variable of the algorithms and the models.
pub fn variables(results: &[Named]) -> Vec<Chart> {
    let all = results
        .iter()
        .flat_map(|(_, outcome)| &outcome.trace.variables);
    let mut seen = HashSet::new();
    let names = all
        .map(|it| it.name.as_str())
        .filter(|name| seen.insert(*name));
    names.map(|name| chart(name, results)).collect()
}

fn chart(name: &str, results: &[Named]) -> Chart {
    let series = Vec::from_iter(results.iter().map(|(_, outcome)| {
        Vec::from_iter(outcome.trace.variables.iter().filter(|it| it.name == name))
    }));
    let points = series.iter().flatten().flat_map(|it| &it.points);
    let (title, size, y_label) = axis(name, points.map(|it| it.1.abs()).fold(0.0, f64::max));
    let scaled = |variable: &Variable| -> Points {
        let points = variable.points.iter();
        points
            .map(|&(time_s, value)| (time_s, value / size))
            .collect()
    };

    let mut by_owner = Vec::from_iter(series.iter().map(|series| {
        HashMap::<_, _>::from_iter(series.iter().map(|it| (it.owner.as_str(), *it)))
    }));
    // Flows have the colours and names that they have in the other plots.
    let chart = over_time(title, &y_label, results);
    let mut chart = per_flow(chart, results, |result, _, flow| {
        by_owner[result]
            .remove(&*flow.name)
            .map(scaled)
            .unwrap_or_default()
    });
    for (pattern, (label, _)) in results.iter().enumerate() {
        let is_left = |it: &&&Variable| by_owner[pattern].contains_key(&*it.owner);
        for (colour, other) in series[pattern]
            .iter()
            .filter(is_left)
            .take(OWN_LINES)
            .enumerate()
        {
            let name = match results.len() {
                1 => other.owner.clone(),
                _ => format!("{}, {label}", other.owner),
            };
            chart.add(
                Series::line(name, scaled(other))
                    .colour(colour)
                    .pattern(pattern),
            );
        }
    }
    chart
}

/// The name without its unit, and the unit's size and the label of an axis that reaches `peak`.
fn axis(name: &str, peak: f64) -> (&str, f64, String) {
    let (stem, ending) = name.rsplit_once('_').unwrap_or((name, ""));
    let (size, unit) = match ending {
        "bps" => rate_unit(peak),
        "s" if peak < 1e-3 && peak > 0.0 => (1e-6, "µs"),
        "s" if peak < 2.0 => (1e-3, "ms"),
        "s" => (1.0, "s"),
        "pkt" => (1.0, "packets"),
        "bytes" if peak >= 2e6 => (1e6, "MB"),
        "bytes" if peak >= 2e3 => (1e3, "kB"),
        "bytes" => (1.0, "bytes"),
        _ => return (name, 1.0, name.to_owned()),
    };
    (stem, size, format!("{stem} ({unit})"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_axis_takes_its_unit_from_the_name_and_the_size() {
        for (name, peak, size, label) in [
            ("base_rtt_s", 0.03, 1e-3, "base_rtt (ms)"),
            ("base_rtt_s", 5e-5, 1e-6, "base_rtt (µs)"),
            ("target_bps", 5e7, 1e6, "target (Mbit/s)"),
            ("queued_pkt", 4.0, 1.0, "queued (packets)"),
            ("pacing_gain", 2.0, 1.0, "pacing_gain"),
            ("s", 2.0, 1.0, "s"),
        ] {
            let title = label.split(' ').next().unwrap();
            assert_eq!(axis(name, peak), (title, size, label.to_owned()));
        }
    }
}
