//! A reproduction's folder, and the finished runs in it that belong to no sweep.

use std::{
    fs,
    path::Path,
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicUsize, Ordering},
    },
};

use cc_core::{
    Doing, Outcome, Remedy, Result,
    experiment::Experiment,
    fail,
    store::{self, Claim, Inputs, Kind, Replace},
};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::json;

use super::{options::Options, paper::Paper};
use crate::lab::{destination, sweep::this_build};

/// Marks a folder as a reproduction's, so that the same one may resume in it.
const MARKER: &str = "reproduction.json";
const RUNS: &str = "runs";
const TRACES: &str = "traces";
/// The version of the marker and of the files in [`RUNS`].
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Stored<T> {
    format: u32,
    build: String,
    /// All that the result depends on, apart from the build.
    inputs: String,
    result: T,
}

pub(super) struct Shelf {
    claim: Claim,
    /// Held while a run passes through the claim's one draft.
    turn: Mutex<()>,
    pub(super) build: String,
    force: bool,
    of_other_builds: AtomicUsize,
}

impl Shelf {
    /// Takes a folder that is new, empty, or left by the same reproduction.
    pub(super) fn claim(folder: &Path, paper: Paper, options: &Options) -> Result<Self> {
        let claim = take(folder, Kind::Reproduction)?;
        let marker = json!({"format": FORMAT, "paper": paper, "quick": options.quick});
        let marker = format!("{marker}\n");
        if fs::read_to_string(folder.join(MARKER)).is_ok_and(|earlier| earlier != marker) {
            fail!(
                Invalid,
                "{} holds another reproduction", folder.display();
                "choose another folder";
                Remedy::option("output")
            );
        }
        let shelf = Self {
            claim,
            turn: Mutex::new(()),
            build: this_build()?,
            force: options.force,
            of_other_builds: AtomicUsize::new(0),
        };
        shelf.add(MARKER, marker.as_bytes())?;
        Ok(shelf)
    }

    pub(super) fn folder(&self) -> &Path {
        self.claim.folder()
    }

    /// Where the report goes until it is whole. Write there only after the last run.
    pub(super) fn draft(&self) -> &Path {
        self.claim.draft()
    }

    /// Puts the draft in place of the earlier report.
    pub(super) fn publish(&self) -> Result<()> {
        let stays = |name: &str| name == MARKER || Path::new(name).starts_with(RUNS);
        self.claim.publish_over(|name| !stays(name))
    }

    fn add(&self, name: &str, contents: &[u8]) -> Result<()> {
        let _turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        let path = self.draft().join(name);
        fs::create_dir_all(path.parent().unwrap_or(self.draft()))
            .and_then(|()| fs::write(&path, contents))
            .doing(format_args!("save {name} in {}", self.folder().display()))?;
        self.claim.publish_over(|_| false)
    }

    /// Takes note of a finished run that is used again.
    fn note_build(&self, build: &str) {
        let is_other = usize::from(build != self.build);
        self.of_other_builds.fetch_add(is_other, Ordering::Relaxed);
    }

    /// How many of the runs that were taken from here another build made.
    pub(super) fn of_other_builds(&self) -> usize {
        self.of_other_builds.load(Ordering::Relaxed)
    }

    /// The result that was stored as `name` for these inputs, if it `is_final`.
    pub(super) fn get<T: DeserializeOwned>(
        &self,
        name: &str,
        inputs: &str,
        is_final: impl Fn(&T) -> bool,
    ) -> Option<T> {
        let bytes = fs::read(self.folder().join(file(name))).ok()?;
        let stored: Stored<T> = serde_json::from_slice(&bytes).ok()?;
        let fits = (stored.format, &*stored.inputs) == (FORMAT, inputs) && is_final(&stored.result);
        (fits && !self.force).then(|| {
            self.note_build(&stored.build);
            stored.result
        })
    }

    pub(super) fn put(&self, name: &str, inputs: &str, result: &impl Serialize) -> Result<()> {
        let stored = Stored {
            format: FORMAT,
            build: self.build.clone(),
            inputs: inputs.to_owned(),
            result,
        };
        self.add(
            &file(name),
            &serde_json::to_vec(&stored).doing("save a run")?,
        )
    }

    /// The valid result of `experiment` that is stored whole as `name`, or else what `run` gives.
    pub(super) fn trace(
        &self,
        name: &str,
        experiment: &Experiment,
        run: impl FnOnce() -> Result<Outcome>,
    ) -> Result<Outcome> {
        let folder = self.folder().join(TRACES).join(name);
        let fits = |it: &Outcome| it.summary.valid && it.experiment.as_ref() == Some(experiment);
        if let Some(stored) = store::read(&folder)
            .ok()
            .filter(|it| fits(it) && !self.force)
        {
            let build = stored.summary.details.get("build");
            self.note_build(build.and_then(|it| it.as_str()).unwrap_or_default());
            return Ok(stored);
        }
        let claim = take(&folder, Kind::Result)?;
        let mut outcome = run()?;
        let details = &mut outcome.summary.details;
        details.insert("build".into(), self.build.clone().into());
        store::write(claim.draft(), &outcome).doing(format_args!("save {}", folder.display()))?;
        claim.publish()?;
        Ok(outcome)
    }
}

fn take(folder: &Path, kind: Kind) -> Result<Claim> {
    let terms = destination::terms(kind, Replace::EarlierResult, Inputs::default());
    destination::claim(folder, terms)
}

fn file(name: &str) -> String {
    format!("{RUNS}/{name}.json")
}

#[cfg(test)]
mod tests {
    use cc_core::progress::Silent;

    use super::*;
    use crate::lab::{engine::Engine, models::Simulator};

    fn shelf(folder: &Path, build: &str, force: bool) -> Shelf {
        let mut shelf = Shelf::claim(folder, Paper::Mozo, &Options::default()).unwrap();
        (shelf.build, shelf.force) = (build.to_owned(), force);
        shelf
    }

    #[test]
    fn a_run_is_used_again_for_the_same_inputs_and_another_build_is_noticed() {
        let folder = tempfile::tempdir().unwrap();
        let first = shelf(folder.path(), "a", false);
        first.put("fig1", "seed 1", &7).unwrap();
        first.publish().unwrap();
        drop(first);
        for (build, force, inputs, is_final, wanted) in [
            ("a", false, "seed 1", true, (Some(7), 0)),
            ("b", false, "seed 1", true, (Some(7), 1)),
            ("b", true, "seed 1", true, (None, 0)),
            ("a", false, "seed 2", true, (None, 0)),
            ("a", false, "seed 1", false, (None, 0)),
        ] {
            let shelf = shelf(folder.path(), build, force);
            let found = shelf.get("fig1", inputs, |_| is_final);
            assert_eq!((found, shelf.of_other_builds()), wanted);
        }
    }

    #[test]
    fn so_is_a_whole_trace() {
        let folder = tempfile::tempdir().unwrap();
        let text =
            "duration = '1s'\n[[link]]\nrate = '1Mbit'\ndelay = '5ms'\n[[flow]]\ncca = 'reno'";
        let experiment = Experiment::parse(text).unwrap();
        for (build, force, wanted) in [
            ("a", false, (true, 0)),
            ("a", false, (false, 0)),
            ("b", false, (false, 1)),
            ("b", true, (true, 0)),
        ] {
            let (shelf, mut ran) = (shelf(folder.path(), build, force), false);
            let run = || {
                ran = true;
                Simulator::default().run(&experiment, &mut Silent)
            };
            shelf.trace("reno", &experiment, run).unwrap();
            assert_eq!((ran, shelf.of_other_builds()), wanted);
        }
    }
}
