//! Scherrer et al., "Model-Based Insights on the Performance, Fairness, and Stability of BBR".

mod claims;
mod grid;
mod traces;

use cc_core::{Result, units};

use self::{
    claims::Grids,
    grid::{
        BBR1, BBR1_MIXED, BBR2, BBR2_MIXED, DEEP_BUFFERS, DROP_TAIL, FOUR_BDP, GRID, JITTER,
        LOSS_BASED, ONE_BDP, RED, SEVEN_BDP, SHORT_RTT, WITH_BBR1, WITHOUT_BBR1,
    },
};
use super::{
    bench::Bench,
    findings::{Filter, Findings, JAIN, LOSS, Metric, OCCUPANCY, QUEUE_DELAY, UTILIZATION},
    report::Report,
    source::Source,
};
use crate::report::{Chart, Figure, Series, Table};

/// Figures 6-10 and 13-17 in order: each metric with its axis label and its factor.
const AGGREGATES: [(Metric, &str, f64); 5] = [
    (JAIN, "Jain index", 1.0),
    (LOSS, "Loss (%)", 100.0),
    (OCCUPANCY, "Buffer occupancy (%)", 100.0),
    (UTILIZATION, "Utilization (%)", 100.0),
    (JITTER, "Jitter (ms)", 1e3),
];

/// What is measured, what the paper says of it, and the points of the grid that it is the mean of.
#[rustfmt::skip]
const MEANS: [(&str, &str, Metric, &Filter); 18] = [
    ("1: loss of BBRv1, drop-tail, 1 BDP", "up to 0.2", LOSS, &[BBR1, DROP_TAIL, ONE_BDP]),
    ("1: loss of BBRv1, drop-tail, 7 BDP", "lower", LOSS, &[BBR1, DROP_TAIL, SEVEN_BDP]),
    ("1: loss of BBRv1, RED", "up to 0.2", LOSS, &[BBR1, RED]),
    ("1: loss without BBRv1", "about 0.01", LOSS, &[WITHOUT_BBR1]),
    ("2: Jain, BBRv1 and loss-based, drop-tail, 1 BDP", "near 0.5",
        JAIN, &[BBR1_MIXED, DROP_TAIL, ONE_BDP]),
    ("2: Jain, BBRv1 and loss-based, drop-tail, 7 BDP", "higher",
        JAIN, &[BBR1_MIXED, DROP_TAIL, SEVEN_BDP]),
    ("2: Jain, BBRv1 and loss-based, RED", "near 0.5", JAIN, &[BBR1_MIXED, RED]),
    ("3: utilization with BBRv1", "1", UTILIZATION, &[WITH_BBR1]),
    ("3: occupancy of BBRv1, drop-tail", "most", OCCUPANCY, &[BBR1, DROP_TAIL]),
    ("3: occupancy of BBRv1, RED", "significant", OCCUPANCY, &[BBR1, RED]),
    ("4: occupancy of BBRv2, drop-tail", "below BBRv1", OCCUPANCY, &[BBR2, DROP_TAIL]),
    ("4: Jain, BBRv2 and loss-based, drop-tail", "fair", JAIN, &[BBR2_MIXED, DROP_TAIL]),
    ("4: utilization of BBRv2, drop-tail", "0.97 or more", UTILIZATION, &[BBR2, DROP_TAIL]),
    ("5: occupancy of BBRv2, drop-tail, 4 BDP", "lowest", OCCUPANCY, &[BBR2, DROP_TAIL, FOUR_BDP]),
    ("5: occupancy of BBRv2, drop-tail, 7 BDP", "higher",
        OCCUPANCY, &[BBR2, DROP_TAIL, SEVEN_BDP]),
    ("6: Jain, BBRv2 and loss-based, RED", "unfair", JAIN, &[BBR2_MIXED, RED]),
    ("Figure 6: Jain of BBRv1, drop-tail, 7 BDP", "low in the model only",
        JAIN, &[BBR1, DROP_TAIL, SEVEN_BDP]),
    ("Figure 9: utilization of CUBIC and Reno, RED", "high", UTILIZATION, &[LOSS_BASED, RED]),
];

pub(super) fn reproduce(mut bench: Bench) -> Result<Report> {
    let models = [Source::PaperModel, Source::LinuxModel, Source::Simulator];
    let grids = Grids {
        main: bench.sweep(&GRID, &models)?,
        short_rtt: bench.sweep(&SHORT_RTT, &models)?,
    };
    // The paper's model has no BBRv3.
    let deep = bench.sweep(&DEEP_BUFFERS, &[Source::LinuxModel, Source::Simulator])?;
    let traces = traces::figures(&mut bench)?;

    let mut report = bench.into_report();
    report.judge(&claims::claims(), &grids, &grids.main.sources);
    report.page.heading("Means");
    let means = means(&grids.main, !report.is_quick());
    report.headline("Insights, as means over the grid of Figures 6-10", means);
    report.headline(
        "Queueing delay of ten flows as the buffer deepens",
        bufferbloat(&deep),
    );
    for (heading, name, figure) in traces {
        report.page.heading(&heading).plot(&name, figure);
    }
    for (findings, first) in [(&grids.main, 6), (&grids.short_rtt, 13)] {
        for (number, aggregate) in (first..).zip(AGGREGATES) {
            report
                .page
                .heading(&format!("Figure {number}: {}", aggregate.1))
                .plot(
                    &format!("figure-{number}"),
                    aggregate_figure(findings, aggregate),
                );
        }
    }
    Ok(report)
}

fn means(grid: &Findings, beside_paper: bool) -> Table {
    let labels = grid.sources.iter().map(|source| source.label());
    let mut table = Table::new(["insight", "paper"].into_iter().chain(labels));
    for (what, paper, metric, filter) in MEANS.into_iter().filter(|row| grid.covers(row.3)) {
        let paper = if beside_paper { paper } else { Table::UNKNOWN };
        let cell = |&source: &Source| {
            grid.mean(source, filter, metric)
                .cell(|it| format!("{it:.3}"))
        };
        let head = [what, paper].map(str::to_owned);
        table.row(head.into_iter().chain(grid.sources.iter().map(cell)));
    }
    table
}

fn bufferbloat(deep: &Findings) -> Table {
    let buffers = deep.values("link.buffer");
    let mut table = Table::new(["algorithm", "on"].iter().chain(&buffers));
    for cca in deep.values("mix") {
        for source in &deep.sources {
            let delay = |buffer: &&str| {
                deep.mean(
                    *source,
                    &[("mix", &[cca]), ("link.buffer", &[buffer])],
                    QUEUE_DELAY,
                )
            };
            let cells = buffers
                .iter()
                .map(|buffer| delay(buffer).cell(units::show_time));
            table.row(
                [cca, source.label()]
                    .map(str::to_owned)
                    .into_iter()
                    .chain(cells),
            );
        }
    }
    table
}

/// A row for each source and a column for each queue, with a line for each mix.
fn aggregate_figure(findings: &Findings, (metric, label, factor): (Metric, &str, f64)) -> Figure {
    let panel = |source: Source, queue: &str| {
        let mut chart = Chart::new(
            format!("{}, {queue}", source.label()),
            "Buffer (packets)",
            label,
        );
        for (at, mix) in findings.values("case").into_iter().enumerate() {
            let points = findings
                .values("link.buffer")
                .into_iter()
                .filter_map(|buffer| {
                    let filter: &Filter = &[
                        ("case", &[mix]),
                        ("link.queue", &[queue]),
                        ("link.buffer", &[buffer]),
                    ];
                    Some((
                        units::parse_packets(buffer).ok()?,
                        factor * findings.mean(source, filter, metric).value?,
                    ))
                });
            chart.add(Series::marked(mix, points).pattern(at % 3));
        }
        chart.tight_y()
    };
    let queues = findings.values("link.queue");
    let panels = findings
        .sources
        .iter()
        .flat_map(|source| queues.iter().map(|queue| panel(*source, queue)));
    Figure::grid(2, panels.filter(|chart| !chart.is_empty()))
}
