//! `cclab predict`: a fluid model alone.

use std::path::PathBuf;

use cc_model::{
    fluid::{self, Model},
    scenario::Scenario,
    store::Inputs,
    units,
};
use cclab::report;

use crate::{destination::Destination, output::Output};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The scenario file
    scenario: PathBuf,
    /// linux (what our algorithms really do), paper (Scherrer et al.) or mwli (Vardoyan et al.)
    #[arg(long, default_value_t)]
    model: Model,
    /// The solver's step, such as 10us; by default it follows from the scenario
    #[arg(long, value_name = "TIME", value_parser = units::parse_time_s, allow_hyphen_values = true)]
    step: Option<f64>,
    #[command(flatten)]
    destination: Destination,
}

pub fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let scenario = Scenario::load(&args.scenario)?;
    args.destination
        .claim(Inputs::default().scenario(&args.scenario))?;
    let options = fluid::Options {
        model: args.model,
        step_s: args.step,
        variables: args.destination.folder.is_some(),
    };
    let outcome = crate::engine::predict(&scenario, &options)
        .map_err(|error| error.at(args.scenario.display()))?;
    args.destination.save(&outcome)?;
    output.print(&outcome.summary, || report::summary_text(&outcome.summary))
}
