//! The `cclab` command.

mod algorithms;
mod analyze;
mod compare;
mod crates;
mod destination;
mod failure;
mod host;
mod import;
mod interrupt;
mod maxmin;
mod memory;
mod network;
mod output;
mod predict;
mod progress;
mod reproduce;
mod run;
mod shell;
mod sweep;

use std::{io::Write, process::ExitCode};

use cc_core::error;
use clap::Parser;
use output::Output;

/// Run TCP congestion controls in a stock Linux kernel, measure them and predict them.
#[derive(Debug, Parser)]
#[command(name = "cclab", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON document on standard output, and nothing else
    #[arg(long, global = true)]
    json: bool,
    /// Show diagnostics, the verifier's log of a refused program among them
    #[arg(short, long, global = true)]
    verbose: bool,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Measure a scenario, predict it, compare the two and write a report
    Run(run::Args),
    /// Solve a fluid model for a scenario
    Predict(predict::Args),
    /// Set stored results beside each other
    Compare(compare::CompareArgs),
    /// Draw a stored result's report
    Report(compare::ReportArgs),
    /// Run a grid of scenarios
    Sweep(sweep::Args),
    /// Read iperf, ss and Flent files as a result
    Import(import::Args),
    /// Run any program behind a scenario's link
    Shell(shell::Args),
    /// List the algorithms, or the parameters of one
    Algorithms(algorithms::Args),
    /// Start an algorithm of your own, as a small crate
    New(crates::NewArgs),
    /// Build a crate into a file that a server loads with no compiler
    Build(crates::BuildArgs),
    /// Equilibria, stability and bounds, without simulating
    Analyze(analyze::Args),
    /// Max-min fair rates, centralized or by the B-Neck protocol
    Maxmin(maxmin::Args),
    /// Run a paper's experiments
    Reproduce(reproduce::Args),
    #[command(flatten)]
    Host(host::Command),
}

impl Command {
    /// What progress calls the command. `None` for those that have the terminal to themselves,
    /// something to finish or hand on, and their own handling of signals.
    fn activity(&self) -> Option<&'static str> {
        Some(match self {
            Self::Run(_)
            | Self::Predict(_)
            | Self::Sweep(_)
            | Self::Algorithms(_)
            | Self::New(_) => "working",
            Self::Build(_) => "building",
            Self::Compare(_) => "comparing",
            Self::Report(_) => "drawing the report",
            Self::Import(_) => "importing",
            Self::Analyze(_) => "analyzing",
            Self::Maxmin(_) => "finding the rates",
            Self::Reproduce(_) => "reproducing",
            Self::Shell(_) | Self::Host(_) => return None,
        })
    }

    fn run(self, output: Output) -> anyhow::Result<()> {
        if let Some(activity) = self.activity() {
            start_threads(activity).map_err(|error| {
                error!(
                    TooLarge,
                    "cannot start: {error}";
                    "raise the limits on memory and processes"
                )
            })?;
            memory::keep_within_machine();
        }
        match self {
            Self::Run(args) => run::run(args, output),
            Self::Predict(args) => predict::run(args, output),
            Self::Compare(args) => compare::compare(args, output),
            Self::Report(args) => compare::report(args, output),
            Self::Sweep(args) => sweep::run(args, output),
            Self::Import(args) => import::run(args, output),
            Self::Shell(args) => shell::run(args, output),
            Self::Algorithms(args) => algorithms::run(args, output),
            Self::New(args) => crates::new(args, output),
            Self::Build(args) => crates::build(args, output),
            Self::Analyze(args) => analyze::run(args, output),
            Self::Maxmin(args) => maxmin::run(args, output),
            Self::Reproduce(args) => reproduce::run(args, output),
            Self::Host(command) => host::run(command, output),
        }
    }
}

fn start_threads(activity: &str) -> anyhow::Result<()> {
    interrupt::exit_on_signal()?;
    progress::show(activity)?;
    // Left to its first use, the pool would panic where it cannot start.
    Ok(rayon::ThreadPoolBuilder::new().build_global()?)
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    start_logging(cli.verbose);
    let is_sweep = matches!(cli.command, Command::Sweep(_));
    let ended = cli.command.run(Output { json: cli.json });
    progress::finish();
    let Err(error) = ended else {
        return ExitCode::SUCCESS;
    };
    log::error!("{}", failure::describe(&error, is_sweep));
    ExitCode::from(failure::status(&error))
}

/// Notes are `info`, and go to standard error with warnings and errors.
fn start_logging(verbose: bool) {
    use log::{Level, LevelFilter};
    let ours = if verbose {
        LevelFilter::Debug
    } else {
        LevelFilter::Info
    };
    let mut logger = env_logger::Builder::new();
    logger.target(env_logger::Target::Pipe(Box::new(progress::Log)));
    logger.filter_level(LevelFilter::Error);
    for module in ["cclab", "cc_core", "cc_ebpf", "cc_model", "testbed"] {
        logger.filter_module(module, ours);
    }
    logger
        .format(|line, record| match record.level() {
            Level::Error => {
                // An error is the last word, also that of an interrupt.
                progress::finish();
                writeln!(line, "error: {}", record.args())
            }
            Level::Warn => writeln!(
                line,
                "warning: {}",
                failure::with_flags(&record.args().to_string())
            ),
            _ => writeln!(line, "{}", record.args()),
        })
        .init();
}
