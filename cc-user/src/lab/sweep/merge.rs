//! Gathers shards into one sweep.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use cc_core::{Doing, Remedy, Result, fail, store::Inputs};
use cc_model::sweep::{Folder, Record, Shard};

use super::{publish, tally::Tally};
use crate::lab::destination::give_to_caller;

/// How many missing shards an error lists.
const LISTED: usize = 50;

/// Gathers the runs in `folders` into `into`, which may be one of them, and writes the tables and
/// the report. Unless `partial` is set, missing runs are an error that names their shards.
pub fn merge(folders: &[PathBuf], into: &Path, partial: bool) -> Result<Tally> {
    let Some(first) = folders.first() else {
        fail!(Invalid, "there is no shard to merge");
    };
    let first = Folder::load(first)?;
    // The plan of a large sweep is too large to hold once for each shard.
    let open = |path: &PathBuf| -> Result<Folder> {
        let folder = Folder::load(path)?;
        if folder.plan() != first.plan() {
            fail!(
                Invalid,
                "{} and {} are not shards of one sweep", first.path().display(), path.display();
                "make them from one scenario, with one list of engines and one version of cclab"
            );
        }
        Ok(folder)
    };
    let mut shards = first.shards();
    for path in folders {
        shards = shards.max(open(path)?.shards());
    }

    let mut merged = Folder::for_plan(into, first.plan().clone(), shards)?;
    let same = |path: &&PathBuf| path.canonicalize().ok() == into.canonicalize().ok();
    let in_place = folders.iter().find(same);
    let scenario = in_place.unwrap_or(&folders[0]).join("scenario.toml");
    merged.set_terms(Inputs::default().scenario(&scenario), give_to_caller);
    let writing = format!("write to {}", into.display());
    let source = first.source().doing(format_args!(
        "read the scenario in {}",
        first.path().display()
    ))?;
    publish::prepare(&merged, &source)?;
    let mut builds = BTreeSet::new();
    for path in folders {
        for (run, record) in open(path)?.records() {
            // A shard that was made again replaces its earlier self, but an input's run only gives
            // way to a better one.
            let replaces = |kept: Record| match in_place {
                Some(_) => kept.rank() < record.rank(),
                None => kept != record && kept.rank() <= record.rank(),
            };
            if merged.get(run).is_none_or(replaces) {
                merged.put(run, &record).doing(&writing)?;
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
    if !partial {
        check_whole(&merged)?;
    }
    publish::publish(&merged)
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
    fail!(
        System,
        "{} of {} runs are missing, from shard {}", missing.len(), runs.len(), listed.join(", ");
        "run or finish what is missing and merge again, or accept a partial sweep";
        Remedy::option("partial")
    )
}
