//! The plots of a sweep's report.

use std::collections::BTreeSet;

use crate::report::{Chart, Figure, Page, Series};
use cc_model::sweep::{Axis, Plan, figures::Means};

/// The most panels in a figure. Beyond it a picture stops being of use, and `sweep.csv` is better.
const MAX_PANELS: usize = 24;
/// The most lines in a panel that can still be told apart.
const MAX_LINES: usize = 8;
/// The most columns that have room for their figures in a heat map of half the page's width.
const NARROW_MAP_CELLS: usize = 3;
/// Values that span this ratio, and are spaced more evenly by ratio, get a logarithmic axis.
const LOG_SPAN: f64 = 8.0;

pub(super) fn add(page: &mut Page, plan: &Plan, means: &Means) {
    // The likeliest x axis first: a quantity before a list of names, then the longest.
    let mut axes: Vec<usize> = (0..plan.axes.len())
        .filter(|&at| plan.axes[at].labels.len() > 1)
        .collect();
    axes.sort_by_key(|&at| {
        let axis = &plan.axes[at];
        (
            axis.numbers().is_none(),
            std::cmp::Reverse(axis.labels.len()),
        )
    });
    let plots = Plots { plan, means, axes };
    for (at, metric) in means.metrics.iter().enumerate() {
        let known = |engine| (0..plan.cells()).any(|cell| means.get(engine, cell, at).is_some());
        if plots.axes.is_empty() || !(0..plan.engines.len()).any(known) {
            continue;
        }
        page.heading(&metric.title);
        add_panels(page, &metric.column, 2, plots.lines(at));
        if plots.axes.len() > 1 {
            let columns = if plots.axis(0).labels.len() > NARROW_MAP_CELLS {
                1
            } else {
                2
            };
            add_panels(
                page,
                &format!("{}_map", metric.column),
                columns,
                plots.heat_maps(at),
            );
        }
    }
    let chart = throughput_against_delay(plan, means);
    if !chart.is_empty() {
        page.heading("Throughput against delay");
        page.paragraph("Each point is the mean flow of one algorithm in one scenario.");
        page.plot("throughput_delay", chart);
    }
}

fn add_panels(page: &mut Page, name: &str, columns: usize, charts: impl Iterator<Item = Chart>) {
    let mut charts: Vec<Chart> = charts
        .filter(|chart| !chart.is_empty())
        .take(MAX_PANELS + 1)
        .collect();
    if charts.len() > MAX_PANELS {
        charts.pop();
        page.paragraph(&format!(
            "Only the first {MAX_PANELS} panels are drawn; sweep.csv has the rest."
        ));
    }
    if !charts.is_empty() {
        page.plot(name, Figure::grid(charts.len().min(columns), charts));
    }
}

struct Plots<'a> {
    plan: &'a Plan,
    means: &'a Means,
    /// The axes that have several values.
    axes: Vec<usize>,
}

impl Plots<'_> {
    fn axis(&self, rank: usize) -> &Axis {
        &self.plan.axes[self.axes[rank]]
    }

    /// The cells that differ from `first` only along an axis.
    fn along(&self, rank: usize, first: usize) -> impl Iterator<Item = usize> + use<> {
        let later = &self.plan.axes[self.axes[rank] + 1..];
        let stride: usize = later.iter().map(|axis| axis.labels.len()).product();
        (0..self.axis(rank).labels.len()).map(move |at| first + at * stride)
    }

    /// The title and first cell of each panel, where a panel shows `shown` axes.
    fn panels(&self, shown: usize) -> impl Iterator<Item = (Vec<String>, usize)> {
        let (inner, outer) = self.axes.split_at(shown);
        (0..self.plan.cells()).filter_map(move |cell| {
            let place = self.plan.place(cell);
            let title = outer.iter().map(|&at| name(&self.plan.axes[at], place[at]));
            inner
                .iter()
                .all(|&at| place[at] == 0)
                .then(|| (title.collect(), cell))
        })
    }

    /// A metric against the first axis. Lines are engines or, with one engine, the second axis.
    fn lines(&self, metric: usize) -> impl Iterator<Item = Chart> {
        let engines = &self.plan.engines;
        let by_value =
            engines.len() == 1 && self.axes.len() > 1 && self.axis(1).labels.len() <= MAX_LINES;
        self.panels(1 + usize::from(by_value))
            .map(move |(title, first)| {
                let lines: Vec<(String, usize, usize)> = if by_value {
                    let firsts = self.along(1, first).enumerate();
                    firsts
                        .map(|(at, first)| (name(self.axis(1), at), 0, first))
                        .collect()
                } else {
                    engines
                        .iter()
                        .enumerate()
                        .map(|(at, name)| (name.clone(), at, first))
                        .collect()
                };
                let about = &self.means.metrics[metric];
                let (mut chart, xs) = x_axis(self.axis(0), title.join(", "), about.label());
                let mut order: Vec<usize> = (0..xs.len()).collect();
                order.sort_by(|&a, &b| xs[a].total_cmp(&xs[b]));
                // Names have nothing between them for a line to stand for.
                let joined = self.axis(0).numbers().is_some();
                for (number, (label, engine, first)) in lines.into_iter().enumerate() {
                    let cells: Vec<usize> = self.along(0, first).collect();
                    let estimates = order
                        .iter()
                        .map(|&at| (xs[at], self.means.get(engine, cells[at], metric)));
                    let (points, errors): (Vec<_>, Vec<_>) = estimates
                        .map(|(x, estimate)| {
                            let y = estimate.map_or(f64::NAN, |known| known.mean);
                            let error = estimate.and_then(|known| known.ci95).unwrap_or(0.0);
                            ((x, y * about.unit.1), error * about.unit.1)
                        })
                        .unzip();
                    let series = if joined {
                        Series::marked(label, points)
                    } else {
                        Series::points(label, points)
                    };
                    chart.add(series.errors(errors).pattern(number));
                }
                chart
            })
    }

    /// A metric over the first two axes, for each engine.
    fn heat_maps(&self, metric: usize) -> impl Iterator<Item = Chart> {
        let about = &self.means.metrics[metric];
        let (x, y) = (self.axis(0), self.axis(1));
        self.panels(2).flat_map(move |(title, first)| {
            self.plan
                .engines
                .iter()
                .enumerate()
                .filter_map(move |(engine, name)| {
                    let value =
                        |cell| Some(self.means.get(engine, cell, metric)?.mean * about.unit.1);
                    let rows: Vec<Vec<_>> = self
                        .along(1, first)
                        .map(|row| self.along(0, row).map(value).collect())
                        .collect();
                    rows.iter().flatten().find(|value| value.is_some())?;
                    let title = [std::slice::from_ref(name), &title].concat().join(", ");
                    let chart = Chart::new(title, &x.key, &y.key).heat_map(about.label(), rows);
                    Some(chart.x_names(&x.labels).y_names(&y.labels))
                })
        })
    }
}

/// A value of an axis, with its key where it would not speak for itself.
fn name(axis: &Axis, at: usize) -> String {
    let label = &axis.labels[at];
    let speaks = ["case", "mix", "flow.cca", "link.queue"].contains(&axis.key.as_str());
    if speaks {
        label.clone()
    } else {
        format!("{} = {label}", axis.key)
    }
}

/// An empty chart along `axis`, and where each of the axis's values lies in it.
fn x_axis(axis: &Axis, title: String, y_label: String) -> (Chart, Vec<f64>) {
    let Some(numbers) = axis.numbers() else {
        let chart = Chart::new(title, &axis.key, y_label).x_names(&axis.labels);
        return (chart, (0..axis.labels.len()).map(|at| at as f64).collect());
    };
    let label = match numbers.unit.as_str() {
        "" => axis.key.clone(),
        unit => format!("{} ({unit})", axis.key),
    };
    let xs: Vec<f64> = numbers
        .values
        .iter()
        .map(|value| value / numbers.unit_size)
        .collect();
    let chart = Chart::new(title, label, y_label);
    (
        if is_geometric(&xs) {
            chart.log_x()
        } else {
            chart
        },
        xs,
    )
}

fn is_geometric(values: &[f64]) -> bool {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let [low, .., high] = sorted[..] else {
        return false;
    };
    let middle = sorted[sorted.len() / 2].midpoint(sorted[(sorted.len() - 1) / 2]);
    let nearer_by_ratio = middle < (low * high).sqrt().midpoint(low.midpoint(high));
    low > 0.0 && high >= low * LOG_SPAN && nearer_by_ratio
}

/// Colours are algorithms, and markers are engines.
fn throughput_against_delay(plan: &Plan, means: &Means) -> Chart {
    let all = &means.operating_points;
    let ccas: BTreeSet<&str> = all.iter().map(|point| point.cca.as_str()).collect();
    let mut chart = Chart::new("", "Mean RTT (ms)", "Throughput of a flow (Mbit/s)");
    for (colour, cca) in ccas.into_iter().enumerate() {
        for (engine, name) in plan.engines.iter().enumerate() {
            let own = all
                .iter()
                .filter(|point| point.engine == engine && point.cca == cca);
            let points: Vec<_> = own
                .map(|point| (point.rtt_s * 1e3, point.throughput_bps / 1e6))
                .collect();
            if !points.is_empty() {
                chart.add(
                    Series::points(format!("{cca}, {name}"), points)
                        .colour(colour)
                        .pattern(engine),
                );
            }
        }
    }
    chart
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_values_that_grow_by_ratio_get_a_logarithmic_axis() {
        assert!(is_geometric(&[0.5, 1.0, 2.0, 4.0, 8.0]));
        assert!(is_geometric(&[100.0, 1.0, 10.0]));
        assert!(!is_geometric(&[1.0, 4.0, 7.0, 10.0]));
        assert!(!is_geometric(&[0.0, 0.1, 1.0, 10.0]));
    }
}
