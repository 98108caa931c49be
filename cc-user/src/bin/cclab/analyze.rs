//! `cclab analyze`: equilibria, stability and bounds, and modes in a trace.

use std::path::PathBuf;

use cc_core::{Result, experiment::Experiment, store::Inputs};
use cclab::lab::analysis::{Answer, Estimates, Map};

use crate::{destination::Destination, output::Output};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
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
    Bounds(BoundsArgs),
    /// Identify BBR's phases in a result, and score that against the recorded ones
    Modes(ModesArgs),
}

#[derive(Debug, clap::Args)]
struct Subject {
    /// The scenario file
    scenario: PathBuf,
    #[command(flatten)]
    destination: Destination,
}

#[derive(Debug, clap::Args)]
struct BoundsArgs {
    #[command(flatten)]
    subject: Subject,
    /// ProbeBW's window over the estimated BDP (the paper's g)
    #[arg(long, default_value_t = 1.0, value_name = "RATIO")]
    gain: f64,
    /// The bandwidth estimate over the true bandwidth (C1)
    #[arg(long, default_value_t = 1.0, value_name = "RATIO")]
    bandwidth_estimate: f64,
    /// The first RTT estimate over the true RTT (C2)
    #[arg(long, default_value_t = 1.0, value_name = "RATIO")]
    rtt_estimate: f64,
}

#[derive(Debug, clap::Args)]
struct ModesArgs {
    /// The folder of a result with a BBR flow, from run, record or import
    result: PathBuf,
    /// The flow to study [default: the first that entered ProbeRTT]
    #[arg(long, value_name = "NAME")]
    flow: Option<String>,
    /// Seeds the random starts
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    destination: Destination,
}

impl Subject {
    fn ask(
        &self,
        output: Output,
        question: impl FnOnce(&Experiment) -> Result<Answer>,
    ) -> anyhow::Result<()> {
        let scenario = Experiment::load(&self.scenario)?;
        self.destination
            .claim(Inputs::default().scenario(&self.scenario))?;
        let answer = question(&scenario).map_err(|error| error.at(self.scenario.display()))?;
        give(answer, &self.destination, output)
    }
}

pub(crate) fn run(args: Args, output: Output) -> anyhow::Result<()> {
    match args.question {
        Question::Equilibrium(subject) => subject.ask(output, Answer::equilibrium),
        Question::Stability { subject, map } => {
            let map = match subject.destination.folder {
                _ if map => Map::Tabulated,
                Some(_) => Map::Plotted,
                None => Map::Omitted,
            };
            subject.ask(output, |scenario| Answer::stability(scenario, map))
        }
        Question::Nhpl { subject, seed } => subject.ask(output, |scenario| {
            Answer::nhpl(&scenario.with_seed(seed.unwrap_or(scenario.seed)))
        }),
        Question::Bounds(args) => {
            let estimates = Estimates {
                bandwidth: args.bandwidth_estimate,
                rtt: args.rtt_estimate,
                gain: args.gain,
            };
            args.subject
                .ask(output, |scenario| Answer::bounds(scenario, estimates))
        }
        Question::Modes(args) => {
            args.destination
                .claim(Inputs::default().result(&args.result))?;
            let outcome = cclab::lab::read(&args.result)?;
            let answer = Answer::modes(&outcome, args.flow.as_deref(), args.seed)
                .map_err(|error| error.at(args.result.display()))?;
            give(answer, &args.destination, output)
        }
    }
}

fn give(answer: Answer, destination: &Destination, output: Output) -> anyhow::Result<()> {
    let answer = answer.calling_json("--json");
    destination.write(|folder| answer.write(folder))?;
    output.print(&answer, || answer.to_string())
}
