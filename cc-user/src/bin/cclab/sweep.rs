//! `cclab sweep`: runs a grid of scenarios into a folder.

use std::{num::NonZeroUsize, path::PathBuf};

use anyhow::{Context, Result};
use cc_core::fail;
use cclab::lab::{
    self, Worker,
    sweep::{self, Campaign, Shard, Tally},
};

use crate::{
    interrupt, network,
    output::Output,
    progress::{self, Bar},
};

#[derive(Debug, clap::Args)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
#[command(disable_help_subcommand = true)]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Option<Command>,
    /// A scenario file with a `[sweep]` table
    #[arg(required = true)]
    scenario: Option<PathBuf>,
    /// The engines: netns, mininet, sim, fluid, fluid:paper, fluid:mwli
    #[arg(long, required = true, value_delimiter = ',', value_name = "ENGINES")]
    on: Vec<String>,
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
    Merge(MergeArgs),
    /// Make one run for a sweep, as told on standard input
    #[command(hide = true)]
    Worker,
}

#[derive(Debug, clap::Args)]
struct MergeArgs {
    /// The shards' folders, or the one that they share
    #[arg(required = true, value_name = "DIR")]
    folders: Vec<PathBuf>,
    /// The folder to gather them in [default: the only DIR]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Write the table and the report even though runs are missing
    #[arg(long)]
    partial: bool,
}

/// How a sweep is carried out.
#[derive(Debug, clap::Args)]
#[group(id = "sweep")]
struct Options {
    /// Make only part I of N of the runs, for `cclab sweep merge` to gather
    #[arg(long, value_name = "I/N", value_parser = Shard::parse)]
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

pub(crate) fn run(args: Args, output: Output) -> Result<()> {
    match args.command {
        Some(Command::Merge(args)) => return merge(&args, output),
        Some(Command::Worker) => {
            // The sweep shows the progress, and quotes this process's messages if it fails.
            progress::finish();
            return Ok(Worker::serve()?);
        }
        None => {}
    }
    let (file, into) = args
        .scenario
        .zip(args.output)
        .context("no scenario or folder")?;
    let sockets = args.options.network.sockets();
    let engines = args.on.iter().map(|name| lab::engine(name, &sockets));
    let mut options = sweep::Options::on(engines.collect::<Result<_, _>>()?);
    options.registry = cclab::crates::registry();
    options.shard = args.options.shard;
    options.jobs = args.options.jobs;
    options.force = args.options.force;
    options.attempts = sockets.attempts;
    let campaign = Campaign::load(&file, options, &into, &mut Bar)?;
    if args.dry_run {
        let forecast = campaign.forecast();
        return output.print(&forecast, || forecast.to_string());
    }
    interrupt::set_note("the finished runs are kept, so run the same command to resume");
    conclude(&campaign.run(&mut Bar)?, output)
}

fn merge(args: &MergeArgs, output: Output) -> Result<()> {
    let into = match (&args.output, &args.folders[..]) {
        (Some(into), _) | (None, [into]) => into,
        _ => fail!(Invalid, "name the folder to gather the shards in with -o"),
    };
    conclude(&sweep::merge(&args.folders, into, args.partial)?, output)
}

fn conclude(tally: &Tally, output: Output) -> Result<()> {
    output.print(tally, || match &tally.shard {
        Some(shard) => {
            format!("{tally} That was shard {shard}; when all are done, run `cclab sweep merge`.")
        }
        None => tally.to_string(),
    })?;
    Ok(tally.verdict()?)
}
