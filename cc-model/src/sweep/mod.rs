//! A grid of scenarios: the `[sweep]` table, the folder that keeps its points, and their figures.

mod axis;
pub mod figures;
mod folder;
mod mix;
mod plan;
mod range;
mod read;
mod setting;
mod tables;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use cc_core::{Result, experiment::Experiment};
use mix::Mix;
use setting::Setting;

pub use axis::{Axis, Numbers};
use cc_core::{Error, algorithm::Registry, experiment::Reader};
pub use folder::{Folder, Point, Record};
pub use plan::{Plan, Run, Shard};
pub use tables::write_tables;

/// The most runs in a sweep. Each is a file, and more than this would strain a folder.
pub const MAX_RUNS: usize = 1_000_000;

/// A scenario file with its `[sweep]` table read. A *cell* is one value of every axis.
#[derive(Clone, Debug)]
pub struct Sweep {
    source: String,
    folder: PathBuf,
    registry: Registry,
    /// The file without `[sweep]`. It keeps its spans, so that errors name the file's own lines.
    base: toml_edit::Table,
    axes: Vec<Axis>,
    /// For each axis, what each of its values does.
    changes: Vec<Vec<Change>>,
}

/// What one value of an axis does to the scenario.
#[derive(Clone, Debug, Default)]
struct Change {
    settings: Vec<Setting>,
    mix: Option<Mix>,
}

impl Sweep {
    /// Reads a scenario's text. A trace that it names is looked for in `folder`.
    /// Without a `[sweep]` table there is one cell.
    pub fn read(source: &str, folder: &Path, registry: &Registry) -> Result<Self> {
        read::read(source, folder, registry)
    }

    /// The text that was read.
    pub fn source(&self) -> &str {
        &self.source
    }

    /// Where traces are looked for.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The cases first, then the keys in the file's order.
    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    pub fn cells(&self) -> usize {
        axis::cells(&self.axes)
    }

    /// The scenario of cell number `cell`. The last axis changes fastest.
    pub fn experiment(&self, cell: usize) -> Result<Experiment> {
        self.edited(cell)
            .map_err(|error| match self.axes.as_slice() {
                [] => error,
                axes => Error::new(
                    error.kind(),
                    format_args!("{error} (with {})", axis::describe(axes, cell)),
                ),
            })
    }

    fn edited(&self, cell: usize) -> Result<Experiment> {
        let mut table = self.base.clone();
        let mut mix = None;
        let mut sets_count = false;
        for (changes, at) in self.changes.iter().zip(axis::place(&self.axes, cell)) {
            for setting in &changes[at].settings {
                setting.apply(&mut table)?;
                sets_count |= setting.name().ends_with(".count");
            }
            mix = changes[at].mix.as_ref().or(mix);
        }
        let read =
            |table: &_| Reader::new(&self.registry).read_table(&self.source, table, &self.folder);
        match mix {
            Some(mix) => mix.deal(table, !sets_count, read),
            None => read(&table),
        }
    }
}
