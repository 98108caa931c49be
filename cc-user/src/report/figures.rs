//! A summary's figures as tables.

use std::collections::BTreeMap;

use cc_core::{
    summary::{FlowSummary, LinkSummary, Summary},
    units::{show_number, show_rate, show_share, show_time},
};

use super::Table;

/// More flows than this would scroll the rest out of a terminal.
const TERMINAL_FLOWS: usize = 40;

/// How a kind of figure and a difference of two such figures are shown.
#[derive(Clone, Copy)]
enum Kind {
    Index,
    Share,
    Rate,
    Time,
}

impl Kind {
    fn show(self, value: f64) -> String {
        match self {
            Self::Index if value < 10.0 => format!("{value:.3}"),
            Self::Index => show_number(value),
            Self::Share => show_share(value),
            Self::Rate => show_rate(value),
            Self::Time => show_time(value),
        }
    }

    fn difference(self, value: f64, reference: f64) -> String {
        let difference = value - reference;
        match self {
            Self::Index => format!("{difference:+.3}"),
            Self::Share => format!("{:+.2} points", 100.0 * difference),
            Self::Rate if reference > 0.0 => format!("{:+.1}%", 100.0 * difference / reference),
            _ => format!(
                "{}{}",
                if difference < 0.0 { '-' } else { '+' },
                self.show(difference.abs())
            ),
        }
    }
}

/// One figure of a summary, a link or a flow.
struct Metric<T> {
    label: &'static str,
    /// Its field in `summary.json`.
    key: &'static str,
    kind: Kind,
    get: fn(&T) -> Option<f64>,
}

macro_rules! metrics {
    ($($label:literal $field:ident $kind:ident),+) => {
        [$(Metric {
            label: $label,
            key: stringify!($field),
            kind: Kind::$kind,
            get: |of| of.$field,
        }),+]
    };
}

const OVERALL: [Metric<Summary>; 3] = metrics![
    "Jain index" jain Index,
    "throughput ratio" throughput_ratio Index,
    "time to converge" convergence_s Time
];
const LINK: [Metric<LinkSummary>; 4] = metrics![
    "utilization" utilization Share,
    "loss" loss Share,
    "queue occupancy" queue_occupancy Share,
    "queueing delay" queue_delay_s Time
];
const FLOW: [Metric<FlowSummary>; 4] = metrics![
    "throughput" throughput_bps Rate,
    "goodput" goodput_bps Rate,
    "RTT" rtt_s Time,
    "completed in" completion_s Time
];
const DELAY: [Metric<FlowSummary>; 6] = metrics![
    "one-way delay" delay_s Time,
    "median" delay_p50_s Time,
    "95th" delay_p95_s Time,
    "99th" delay_p99_s Time,
    "jitter" jitter_s Time,
    "harm" harm Share
];

impl<T> Metric<T> {
    fn cell(&self, of: &T, ci95: &BTreeMap<String, f64>) -> String {
        let value = Table::cell((self.get)(of), |value| self.kind.show(value));
        match ci95.get(self.key) {
            Some(half_width) => format!("{value} ± {}", self.kind.show(*half_width)),
            None => value,
        }
    }
}

fn header<T>(first: &[&'static str], metrics: &[Metric<T>], last: &[&'static str]) -> Table {
    let labels = metrics.iter().map(|metric| &metric.label);
    Table::new(first.iter().chain(labels).chain(last))
}

pub(super) fn links(summary: &Summary) -> Table {
    let mut table = header(&["link"], &LINK, &["ECN-marked"]);
    for link in &summary.links {
        let cells = LINK.iter().map(|metric| metric.cell(link, &link.ci95));
        let marked = Table::cell(link.marked.filter(|share| *share > 0.0), show_share);
        table.row([link.name.clone()].into_iter().chain(cells).chain([marked]));
    }
    table.known_columns()
}

pub(super) fn flows(summary: &Summary, most: usize) -> Table {
    let mut table = header(&["flow", "algorithm"], &FLOW, &["max-min rate", "off by"]);
    for flow in summary.flows.iter().take(most) {
        let names = [
            flow.name.clone(),
            flow.cca.clone().unwrap_or(Table::UNKNOWN.to_owned()),
        ];
        let off = flow
            .throughput_bps
            .zip(flow.maxmin_bps)
            .map(|(got, fair)| Kind::Rate.difference(got, fair));
        let fair = [
            Table::cell(flow.maxmin_bps, show_rate),
            off.unwrap_or(Table::UNKNOWN.to_owned()),
        ];
        table.row(
            names
                .into_iter()
                .chain(FLOW.iter().map(|metric| metric.cell(flow, &flow.ci95)))
                .chain(fair),
        );
    }
    table.known_columns()
}

pub(super) fn delays(summary: &Summary, most: usize) -> Table {
    let mut table = header(&["flow"], &DELAY, &[]);
    for flow in summary
        .flows
        .iter()
        .take(most)
        .filter(|flow| flow.delay_s.or(flow.jitter_s).is_some())
    {
        table.row(
            [flow.name.clone()]
                .into_iter()
                .chain(DELAY.iter().map(|metric| metric.cell(flow, &flow.ci95))),
        );
    }
    table.known_columns()
}

pub(super) fn overall(summary: &Summary) -> String {
    let known = OVERALL
        .iter()
        .filter(|metric| (metric.get)(summary).is_some());
    let parts: Vec<String> = known
        .map(|metric| format!("{} {}", metric.label, metric.cell(summary, &summary.ci95)))
        .collect();
    parts.join(", ")
}

/// Each figure of several results side by side, with each one's error against the first.
pub(super) fn side_by_side(results: &[(&str, &Summary)], most: usize) -> Table {
    let heads = results
        .iter()
        .enumerate()
        .flat_map(|(at, (label, _))| [Some(*label), (at > 0).then_some("error")]);
    let mut table = Table::new([""].into_iter().chain(heads.flatten()));
    let summaries = || results.iter().map(|(_, summary)| *summary);
    let count = |len: fn(&Summary) -> usize| summaries().map(len).max().unwrap_or(0);

    let link_count = count(|summary| summary.links.len());
    for at in 0..link_count.min(most) {
        let links: Vec<_> = summaries()
            .map(|summary| summary.links.get(at).map(|link| (link, &link.ci95)))
            .collect();
        let name = links
            .iter()
            .flatten()
            .next()
            .filter(|_| link_count > 1)
            .map_or("", |(link, _)| &link.name);
        LINK.iter()
            .for_each(|metric| compare(&mut table, name, metric, &links));
    }
    let wholes: Vec<_> = summaries()
        .map(|summary| Some((summary, &summary.ci95)))
        .collect();
    compare(&mut table, "", &OVERALL[0], &wholes);
    for metric in &FLOW {
        // Goodput says nothing new unless a result lacks throughput, as an iperf file does.
        let known = |summary: &Summary| {
            summary
                .flows
                .iter()
                .all(|flow| flow.throughput_bps.is_some())
        };
        if metric.key == "goodput_bps" && summaries().all(known) {
            continue;
        }
        for at in 0..count(|summary| summary.flows.len()).min(most) {
            let flows: Vec<_> = summaries()
                .map(|summary| summary.flows.get(at).map(|flow| (flow, &flow.ci95)))
                .collect();
            let name = flows
                .iter()
                .flatten()
                .next()
                .map_or("", |(flow, _)| &flow.name);
            compare(&mut table, name, metric, &flows);
        }
    }
    table
}

fn compare<T>(
    table: &mut Table,
    owner: &str,
    metric: &Metric<T>,
    each: &[Option<(&T, &BTreeMap<String, f64>)>],
) {
    let values: Vec<Option<f64>> = each
        .iter()
        .map(|one| (metric.get)(one.as_ref()?.0))
        .collect();
    if values.iter().all(Option::is_none) {
        return;
    }
    let mut cells = vec![format!("{owner} {}", metric.label).trim().to_owned()];
    for (at, one) in each.iter().enumerate() {
        cells.push(one.map_or(Table::UNKNOWN.to_owned(), |(of, ci95)| {
            metric.cell(of, ci95)
        }));
        if at > 0 {
            let error = values[at]
                .zip(values[0])
                .map(|(value, first)| metric.kind.difference(value, first));
            cells.push(error.unwrap_or(Table::UNKNOWN.to_owned()));
        }
    }
    table.row(cells);
}

/// Where a result comes from, in a line.
pub(super) fn origin(summary: &Summary) -> String {
    let parts = [
        Some(
            summary
                .model
                .as_ref()
                .map_or(summary.engine.clone(), |model| {
                    format!("{} model `{model}`", summary.engine)
                }),
        ),
        summary
            .kernel
            .as_ref()
            .map(|kernel| format!("kernel {kernel}")),
        summary
            .from_s
            .zip(summary.to_s)
            .map(|(from_s, to_s)| format!("from {} to {}", show_time(from_s), show_time(to_s))),
        (summary.runs > 1).then(|| {
            format!(
                "mean of {} runs with 95% confidence intervals",
                summary.runs
            )
        }),
        (!summary.valid).then(|| "NOT VALID".to_owned()),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

fn paragraphs(parts: impl IntoIterator<Item = String>) -> String {
    let parts: Vec<String> = parts
        .into_iter()
        .filter(|part| !part.is_empty())
        .map(|part| part.trim_end().to_owned())
        .collect();
    parts.join("\n\n")
}

fn shown(table: Table) -> String {
    if table.is_empty() {
        String::new()
    } else {
        table.to_string()
    }
}

pub(super) fn left_out(summary: &Summary, most: usize) -> String {
    match summary.flows.len().saturating_sub(most) {
        0 => String::new(),
        more => format!("{more} more flows are in the summary's JSON."),
    }
}

fn notes<'a>(label: &'a str, summary: &'a Summary) -> impl Iterator<Item = String> + 'a {
    summary.warnings.iter().map(move |warning| {
        format!(
            "warning{label}: {}\n",
            warning.replace(char::is_control, " ")
        )
    })
}

/// A summary for the terminal, with its warnings.
pub fn summary_text(summary: &Summary) -> String {
    paragraphs([
        origin(summary),
        shown(links(summary)),
        shown(flows(summary, TERMINAL_FLOWS)),
        left_out(summary, TERMINAL_FLOWS),
        overall(summary),
        notes("", summary).collect(),
    ])
}

/// Named summaries side by side for the terminal, with their errors against the first.
pub fn comparison_text(results: &[(&str, &Summary)]) -> String {
    let warnings = results
        .iter()
        .map(|(label, summary)| notes(&format!(" ({label})"), summary).collect::<String>());
    paragraphs([
        results
            .iter()
            .map(|(label, summary)| format!("{label}: {}\n", origin(summary)))
            .collect(),
        shown(side_by_side(results, TERMINAL_FLOWS / 2)),
        results
            .first()
            .map(|(_, first)| left_out(first, TERMINAL_FLOWS / 2))
            .unwrap_or_default(),
        warnings.collect(),
    ])
}
