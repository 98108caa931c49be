//! `cclab maxmin`: max-min fair rates, centralized or by the B-Neck protocol.

mod generated;
mod outcome;
mod reproduce;
mod tables;

use std::path::PathBuf;

use cc_core::{experiment::Experiment, maxmin, store::Inputs};
use cc_model::bneck;

use crate::{destination::Destination, output::Output};

pub use reproduce::reproduce;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The scenario file
    #[arg(required_unless_present = "network")]
    scenario: Option<PathBuf>,
    /// Find the rates by running the B-Neck protocol in simulated time
    #[arg(long)]
    distributed: bool,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    generated: generated::Args,
}

pub fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let Some(path) = &args.scenario else {
        return generated::run(&args.generated, args.distributed, output);
    };
    let scenario = Experiment::load(path)?;
    args.destination.claim(Inputs::default().scenario(path))?;
    let phases = maxmin::phases(&scenario);
    let settlement = (args.distributed)
        .then(|| bneck::run_until_settled(&scenario))
        .transpose()?;
    let outcome = outcome::of(&scenario, &phases, settlement.as_ref());
    output.print(&outcome.summary, || {
        tables::text(&scenario, &outcome.summary, &phases, settlement.as_ref())
    })?;
    Ok(args.destination.save(&outcome)?)
}
