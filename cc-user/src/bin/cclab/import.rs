//! `cclab import`: measurements made elsewhere, as a result.

use std::path::{Path, PathBuf};

use cc_core::{fail, store::Inputs, summary::Summary, units};
use cc_model::import;
use cclab::report::{self, Table};
use serde_json::Value;

use crate::{destination::Destination, output::Output};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// iperf3 JSON, iperf2 CSV, `ss -tin` logs or Flent files, gzipped or not; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Take all figures from this time to the end, as a scenario does, and not from the files' totals
    #[arg(long, value_name = "TIME", value_parser = units::parse_time_s)]
    warmup: Option<f64>,
    /// Start every run at time zero, to overlay runs that were made at different times
    #[arg(long)]
    ignore_clocks: bool,
    /// The zone of times that name none, such as +02:00 [default: UTC]
    #[arg(long, value_name = "OFFSET", allow_hyphen_values = true, value_parser = import::utc_offset_s)]
    utc_offset: Option<f64>,
    /// The time between the snapshots of an ss log, where the log does not show it
    #[arg(long, value_name = "TIME", value_parser = units::parse_time_s)]
    interval: Option<f64>,
    #[command(flatten)]
    destination: Destination,
}

pub(crate) fn run(args: Args, output: Output) -> anyhow::Result<()> {
    if args.interval == Some(0.0) {
        fail!(Invalid, "--interval must be above zero");
    }
    let inputs = args.files.iter().fold(Inputs::default(), |inputs, file| {
        inputs.file(if file == "-" {
            Path::new("/dev/stdin")
        } else {
            file
        })
    });
    args.destination.claim(inputs)?;
    let mut options = import::Options::default();
    options.warmup_s = args.warmup;
    options.ignore_clocks = args.ignore_clocks;
    options.utc_offset_s = args.utc_offset;
    options.interval_s = args.interval;
    let mut outcome = import::read_files(&args.files, &options)?;
    for warning in &mut outcome.summary.warnings {
        *warning = crate::failure::with_flags(warning);
    }
    args.destination.save(&outcome)?;
    output.print(&outcome.summary, || text(&outcome.summary))
}

/// The summary, after each direction's total, which is the figure that iperf's users look for.
fn text(summary: &Summary) -> String {
    let mut totals = Table::new(["direction", "flows", "total goodput", "Jain index"]);
    let directions = summary.details.get("directions").and_then(Value::as_object);
    for (direction, figures) in directions.into_iter().flatten() {
        totals.row([
            direction.clone(),
            figures["flows"].to_string(),
            Table::cell(figures["goodput_bps"].as_f64(), units::show_rate),
            Table::cell(figures["jain"].as_f64(), |jain| format!("{jain:.3}")),
        ]);
    }
    let flows = report::summary_text(summary);
    match summary.flows.len() {
        1 => flows,
        _ => format!("{}\n\n{flows}", totals.to_string().trim_end()),
    }
}
