//! A sweep as tidy CSV: one table with a row for each run, and one each for flows and links.

use std::{fs, io, path::Path};

use cc_core::{
    summary::{FlowSummary, LinkSummary},
    text::csv_cell,
};

use super::{
    Folder,
    figures::{Metric, busiest_link, distinct},
};

type Column<T> = (&'static str, fn(&T) -> Option<f64>);

const FLOW_COLUMNS: [Column<FlowSummary>; 14] = [
    ("throughput_bps", |flow| flow.throughput_bps),
    ("goodput_bps", |flow| flow.goodput_bps),
    ("active_throughput_bps", |flow| flow.active_throughput_bps),
    ("sent_bps", |flow| flow.sent_bps),
    ("rtt_s", |flow| flow.rtt_s),
    ("jitter_s", |flow| flow.jitter_s),
    ("delay_s", |flow| flow.delay_s),
    ("delay_p50_s", |flow| flow.delay_p50_s),
    ("delay_p95_s", |flow| flow.delay_p95_s),
    ("delay_p99_s", |flow| flow.delay_p99_s),
    ("retransmitted_pkt", |flow| flow.retransmitted_pkt),
    ("completion_s", |flow| flow.completion_s),
    ("maxmin_bps", |flow| flow.maxmin_bps),
    ("harm", |flow| flow.harm),
];

const LINK_COLUMNS: [Column<LinkSummary>; 5] = [
    ("utilization", |link| link.utilization),
    ("loss", |link| link.loss),
    ("marked", |link| link.marked),
    ("queue_occupancy", |link| link.queue_occupancy),
    ("queue_delay_s", |link| link.queue_delay_s),
];

/// The columns that follow the swept keys in every table.
const RUN_COLUMNS: [&str; 4] = ["engine", "repeat", "seed", "valid"];

/// Writes `sweep.csv`, `detail/flows.csv` and `detail/links.csv` into `into`.
pub fn write_tables(folder: &Folder, into: &Path) -> io::Result<()> {
    let plan = folder.plan();
    let metrics = Metric::all(plan);
    let (names, cells): (Vec<_>, Vec<_>) = plan.axes.iter().map(|axis| axis.column()).unzip();
    let names = names.into_iter().map(|name| {
        if name == "seed" {
            "first_seed".to_owned()
        } else {
            name
        }
    });
    let mut reserved = vec!["run", "link", "warnings", "error", "flow", "cca"];
    reserved.extend(RUN_COLUMNS);
    reserved.extend(metrics.iter().map(|metric| metric.column.as_str()));
    reserved.extend(FLOW_COLUMNS.map(|column| column.0));
    reserved.extend(LINK_COLUMNS.map(|column| column.0));
    let names = distinct(names.collect(), &reserved);
    let start = |file: &str, own: Vec<&str>| -> io::Result<_> {
        let mut table = csv::Writer::from_path(into.join(file))?;
        table.write_field("run")?;
        for name in &names {
            table.write_field(name)?;
        }
        table.write_record(RUN_COLUMNS.into_iter().chain(own))?;
        Ok(table)
    };
    fs::create_dir_all(into.join("detail"))?;
    let figures = metrics.iter().map(|metric| metric.column.as_str());
    let mut runs = start(
        "sweep.csv",
        figures.chain(["link", "warnings", "error"]).collect(),
    )?;
    let figures = FLOW_COLUMNS.map(|column| column.0);
    let mut flows = start(
        "detail/flows.csv",
        [&["flow", "cca"][..], &figures].concat(),
    )?;
    let figures = LINK_COLUMNS.map(|column| column.0);
    let mut links = start("detail/links.csv", [&["link"][..], &figures].concat())?;

    for (run, record) in folder.records() {
        let summary = record.summary.as_ref();
        let seed = summary.and_then(|summary| summary.seed);
        let mut key = vec![run.id.clone()];
        key.extend(
            cells
                .iter()
                .zip(plan.place(run.cell))
                .map(|(cells, at)| cells[at].clone()),
        );
        key.extend([
            csv_cell(&plan.engines[run.engine]),
            run.repeat.to_string(),
            show(seed),
            record.is_valid().to_string(),
        ]);
        let row = |own: Vec<String>| [key.clone(), own].concat();

        let figures = metrics
            .iter()
            .map(|metric| show(summary.and_then(|run| metric.of(run))));
        let notes = [
            summary.and_then(busiest_link).map(|link| link.name.clone()),
            summary.map(|summary| summary.warnings.join("; ")),
            record.error.as_ref().map(|error| error.replace('\n', " ")),
        ];
        let notes = notes.map(|note| csv_cell(&note.unwrap_or_default()));
        runs.write_record(row(figures.chain(notes).collect()))?;
        for flow in summary.iter().flat_map(|summary| &summary.flows) {
            let names = [&flow.name, flow.cca.as_deref().unwrap_or_default()].map(csv_cell);
            let figures = FLOW_COLUMNS.map(|(_, of)| show(of(flow)));
            flows.write_record(row([&names[..], &figures].concat()))?;
        }
        for link in summary.iter().flat_map(|summary| &summary.links) {
            let figures = LINK_COLUMNS.map(|(_, of)| show(of(link)));
            links.write_record(row([&[csv_cell(&link.name)][..], &figures].concat()))?;
        }
    }
    [runs, flows, links]
        .iter_mut()
        .try_for_each(csv::Writer::flush)
}

/// What is unknown is an empty cell, which pandas and R both read as missing.
fn show(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}
