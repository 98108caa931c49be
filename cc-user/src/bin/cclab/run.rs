//! `cclab run`: measure, predict, compare and report.

use std::{
    path::{Path, PathBuf},
    sync::mpsc,
    time::Duration,
};

use cc_model::{
    BadInput, Outcome, fluid,
    metrics::Difference,
    scenario::Scenario,
    store::{self, Inputs},
    summary::Summary,
};
use cclab::report;
use serde_json::json;

use crate::{
    destination::{self, Destination},
    engine::{self, Engine, network},
    interrupt,
    output::Output,
};

const BUILT_IN: &str = include_str!("../../../../testbed/scenarios/dumbbell.toml");
/// A prediction that ends this soon is saved with the measurement, so that one report is drawn.
const PROMPT: Duration = Duration::from_millis(500);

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
    /// Only measure, and make no prediction
    #[arg(long)]
    no_predict: bool,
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
    let inputs = args
        .scenario
        .iter()
        .fold(Inputs::default(), |inputs, path| inputs.scenario(path));
    let destination = &args.destination;
    destination.claim_or_number(stem, inputs)?;

    let (mut measured, runs) = engine::run_repeated(args.on, &scenario, &args.network)?;
    let options = fluid::Options {
        model: args.model,
        ..fluid::Options::default()
    };
    let scenario = measured.scenario_as_run().unwrap_or(scenario);
    let (predicted, saved) = std::thread::scope(|scope| {
        let (sender, prediction) = mpsc::channel();
        let saver = scope.spawn(|| save_both(destination, &mut measured, &runs, prediction));
        if !args.no_predict {
            // The model waits its turn, since it would take a core from the measurement.
            let _ = sender.send(engine::predict(&scenario, &options));
        }
        drop(sender);
        saver
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });
    let results = labelled(&measured, predicted.as_ref());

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

/// Saves the measurement with its prediction if that is prompt, and otherwise ahead of it.
fn save_both(
    destination: &Destination,
    measured: &mut Outcome,
    runs: &[Summary],
    prediction: mpsc::Receiver<Result<Outcome, BadInput>>,
) -> (Option<Outcome>, anyhow::Result<()>) {
    let unsaved = interrupt::delay();
    let first = prediction.recv_timeout(PROMPT);
    if !matches!(first, Err(mpsc::RecvTimeoutError::Timeout)) {
        let predicted = or_warn(first.ok(), measured);
        let saved = save(destination, measured, runs, predicted.as_ref());
        return (predicted, saved);
    }
    let saved = save(destination, measured, runs, None);
    if let (Ok(()), Some(folder)) = (&saved, destination.claimed()) {
        log::info!(
            "predicting; Ctrl-C keeps the measurement in {}, and --no-predict skips this",
            folder.display()
        );
    }
    drop(unsaved);
    let predicted = or_warn(prediction.recv().ok(), measured);
    let add = |folder: &Path| {
        if predicted.is_none() {
            store::write_summary(folder, &measured.summary)?;
        }
        write_prediction_and_report(folder, measured, predicted.as_ref())
    };
    let saved = saved.and_then(|()| destination.add(add));
    (predicted, saved)
}

/// The prediction, or else a warning in `measured` if the model refused.
fn or_warn(
    prediction: Option<Result<Outcome, BadInput>>,
    measured: &mut Outcome,
) -> Option<Outcome> {
    let warnings = &mut measured.summary.warnings;
    prediction?
        .map_err(|why| warnings.push(format!("there is no prediction: {why}")))
        .ok()
}

fn labelled<'a>(
    measured: &'a Outcome,
    predicted: Option<&'a Outcome>,
) -> Vec<report::Labelled<'a>> {
    let mut results = vec![(destination::label(measured), measured)];
    results.extend(predicted.map(|predicted| ("predicted", predicted)));
    results
}

fn save(
    destination: &Destination,
    measured: &Outcome,
    runs: &[Summary],
    predicted: Option<&Outcome>,
) -> anyhow::Result<()> {
    destination.write(|folder| {
        store::write(folder, measured)?;
        if runs.len() > 1 {
            std::fs::write(
                folder.join("runs.json"),
                serde_json::to_string_pretty(runs)?,
            )?;
        }
        write_prediction_and_report(folder, measured, predicted)
    })?;
    interrupt::set_note("the measurement is saved");
    Ok(())
}

fn write_prediction_and_report(
    folder: &Path,
    measured: &Outcome,
    predicted: Option<&Outcome>,
) -> anyhow::Result<()> {
    if let Some(predicted) = predicted {
        store::write(&folder.join(store::PREDICTED), predicted)?;
    }
    report::write_report(folder, &labelled(measured, predicted))?;
    Ok(())
}
