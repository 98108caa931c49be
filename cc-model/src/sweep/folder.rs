//! A sweep on disk: its plan, and one file for each finished run.

use std::{
    fs::{self, File},
    io::{self, Write},
    num::NonZeroUsize,
    path::{Path, PathBuf},
    sync::OnceLock,
};

use cc_core::{
    Remedy, Result, error, fail,
    store::{
        self, Claim, Inputs, Kind, Replace, Terms,
        scratch::{self, Scratch},
    },
    summary::Summary,
};
use serde::{Deserialize, Serialize};

use super::{Plan, Run, axis};

/// The version of `sweep.json` and of the files in `points/`.
const FORMAT: u32 = 1;
const MANIFEST: &str = "sweep.json";
const SOURCE: &str = "scenario.toml";
const POINTS: &str = "points";

#[derive(Serialize, Deserialize)]
struct Manifest<P> {
    format: u32,
    shards: NonZeroUsize,
    plan: P,
}

/// How a run ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    format: u32,
    /// Tells builds of one version apart.
    pub build: String,
    /// `None` if the run failed.
    pub summary: Option<Summary>,
    pub error: Option<String>,
}

impl Record {
    pub fn new(build: &str, result: Result<Summary, String>) -> Self {
        Self {
            format: FORMAT,
            build: build.to_owned(),
            error: result.as_ref().err().cloned(),
            summary: result.ok(),
        }
    }

    pub fn is_valid(&self) -> bool {
        self.summary.as_ref().is_some_and(|summary| summary.valid)
    }

    /// Higher for a record that is worth more: valid, then invalid, then failed.
    pub fn rank(&self) -> u8 {
        u8::from(self.summary.is_some()) + u8::from(self.is_valid())
    }
}

/// A finished run, with what was swept to get it.
#[derive(Clone, Debug, PartialEq)]
pub struct Point {
    /// Each axis's key and value.
    pub values: Vec<(String, String)>,
    pub engine: String,
    /// Counted from 1.
    pub repeat: u32,
    pub record: Record,
}

impl Point {
    /// The value of the axis `key`, such as `link.buffer`, `mix` or `case`.
    pub fn value(&self, key: &str) -> Option<&str> {
        let found = self.values.iter().find(|(axis, _)| axis == key);
        found.map(|(_, label)| label.as_str())
    }

    /// `None` if the run failed.
    pub fn summary(&self) -> Option<&Summary> {
        self.record.summary.as_ref()
    }
}

/// A sweep's folder. Shards may share one, since each file in it appears whole or not at all.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    plan: Plan,
    shards: NonZeroUsize,
    terms: Terms,
    /// Shows other commands that this sweep is under way, and holds its half-written files.
    presence: OnceLock<Scratch>,
}

impl Folder {
    /// A folder for `plan` at `path`, which must be new, empty or a sweep's. Nothing is written
    /// before [`Self::create`].
    pub fn for_plan(path: &Path, plan: Plan, shards: NonZeroUsize) -> Result<Self> {
        let folder = Self::at(path, plan, shards);
        // Another shard may be writing here, so the files are checked later, under a claim.
        if !path.join(MANIFEST).exists()
            && let Err(why) = folder.terms.check(path)
            && !path.join(MANIFEST).exists()
        {
            return Err(why);
        }
        if path.join(MANIFEST).exists() && !store::is_sweep_plan(path) {
            fail!(
                Invalid,
                "{} exists and is not a sweep, since its {MANIFEST} is not cclab's", path.display();
                "choose another folder";
                Remedy::option("output")
            );
        }
        Ok(folder)
    }

    fn at(path: &Path, plan: Plan, shards: NonZeroUsize) -> Self {
        Self {
            path: path.to_owned(),
            plan,
            shards,
            terms: Terms::new(Kind::Sweep, Replace::EarlierResult),
            presence: OnceLock::new(),
        }
    }

    /// Names the files that must stay as they are, and what to do with each new file, as
    /// [`Terms`] does.
    pub fn set_terms(&mut self, inputs: Inputs, hand_over: fn(&Path)) {
        self.terms.inputs = inputs;
        self.terms.hand_over = hand_over;
    }

    /// Writes the plan and the scenario's text, and tells whether the plan took another's place,
    /// whose points stay. From now until this is dropped, a sweep with another plan is refused here.
    pub fn begin(&self, source: &str) -> Result<bool> {
        let claim = Claim::new(&self.path, self.terms.clone())?;
        let earlier = self.stored_plan()?;
        let is_changed = earlier.is_some_and(|earlier| earlier != self.plan);
        let ours = 1 + usize::from(self.presence.get().is_some());
        if is_changed && scratch::clear(&self.path) > ours {
            fail!(
                Invalid,
                "another sweep is running in {}", self.path.display();
                "wait for it, or choose another folder";
                Remedy::option("output")
            );
        }
        let points = self.path.join(POINTS);
        if points.symlink_metadata().is_ok() && !points.is_dir() {
            fail!(Invalid, "{} is not a folder", points.display(); "move it away");
        }
        let manifest = Manifest {
            format: FORMAT,
            shards: self.shards,
            plan: &self.plan,
        };
        fs::write(
            claim.draft().join(MANIFEST),
            serde_json::to_vec(&manifest).map_err(io::Error::from)?,
        )?;
        fs::write(claim.draft().join(SOURCE), source)?;
        // An interrupted sweep must not leave the earlier table beside the new scenario.
        claim.publish_over(|_| is_changed)?;
        if !points.is_dir() {
            fs::create_dir(&points)?;
            (self.terms.hand_over)(&points);
        }
        // It fails now, and not after the first run, if no run could be saved.
        tempfile::tempfile_in(&points)?;
        if self.presence.get().is_none() {
            let _ = self.presence.set(Scratch::any(&self.path)?);
        }
        Ok(is_changed)
    }

    /// `None` if there is none, or it is damaged.
    fn stored_plan(&self) -> Result<Option<Plan>> {
        let file = self.path.join(MANIFEST);
        let bytes = fs::read(&file).unwrap_or_default();
        check_format(&file, &bytes)?;
        Ok(serde_json::from_slice::<Manifest<Plan>>(&bytes)
            .ok()
            .map(|manifest| manifest.plan))
    }

    /// Has `fill` write the tables and the report into a draft, which then replaces the earlier ones.
    pub fn publish(&self, fill: impl FnOnce(&Path) -> io::Result<()>) -> Result<()> {
        let claim = Claim::new(&self.path, self.terms.clone())?;
        fill(claim.draft())?;
        claim.publish_over(|name| ![MANIFEST, SOURCE].contains(&name))
    }

    /// Opens the sweep that is stored in `path`.
    pub fn load(path: &Path) -> Result<Self> {
        let file = path.join(MANIFEST);
        let bytes = fs::read(&file).map_err(|error| {
            error!(
                Invalid,
                "{} is not a sweep: cannot read {MANIFEST}: {error}",
                path.display()
            )
        })?;
        check_format(&file, &bytes)?;
        match serde_json::from_slice::<Manifest<Plan>>(&bytes) {
            Ok(Manifest { plan, shards, .. }) if plan.is_sound() => {
                Ok(Self::at(path, plan, shards))
            }
            _ => {
                fail!(
                    Invalid,
                    "{} is damaged", file.display();
                    "run its sweep again, which keeps its points"
                )
            }
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Into how many shards the sweep was last divided.
    pub fn shards(&self) -> NonZeroUsize {
        self.shards
    }

    /// The scenario's text.
    pub fn source(&self) -> io::Result<String> {
        fs::read_to_string(self.path.join(SOURCE))
    }

    fn file(&self, run: &Run) -> PathBuf {
        self.path.join(POINTS).join(format!("{}.json", run.id))
    }

    /// How `run` ended; `None` if it is yet to run, or its file is damaged.
    pub fn get(&self, run: &Run) -> Option<Record> {
        let record: Record = serde_json::from_slice(&fs::read(self.file(run)).ok()?).ok()?;
        (record.format == FORMAT).then_some(record)
    }

    pub fn put(&self, run: &Run, record: &Record) -> io::Result<()> {
        let (path, points) = (self.file(run), self.path.join(POINTS));
        self.set_aside_unreadable(run)?;
        // Behind a link, the points may lie on another file system.
        let scratch = self.presence.get().filter(|_| !points.is_symlink());
        // Made by us and not by `tempfile`, so that others may read it as the umask allows.
        let mut draft = tempfile::Builder::new()
            .make_in(scratch.map_or(&*points, Scratch::path), |path| {
                File::create_new(path)
            })?;
        draft.write_all(&serde_json::to_vec(record)?)?;
        draft.as_file().sync_all()?;
        (self.terms.hand_over)(draft.path());
        draft.persist(path)?;
        Ok(())
    }

    /// Forgets how `run` ended, if it has.
    pub fn discard(&self, run: &Run) -> io::Result<()> {
        self.set_aside_unreadable(run)?;
        unless_absent(fs::remove_file(self.file(run)))
    }

    /// A file with a run's name that is no record may be the user's, so it is kept as `RUN.damaged-N`.
    fn set_aside_unreadable(&self, run: &Run) -> io::Result<()> {
        let path = self.file(run);
        if path.symlink_metadata().is_err() || self.get(run).is_some() {
            return Ok(());
        }
        let mut names =
            (1..u32::MAX).map(|number| path.with_extension(format!("damaged-{number}")));
        let free = names.find(|name| name.symlink_metadata().is_err());
        unless_absent(fs::rename(&path, free.ok_or(io::ErrorKind::AlreadyExists)?))
    }

    /// The finished runs, in the plan's order.
    pub fn records(&self) -> impl Iterator<Item = (&Run, Record)> {
        self.plan
            .runs
            .iter()
            .filter_map(|run| Some((run, self.get(run)?)))
    }

    /// As [`Self::records`], with names in place of indices.
    pub fn points(&self) -> impl Iterator<Item = Point> {
        self.records().map(|(run, record)| Point {
            values: axis::values(&self.plan.axes, run.cell),
            engine: self.plan.engines[run.engine].clone(),
            repeat: run.repeat,
            record,
        })
    }
}

fn check_format(file: &Path, manifest: &[u8]) -> Result<()> {
    let head = serde_json::from_slice::<Manifest<serde::de::IgnoredAny>>(manifest);
    if head.is_ok_and(|head| head.format > FORMAT) {
        fail!(Invalid, "{} was written by a later cclab", file.display(); "upgrade this one");
    }
    Ok(())
}

fn unless_absent(done: io::Result<()>) -> io::Result<()> {
    match done {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        done => done,
    }
}
