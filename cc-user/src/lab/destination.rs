//! Saves results with their reports.

use std::{io, path::Path};

use cc_core::{
    Error, Outcome, Remedy, Result,
    store::{self, Claim, Inputs, Kind, Replace, Terms},
};

use crate::report;

/// A small result with its report takes about this much.
const LEAST_ROOM_BYTES: u64 = 1_000_000;

/// A folder that is taken for one result. Take it before long work: that is when it fails if the
/// folder is in use, cannot be written, or would lose an input or a file that is not cclab's.
#[derive(Debug)]
pub struct Destination(Claim);

impl Destination {
    /// Takes `folder`. None of `inputs` is ever removed or overwritten.
    pub fn new(folder: &Path, replace: Replace, inputs: Inputs) -> Result<Self> {
        claim(folder, terms(Kind::Result, replace, inputs)).map(Self::checking_room)
    }

    /// Takes the first free `NAME-NUMBER` in `parent`.
    pub fn numbered(parent: &Path, name: &str, inputs: Inputs) -> Result<Self> {
        let claim = Claim::numbered(parent, name, terms(Kind::Result, Replace::Never, inputs));
        claim.map(Self::checking_room).map_err(|error| {
            let error = error.at(format_args!(
                "cannot write to the folder `{}`",
                parent.display()
            ));
            error
                .with_hint("choose another")
                .with_remedy(Remedy::option("output"))
        })
    }

    /// Takes the folder of a stored result, to replace only its report.
    pub fn for_report(folder: &Path) -> Result<Self> {
        let inputs = Inputs::default().result(folder);
        let mut terms = terms(Kind::Result, Replace::EarlierResult, inputs);
        terms.report_only = true;
        claim(folder, terms).map(Self)
    }

    fn checking_room(claim: Claim) -> Self {
        let disk = nix::sys::statvfs::statvfs(claim.draft());
        // Some network file systems report no size at all.
        if disk.is_ok_and(|disk| {
            disk.blocks() > 0
                && disk.blocks_available().saturating_mul(disk.fragment_size()) < LEAST_ROOM_BYTES
        }) {
            log::warn!(
                "the disk of {} is full or nearly so; the result may not fit",
                claim.folder().display()
            );
        }
        Self(claim)
    }

    /// Where the result goes.
    pub fn folder(&self) -> &Path {
        self.0.folder()
    }

    /// Where files wait for the next [`Self::write`], for work that writes as it goes.
    pub fn draft(&self) -> &Path {
        self.0.draft()
    }

    /// Saves a result with its report.
    pub fn save(&self, outcome: &Outcome) -> Result<()> {
        self.write(|draft| {
            store::write(draft, outcome)?;
            report::write(draft, &[(report::label(outcome), outcome)]).map(drop)
        })
    }

    /// Has `fill` write a draft, which then replaces the earlier result.
    pub fn write(&self, fill: impl FnOnce(&Path) -> io::Result<()>) -> Result<()> {
        self.publish(fill, Claim::publish)
    }

    /// As [`Self::write`], but keeps the files that were written so far.
    pub fn add(&self, fill: impl FnOnce(&Path) -> io::Result<()>) -> Result<()> {
        self.publish(fill, |claim| claim.publish_over(|_| false))
    }

    fn publish(
        &self,
        fill: impl FnOnce(&Path) -> io::Result<()>,
        publish: fn(&Claim) -> Result<()>,
    ) -> Result<()> {
        let (claim, folder) = (&self.0, self.folder());
        let failure = format!("cannot write the result to {}", folder.display());
        fill(claim.draft()).map_err(|error| Error::from(error).at(&failure))?;
        publish(claim).map_err(|error| match claim.rescue() {
            Ok(kept) => error.at(format_args!("{failure}, so it is in {}", kept.display())),
            Err(_) => error.at(&failure),
        })?;
        let report = folder.join("report.html");
        log::info!(
            "wrote {}",
            if report.exists() { &report } else { folder }.display()
        );
        Ok(())
    }
}

/// Terms under which new files go to the user who called `sudo`.
pub fn terms(kind: Kind, replace: Replace, inputs: Inputs) -> Terms {
    let mut terms = Terms::new(kind, replace);
    terms.inputs = inputs;
    terms.hand_over = give_to_caller;
    terms
}

/// As [`Claim::new`], with the folder named in every error.
pub fn claim(folder: &Path, terms: Terms) -> Result<Claim> {
    Claim::new(folder, terms).map_err(|error| naming(folder, error))
}

/// A refusal names its own place, and a failed system call does not.
pub(crate) fn naming(folder: &Path, error: Error) -> Error {
    if error.kind().is_input() {
        return error;
    }
    error.at(format_args!("cannot write to {}", folder.display()))
}

/// Under `sudo`, hands what we have just written to the user who asked for it.
pub fn give_to_caller(path: &Path) {
    let id = |name| std::env::var(name).ok()?.parse().ok();
    let Some(user) = id("SUDO_UID") else {
        return;
    };
    // Children first: once the folder is the user's, its entries could be swapped under us.
    if path
        .symlink_metadata()
        .is_ok_and(|metadata| metadata.is_dir())
    {
        std::fs::read_dir(path)
            .into_iter()
            .flatten()
            .flatten()
            .for_each(|entry| give_to_caller(&entry.path()));
    }
    if let Err(error) = std::os::unix::fs::lchown(path, Some(user), id("SUDO_GID")) {
        log::debug!("{} stays root's: {error}", path.display());
    }
}
