//! `cclab sweep merge`: gathers shards into one sweep.

use std::{collections::BTreeSet, path::PathBuf};

use anyhow::{Context, Result, bail};
use cc_model::{
    refuse,
    store::Inputs,
    sweep::{Folder, Record, Shard},
};

use super::publish;
use crate::{destination::give_to_caller, output::Output};

/// How many missing shards an error lists.
const LISTED: usize = 50;

#[derive(Debug, clap::Args)]
pub struct Args {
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

pub fn run(args: &Args, output: Output) -> Result<()> {
    let into = match (&args.output, &args.folders[..]) {
        (Some(into), _) | (None, [into]) => into,
        _ => refuse!("name the folder to gather the shards in with -o"),
    };
    let first = Folder::open(&args.folders[0])?;
    // The plan of a large sweep is too large to hold once for each shard.
    let open = |path: &PathBuf| -> Result<Folder> {
        let folder = Folder::open(path)?;
        if folder.plan() != first.plan() {
            refuse!(
                "{} and {} are not shards of one sweep; make them from one scenario, \
                 with one list of engines and one version of cclab",
                first.path().display(),
                path.display()
            );
        }
        Ok(folder)
    };
    let mut shards = first.shards();
    for path in &args.folders {
        shards = shards.max(open(path)?.shards());
    }

    let mut merged = Folder::new(into, first.plan().clone(), shards)?;
    let same = |path: &&PathBuf| path.canonicalize().ok() == into.canonicalize().ok();
    let in_place = args.folders.iter().find(same);
    let scenario = in_place.unwrap_or(&args.folders[0]).join("scenario.toml");
    merged.set_terms(Inputs::default().scenario(&scenario), give_to_caller);
    let cannot_write = || format!("cannot write to {}", into.display());
    let source = first
        .source()
        .with_context(|| format!("cannot read the scenario in {}", first.path().display()))?;
    publish::prepare(&merged, &source)?;
    let mut builds = BTreeSet::new();
    for path in &args.folders {
        for (run, record) in open(path)?.records() {
            // A shard that was made again replaces its earlier self, but an input's run only gives
            // way to a better one.
            let replaces = |kept: Record| match in_place {
                Some(_) => kept.rank() < record.rank(),
                None => kept != record && kept.rank() <= record.rank(),
            };
            if merged.get(run).is_none_or(replaces) {
                merged.put(run, &record).with_context(cannot_write)?;
            }
            builds.insert(record.build);
        }
    }
    if builds.len() > 1 {
        log::warn!(
            "the runs were made by {} different builds of cclab",
            builds.len()
        );
    }
    if !args.partial {
        check_whole(&merged)?;
    }
    let tally = publish::publish(&merged)?;
    tally.print(output)?;
    tally.verdict()
}

fn check_whole(folder: &Folder) -> Result<()> {
    let runs = &folder.plan().runs;
    let missing: Vec<usize> = (0..runs.len())
        .filter(|&at| folder.get(&runs[at]).is_none())
        .collect();
    if missing.is_empty() {
        return Ok(());
    }
    let shards = missing
        .iter()
        .map(|&at| Shard::of_run(at, folder.shards().get()));
    let shards: BTreeSet<Shard> = shards.collect();
    let mut listed: Vec<String> = shards.iter().take(LISTED).map(Shard::to_string).collect();
    if shards.len() > LISTED {
        listed.push(format!("and {} more", shards.len() - LISTED));
    }
    bail!(
        "{} of {} runs are missing, from --shard {}; run or finish what is missing and merge again, \
         or add --partial",
        missing.len(),
        runs.len(),
        listed.join(", ")
    )
}
