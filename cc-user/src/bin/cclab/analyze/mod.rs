//! `cclab analyze`: equilibria, stability and bounds, and modes in a trace.

mod answer;
mod bounds;
mod modes;
mod stability;
mod summary;
mod vardoyan;

use std::path::PathBuf;

use cc_core::{Error, experiment::Experiment, store::Inputs};
use cc_model::analyze;

use crate::{destination::Destination, output::Output};

pub use vardoyan::reproduce;

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(subcommand)]
    question: Question,
}

#[derive(Debug, clap::Subcommand)]
enum Question {
    /// Where BBR, Reno, CUBIC or H-TCP flows come to rest
    Equilibrium(Subject),
    /// Whether they return there, how fast, and from where
    Stability {
        #[command(flatten)]
        subject: Subject,
        /// Also print a map of the initial conditions from which they converge; -o always plots one
        #[arg(long)]
        map: bool,
    },
    /// Simulate loss-based flows under non-homogeneous Poisson loss
    Nhpl {
        #[command(flatten)]
        subject: Subject,
        /// In place of the scenario's
        #[arg(long)]
        seed: Option<u64>,
    },
    /// BBR's throughput, delay and queue bounds, with and without the ProbeRTT fixes
    Bounds(bounds::Args),
    /// Identify BBR's phases in a result, and score that against the recorded ones
    Modes(modes::Args),
}

#[derive(Debug, clap::Args)]
struct Subject {
    /// The scenario file
    scenario: PathBuf,
    #[command(flatten)]
    destination: Destination,
}

impl Subject {
    fn ask<T>(&self, question: impl FnOnce(Experiment) -> Result<T, Error>) -> anyhow::Result<T> {
        let scenario = Experiment::load(&self.scenario)?;
        self.destination
            .claim(Inputs::default().scenario(&self.scenario))?;
        Ok(question(scenario).map_err(|error| error.at(self.scenario.display()))?)
    }
}

pub fn run(args: Args, output: Output) -> anyhow::Result<()> {
    match args.question {
        Question::Equilibrium(subject) => {
            let outcome = subject.ask(|scenario| analyze::find_equilibrium(&scenario))?;
            summary::give(&outcome, "Equilibrium", &subject.destination, output)
        }
        Question::Stability { subject, map } => {
            let mapped = map || subject.destination.folder.is_some();
            let answer = subject.ask(|scenario| analyze::assess_stability(&scenario, mapped))?;
            stability::give(&answer, map, &subject.destination, output)
        }
        Question::Nhpl { subject, seed } => {
            let outcome = subject.ask(|scenario| {
                analyze::mwli::simulate_nhpl(&scenario.with_seed(seed.unwrap_or(scenario.seed)))
            })?;
            summary::give(
                &outcome,
                "Non-homogeneous Poisson loss",
                &subject.destination,
                output,
            )
        }
        Question::Bounds(args) => bounds::run(&args, output),
        Question::Modes(args) => modes::run(&args, output),
    }
}
