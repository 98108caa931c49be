//! Scherrer et al., "Model-Based Insights on the Performance, Fairness, and Stability of BBR".

use crate::progress::Bar;
use cc_core::{Outcome, experiment::Experiment, units};
use cclab::lab::{Engine, Fluid, Model, Simulator};
use cclab::report::{self, Chart, Figure, Named, Page, Series, Table};

use super::{
    bench::{Bench, Shipped},
    edit::Part,
    findings::{
        Filter, Findings, JAIN, LINUX_MODEL, LOSS, Metric, OCCUPANCY, PAPER_MODEL, SIMULATOR,
        SOCKETS, Source, UTILIZATION,
    },
};

const GRID: Shipped = Shipped {
    name: "grid",
    source: include_str!("../../../../../testbed/scenarios/scherrer/grid.toml"),
    quick: Part {
        only: &[("case", &["bbr1/cubic"]), ("link.buffer", &["83pkt"])],
        time_scale: 0.3,
        repeat: 1,
    },
    on_sockets: Some(Part {
        repeat: 3,
        ..Part::WHOLE
    }),
};
const SHORT_RTT: Shipped = Shipped {
    name: "short-rtt",
    source: include_str!("../../../../../testbed/scenarios/scherrer/short-rtt.toml"),
    quick: Part {
        only: &[("case", &["bbr2"]), ("link.buffer", &["42pkt"])],
        time_scale: 0.2,
        repeat: 1,
    },
    on_sockets: None,
};
const DEEP_BUFFERS: Shipped = Shipped {
    name: "deep-buffers",
    source: include_str!("../../../../../testbed/scenarios/scherrer/deep-buffers.toml"),
    quick: Part {
        only: &[("link.buffer", &["581pkt"])],
        time_scale: 0.2,
        repeat: 1,
    },
    on_sockets: Some(Part {
        repeat: 3,
        ..Part::WHOLE
    }),
};
const SINGLE_FLOW: Shipped = Shipped {
    name: "single-flow",
    source: include_str!("../../../../../testbed/scenarios/scherrer/single-flow.toml"),
    quick: Part {
        only: &[("mix", &["bbr1"]), ("link.queue", &["droptail"])],
        time_scale: 0.05,
        repeat: 1,
    },
    on_sockets: None,
};
const COMPETITION: Shipped = Shipped {
    name: "competition",
    source: include_str!("../../../../../testbed/scenarios/scherrer/competition.toml"),
    quick: Part {
        time_scale: 0.1,
        ..Part::WHOLE
    },
    on_sockets: None,
};
/// Long enough for one ProbeRTT of BBRv1.
const TRACE_ON_SOCKETS_S: f64 = 12.0;

const JITTER: Metric = |summary| {
    summary
        .flows
        .iter()
        .map(|flow| Some(flow.jitter_s? / summary.flows.len() as f64))
        .sum()
};
const QUEUE_DELAY: Metric = |summary| summary.links.first()?.queue_delay_s;
/// Figures 6-10 and 13-17 in order: each metric with its axis label and its factor.
const AGGREGATES: [(Metric, &str, f64); 5] = [
    (JAIN, "Jain index", 1.0),
    (LOSS, "Loss (%)", 100.0),
    (OCCUPANCY, "Buffer occupancy (%)", 100.0),
    (UTILIZATION, "Utilization (%)", 100.0),
    (JITTER, "Jitter (ms)", 1e3),
];

const DROP_TAIL: (&str, &[&str]) = ("link.queue", &["droptail"]);
const RED: (&str, &[&str]) = ("link.queue", &["red-linear"]);
const ONE_BDP: (&str, &[&str]) = ("link.buffer", &["83pkt"]);
const FOUR_BDP: (&str, &[&str]) = ("link.buffer", &["332pkt"]);
const SEVEN_BDP: (&str, &[&str]) = ("link.buffer", &["581pkt"]);
const BBR1: (&str, &[&str]) = ("case", &["bbr1"]);
const BBR2: (&str, &[&str]) = ("case", &["bbr2"]);
const LOSS_BASED: (&str, &[&str]) = ("case", &["cubic/reno"]);
const BBR1_MIXED: (&str, &[&str]) = ("case", &["bbr1/cubic", "bbr1/reno"]);
const BBR2_MIXED: (&str, &[&str]) = ("case", &["bbr2/cubic", "bbr2/reno"]);
const WITH_BBR1: (&str, &[&str]) = ("case", &["bbr1", "bbr1/bbr2", "bbr1/cubic", "bbr1/reno"]);
const WITHOUT_BBR1: (&str, &[&str]) = ("case", &["bbr2", "bbr2/cubic", "bbr2/reno", "cubic/reno"]);

/// What is measured, what the paper says of it, and the points of the grid that it is the mean of.
const CLAIMS: [(&str, &str, Metric, &Filter); 18] = [
    (
        "1: loss of BBRv1, drop-tail, 1 BDP",
        "up to 0.2",
        LOSS,
        &[BBR1, DROP_TAIL, ONE_BDP],
    ),
    (
        "1: loss of BBRv1, drop-tail, 7 BDP",
        "lower",
        LOSS,
        &[BBR1, DROP_TAIL, SEVEN_BDP],
    ),
    ("1: loss of BBRv1, RED", "up to 0.2", LOSS, &[BBR1, RED]),
    ("1: loss without BBRv1", "about 0.01", LOSS, &[WITHOUT_BBR1]),
    (
        "2: Jain, BBRv1 and loss-based, drop-tail, 1 BDP",
        "near 0.5",
        JAIN,
        &[BBR1_MIXED, DROP_TAIL, ONE_BDP],
    ),
    (
        "2: Jain, BBRv1 and loss-based, drop-tail, 7 BDP",
        "higher",
        JAIN,
        &[BBR1_MIXED, DROP_TAIL, SEVEN_BDP],
    ),
    (
        "2: Jain, BBRv1 and loss-based, RED",
        "near 0.5",
        JAIN,
        &[BBR1_MIXED, RED],
    ),
    ("3: utilization with BBRv1", "1", UTILIZATION, &[WITH_BBR1]),
    (
        "3: occupancy of BBRv1, drop-tail",
        "most",
        OCCUPANCY,
        &[BBR1, DROP_TAIL],
    ),
    (
        "3: occupancy of BBRv1, RED",
        "significant",
        OCCUPANCY,
        &[BBR1, RED],
    ),
    (
        "4: occupancy of BBRv2, drop-tail",
        "below BBRv1",
        OCCUPANCY,
        &[BBR2, DROP_TAIL],
    ),
    (
        "4: Jain, BBRv2 and loss-based, drop-tail",
        "fair",
        JAIN,
        &[BBR2_MIXED, DROP_TAIL],
    ),
    (
        "4: utilization of BBRv2, drop-tail",
        "0.97 or more",
        UTILIZATION,
        &[BBR2, DROP_TAIL],
    ),
    (
        "5: occupancy of BBRv2, drop-tail, 4 BDP",
        "lowest",
        OCCUPANCY,
        &[BBR2, DROP_TAIL, FOUR_BDP],
    ),
    (
        "5: occupancy of BBRv2, drop-tail, 7 BDP",
        "higher",
        OCCUPANCY,
        &[BBR2, DROP_TAIL, SEVEN_BDP],
    ),
    (
        "6: Jain, BBRv2 and loss-based, RED",
        "unfair",
        JAIN,
        &[BBR2_MIXED, RED],
    ),
    (
        "Figure 6: Jain of BBRv1, drop-tail, 7 BDP",
        "low in the model only",
        JAIN,
        &[BBR1, DROP_TAIL, SEVEN_BDP],
    ),
    (
        "Figure 9: utilization of CUBIC and Reno, RED",
        "high",
        UTILIZATION,
        &[LOSS_BASED, RED],
    ),
];

pub fn reproduce(bench: &mut Bench) -> anyhow::Result<()> {
    let models = [PAPER_MODEL, LINUX_MODEL, SIMULATOR];
    let grid = bench.sweep(&GRID, &models)?;
    let short_rtt = bench.sweep(&SHORT_RTT, &models)?;
    // The paper's model has no BBRv3.
    let deep = bench.sweep(&DEEP_BUFFERS, &[LINUX_MODEL, SIMULATOR])?;

    let mut page = Page::new("Scherrer et al., reproduced");
    bench.headline(
        &mut page,
        "Insights, as means over the grid of Figures 6-10",
        claims(&grid),
    );
    bench.headline(
        &mut page,
        "Queueing delay of ten flows as the buffer deepens",
        bufferbloat(&deep),
    );
    traces(bench, &mut page)?;
    for (findings, first) in [(&grid, 6), (&short_rtt, 13)] {
        for (number, aggregate) in (first..).zip(AGGREGATES) {
            page.heading(&format!("Figure {number}: {}", aggregate.1));
            page.plot(
                &format!("figure-{number}"),
                aggregate_figure(findings, aggregate),
            );
        }
    }
    bench.publish(&page)
}

fn claims(grid: &Findings) -> Table {
    let mut table = Table::new(
        ["insight", "paper"]
            .into_iter()
            .chain(grid.sources.iter().map(|source| source.label)),
    );
    for (what, paper, metric, filter) in CLAIMS.into_iter().filter(|claim| grid.covers(claim.3)) {
        let cell = |source: &Source| {
            Table::cell(grid.mean(*source, filter, metric), |mean| {
                format!("{mean:.3}")
            })
        };
        table.row(
            [what, paper]
                .map(str::to_owned)
                .into_iter()
                .chain(grid.sources.iter().map(cell)),
        );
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
                .map(|buffer| Table::cell(delay(buffer), units::show_time));
            table.row(
                [cca, source.label]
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
            format!("{}, {queue}", source.label),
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
                        factor * findings.mean(source, filter, metric)?,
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

/// A scenario's traces: on sockets if asked for and otherwise simulated, then in both models.
fn trace(
    bench: &Bench,
    name: &str,
    scenario: &Experiment,
) -> anyhow::Result<Vec<(&'static str, Outcome)>> {
    let packets = if bench.sockets {
        let short = scenario.edit(|spec| {
            let duration_s = spec.duration_s.min(TRACE_ON_SOCKETS_S);
            spec.duration_s = duration_s;
            spec.flows
                .iter_mut()
                .for_each(|flow| flow.stop_s = duration_s);
        })?;
        (SOCKETS.label, bench.measure(name, &short)?)
    } else {
        (
            SIMULATOR.label,
            Simulator::default().run(scenario, &mut Bar)?,
        )
    };
    let mut paper = Fluid::new(Model::Paper);
    paper.variables = true;
    Ok(vec![
        packets,
        (PAPER_MODEL.label, paper.run(scenario, &mut Bar)?),
        (LINUX_MODEL.label, Fluid::default().run(scenario, &mut Bar)?),
    ])
}

fn labelled<'a>(traces: &'a [(&'static str, Outcome)]) -> Vec<Named<'a>> {
    traces
        .iter()
        .map(|(label, outcome)| (*label, outcome))
        .collect()
}

fn traces(bench: &Bench, page: &mut Page) -> anyhow::Result<()> {
    for scenario in bench.scenarios(&COMPETITION, Part::WHOLE)? {
        let traces = trace(bench, COMPETITION.name, &scenario)?;
        page.heading("Figure 1: Reno against BBRv1")
            .plot("figure-1", report::plots::rate(&labelled(&traces)));
    }
    let scenarios = bench.scenarios(&SINGLE_FLOW, Part::WHOLE)?;
    for (cca, number) in [("bbr1", 4), ("bbr2", 5), ("reno", 11), ("cubic", 12)] {
        let mut columns = Vec::new();
        for scenario in scenarios
            .iter()
            .filter(|scenario| scenario.flows[0].cca.to_string() == cca)
        {
            let queue = scenario.links[0].queue.name();
            let traces = trace(bench, &format!("{cca}-{queue}"), scenario)?;
            let results = labelled(&traces);
            if columns.is_empty() && cca.starts_with("bbr") {
                page.heading(&format!(
                    "Figure 2: the variables of the paper's model of {cca}"
                ));
                page.plot(
                    &format!("figure-2-{cca}"),
                    Figure::grid(2, report::plots::variables(&results)),
                );
            }
            let charts = [
                report::plots::rate,
                report::plots::queue,
                report::plots::loss,
                report::plots::rtt,
            ];
            columns.push(charts.map(|chart| chart(&results).titled(queue)));
        }
        if !columns.is_empty() {
            let by_row =
                (0..4).flat_map(|row| columns.iter().map(move |column| column[row].clone()));
            page.heading(&format!("Figure {number}: one flow of {cca}"));
            page.plot(
                &format!("figure-{number}"),
                Figure::grid(columns.len(), by_row),
            );
        }
    }
    Ok(())
}
