//! `cclab sweep`: runs a grid of scenarios into a folder.

mod merge;
mod method;
mod planner;
mod plots;
mod progress;
mod publish;
mod scheduler;
mod worker;

use std::{
    num::NonZeroUsize,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use cc_model::{
    scenario::limits,
    store::Inputs,
    sweep::{Point, Shard, Sweep},
    text,
};
use method::Method;
use planner::Campaign;

use crate::{destination::give_to_caller, engine::network, output::Output};

#[derive(Debug, clap::Args)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
#[command(disable_help_subcommand = true)]
pub struct Args {
    #[command(subcommand)]
    command: Option<Command>,
    /// A scenario file with a `[sweep]` table
    #[arg(required = true)]
    scenario: Option<PathBuf>,
    /// The engines: netns, mininet, sim, fluid, fluid:paper, fluid:mwli
    #[arg(long, required = true, value_delimiter = ',', value_name = "ENGINES")]
    on: Vec<Method>,
    /// The folder for the points, the table and the report. A sweep in it is resumed
    #[arg(short, long, required = true, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Show the number of runs and the expected time, and stop
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    options: Options,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Gather the shards of a sweep, and write its table and report
    Merge(merge::Args),
    /// Make one run for a sweep, as told on standard input
    #[command(hide = true)]
    Worker,
}

/// How a sweep is carried out.
#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "sweep")]
struct Options {
    /// Make only part I of N of the runs, for `cclab sweep merge` to gather
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// The most runs at once [default: one a core for models; for real networks, what stays valid]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Discard this sweep's finished runs, and start again
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    network: network::Options,
}

pub fn run(args: Args, output: Output) -> Result<()> {
    match args.command {
        Some(Command::Merge(args)) => return merge::run(&args, output),
        Some(Command::Worker) => return worker::serve(),
        None => {}
    }
    let (file, into) = args
        .scenario
        .zip(args.output)
        .context("no scenario or folder")?;
    let source = text::read(&file, limits::FILE_BYTES)?;
    let planned = Sweep::parse_at(&source, file.parent().unwrap_or(Path::new(".")))
        .and_then(|sweep| planner::plan(sweep, args.on, args.options))
        .map_err(|error| error.at(file.display()))?;
    let mut campaign = Campaign::new(planned, &into)?;
    campaign
        .folder
        .set_terms(Inputs::default().scenario(&file), give_to_caller);
    if args.dry_run {
        let forecast = campaign.forecast();
        return output.print(&forecast, || forecast.to_string());
    }
    let tally = carry_out(&campaign)?;
    tally.print(output)?;
    tally.verdict()
}

/// Runs the sweep in `source` on `engines` into the folder `into`, resuming what is there, and
/// returns its points. Those that failed are among them. Traces are looked for in `beside`.
pub fn points(source: &str, beside: &Path, engines: &[&str], into: &Path) -> Result<Vec<Point>> {
    let methods = engines
        .iter()
        .map(|name| name.parse())
        .collect::<Result<_, _>>()?;
    let planned = planner::plan(
        Sweep::parse_at(source, beside)?,
        methods,
        Options::default(),
    )?;
    let mut campaign = Campaign::new(planned, into)?;
    campaign.folder.set_terms(Inputs::default(), give_to_caller);
    carry_out(&campaign)?;
    Ok(campaign.folder.points().collect())
}

fn carry_out(campaign: &Campaign) -> Result<publish::Tally> {
    crate::interrupt::set_note("the finished runs are kept, so run the same command to resume");
    log::info!("{}", campaign.forecast());
    scheduler::check_machine(campaign)?;
    let folder = &campaign.folder;
    publish::prepare(folder, campaign.sweep.source())?;
    scheduler::run(campaign)?;
    match campaign.options.shard {
        Some(shard) => Ok(publish::Tally::of_shard(folder, shard)),
        None => publish::publish(folder),
    }
}
