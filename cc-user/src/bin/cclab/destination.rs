//! The flags that say where a command saves its result.

use std::{
    io,
    path::{Path, PathBuf},
    sync::OnceLock,
};

use cc_core::{
    Outcome, Result, fail,
    store::{Inputs, Replace},
};
use cclab::lab;

/// The `-o` and `--force` flags. Without `-o`, nothing is saved.
#[derive(Debug, Default, clap::Args)]
pub(crate) struct Destination {
    /// The folder to write the result and its report to
    #[arg(short = 'o', long = "output", value_name = "DIR")]
    pub folder: Option<PathBuf>,
    /// Replace an earlier result in that folder; other files there stay
    #[arg(long, requires = "folder")]
    pub force: bool,
    #[arg(skip)]
    claimed: OnceLock<Box<lab::Destination>>,
}

impl Destination {
    /// Takes the folder for this command, if one is named.
    pub(crate) fn claim(&self, inputs: Inputs) -> Result<()> {
        if let Some(folder) = &self.folder {
            self.keep(lab::Destination::new(folder, self.replace(), inputs)?);
        }
        Ok(())
    }

    /// For a command that always saves: without `-o`, the first free `results/NAME-NUMBER`.
    pub(crate) fn claim_or_number(&self, name: &str, inputs: Inputs) -> Result<&lab::Destination> {
        Ok(self.keep(match &self.folder {
            Some(folder) => lab::Destination::new(folder, self.replace(), inputs)?,
            None => lab::Destination::numbered(Path::new("results"), name, inputs)?,
        }))
    }

    fn replace(&self) -> Replace {
        if self.force {
            Replace::EarlierResult
        } else {
            Replace::Never
        }
    }

    fn keep(&self, destination: lab::Destination) -> &lab::Destination {
        self.claimed.get_or_init(|| Box::new(destination))
    }

    /// The folder that was claimed.
    pub(crate) fn claimed(&self) -> Result<Option<&lab::Destination>> {
        match self.claimed.get() {
            None if self.folder.is_some() => fail!(System, "the folder was never claimed"),
            claimed => Ok(claimed.map(Box::as_ref)),
        }
    }

    /// Has `fill` write a draft, which then replaces the earlier result.
    pub(crate) fn write(&self, fill: impl FnOnce(&Path) -> io::Result<()>) -> Result<()> {
        self.claimed()?.map_or(Ok(()), |to| to.write(fill))
    }

    /// Saves a result with its report.
    pub(crate) fn save(&self, outcome: &Outcome) -> Result<()> {
        self.claimed()?.map_or(Ok(()), |to| to.save(outcome))
    }
}
