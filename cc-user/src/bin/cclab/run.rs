//! `cclab run`: measure, predict, compare and report.

use std::path::PathBuf;

use cc_core::{
    experiment::{Experiment, Reader},
    store::Inputs,
};
use cclab::lab::{self, Comparison, Engine, Fluid, Model};
use clap::builder::{PossibleValue, PossibleValuesParser};
use serde_json::json;

use crate::{destination::Destination, interrupt, network, output::Output, progress::Bar};

const BUILT_IN: &str = include_str!("../../../../testbed/scenarios/dumbbell.toml");

/// The engines that move packets. The models predict them.
fn engines() -> PossibleValuesParser {
    PossibleValuesParser::new([
        PossibleValue::new("netns")
            .help("Real sockets in private namespaces, behind the link emulator (needs root)"),
        PossibleValue::new("mininet").help("Real sockets in a Mininet network (needs root)"),
        PossibleValue::new("sim").help("The packet simulator"),
    ])
}

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The scenario file; without it, a built-in dumbbell
    scenario: Option<PathBuf>,
    /// Where to run it
    #[arg(long, value_parser = engines(), default_value = "netns")]
    #[arg(ignore_case = true, value_name = "ENGINE")]
    on: String,
    /// The fluid model that predicts it: linux, paper or mwli
    #[arg(long, default_value_t, value_parser = Model::named)]
    model: Model,
    /// Only measure, and make no prediction
    #[arg(long)]
    no_predict: bool,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    network: network::Options,
}

pub(crate) fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let scenario = match &args.scenario {
        Some(path) => Reader::new(&cclab::crates::registry()).load(path)?,
        None => Experiment::parse(BUILT_IN)?,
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
    let destination = args.destination.claim_or_number(stem, inputs)?;

    let engine = lab::engine(&args.on, &args.network.sockets())?;
    let mut measured = lab::repeat(&*engine, &scenario, &mut Bar)?;
    let fluid = Fluid::new(args.model);
    let model = (!args.no_predict).then_some(&fluid as &dyn Engine);
    let unsaved = interrupt::delay();
    let on_saved = |is_predicting| {
        interrupt::set_note("the measurement is saved");
        if is_predicting {
            log::info!(
                "predicting; Ctrl-C keeps the measurement in {}, and --no-predict skips this",
                destination.folder().display()
            );
        }
        drop(unsaved);
    };
    let predicted = lab::predict_and_save(&mut measured, model, destination, &mut Bar, on_saved);

    // The figures are printed even if they could not be saved, so that the run is not lost.
    let both = Comparison::of([measured.outcome].into_iter().chain(predicted.outcome));
    let results = both.results();
    let summary = |at: usize| results.get(at).map(|(_, outcome)| &outcome.summary);
    let error = both.errors().pop();
    let document = json!({"measured": summary(0), "predicted": summary(1), "error": error});
    output.print(&document, || both.to_string())?;
    Ok(predicted.saved?)
}
