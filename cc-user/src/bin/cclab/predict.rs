//! `cclab predict`: a fluid model alone.

use std::path::PathBuf;

use cc_core::{experiment::Reader, store::Inputs, units};
use cclab::{
    lab::{Engine, Fluid, Model},
    report,
};

use crate::{destination::Destination, output::Output, progress::Bar};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The scenario file
    scenario: PathBuf,
    /// linux (what our algorithms really do), paper (Scherrer et al.) or mwli (Vardoyan et al.)
    #[arg(long, default_value_t, value_parser = Model::named)]
    model: Model,
    /// The solver's step, such as 10us; by default it follows from the scenario
    #[arg(long, value_name = "TIME", value_parser = units::parse_time_s, allow_hyphen_values = true)]
    step: Option<f64>,
    #[command(flatten)]
    destination: Destination,
}

pub(crate) fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let scenario = Reader::new(&cclab::crates::registry()).load(&args.scenario)?;
    args.destination
        .claim(Inputs::default().scenario(&args.scenario))?;
    let mut fluid = Fluid::new(args.model);
    fluid.step_s = args.step;
    fluid.variables = args.destination.folder.is_some();
    let outcome = fluid
        .run(&scenario, &mut Bar)
        .map_err(|error| error.at(args.scenario.display()))?;
    args.destination.save(&outcome)?;
    output.print(&outcome.summary, || report::summary_text(&outcome.summary))
}
