//! `cclab run`: measure, predict, compare and report.

use std::path::PathBuf;

use cc_model::{fluid, metrics::Difference, scenario::Scenario, store};
use cclab::report;
use serde_json::json;

use crate::{
    destination::{self, Destination},
    engine::{self, Engine, network},
    output::Output,
};

const BUILT_IN: &str = include_str!("../../../../testbed/scenarios/dumbbell.toml");

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The scenario file; without it, a built-in dumbbell
    scenario: Option<PathBuf>,
    /// Where to run it
    #[arg(
        long,
        value_enum,
        default_value_t,
        ignore_case = true,
        value_name = "ENGINE"
    )]
    on: Engine,
    /// The fluid model that predicts it: linux, paper or mwli
    #[arg(long, default_value_t)]
    model: fluid::Model,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    network: network::Options,
}

pub fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let scenario = match &args.scenario {
        Some(path) => Scenario::load(path)?,
        None => Scenario::parse(BUILT_IN)?,
    };
    let stem = args
        .scenario
        .as_deref()
        .and_then(|path| path.file_stem()?.to_str())
        .unwrap_or("dumbbell");
    args.destination.check()?;

    let (mut measured, runs) = engine::run_repeated(args.on, &scenario, &args.network)?;
    // The model waits its turn, since it would take a core from the measurement.
    let options = fluid::Options {
        model: args.model,
        ..fluid::Options::default()
    };
    let predicted = engine::predict(&scenario, &options)
        .map_err(|why| {
            measured
                .summary
                .warnings
                .push(format!("there is no prediction: {why}"))
        })
        .ok();

    let mut results = vec![(destination::label(&measured), &measured)];
    results.extend(predicted.iter().map(|predicted| ("predicted", predicted)));
    let saved = args.destination.or_numbered(stem).and_then(|destination| {
        destination.write(|folder| {
            store::write(folder, &measured)?;
            if runs.len() > 1 {
                std::fs::write(
                    folder.join("runs.json"),
                    serde_json::to_string_pretty(&runs)?,
                )?;
            }
            if let Some(predicted) = &predicted {
                store::write(&folder.join(store::PREDICTED), predicted)?;
            }
            report::write_report(folder, &results)?;
            Ok(())
        })
    });

    // The figures are printed even if they could not be saved, so that the run is not lost.
    let predicted = predicted.as_ref().map(|predicted| &predicted.summary);
    let error = predicted.map(|predicted| Difference::between(predicted, &measured.summary));
    let summaries: Vec<_> = results
        .iter()
        .map(|(label, outcome)| (*label, &outcome.summary))
        .collect();
    output.print(
        &json!({"measured": measured.summary, "predicted": predicted, "error": error}),
        || match predicted {
            Some(_) => report::comparison_text(&summaries),
            None => report::summary_text(&measured.summary),
        },
    )?;
    saved
}
