//! Where a command saves its result.

use std::{
    path::{Path, PathBuf},
    sync::OnceLock,
};

use anyhow::Context;
use cc_model::{
    Outcome,
    store::{self, Claim, Inputs, Kind, Replace, Terms},
};
use cclab::report;

/// A small result with its report takes about this much.
const LEAST_ROOM_BYTES: u64 = 1_000_000;

/// The `-o` and `--force` flags. Without `-o`, nothing is saved.
#[derive(Debug, Default, clap::Args)]
pub struct Destination {
    /// The folder to write the result and its report to
    #[arg(short = 'o', long = "output", value_name = "DIR")]
    pub folder: Option<PathBuf>,
    /// Replace an earlier result in that folder; other files there stay
    #[arg(long, requires = "folder")]
    pub force: bool,
    #[arg(skip)]
    claim: OnceLock<Box<Claim>>,
}

impl Destination {
    /// Takes the folder for this command. It fails now, and not after long work, if the folder is
    /// in use, cannot be written, or would lose one of `inputs` or a file that is not ours.
    pub fn claim(&self, inputs: Inputs) -> anyhow::Result<()> {
        if let Some(folder) = &self.folder {
            let replace = if self.force {
                Replace::EarlierResult
            } else {
                Replace::Never
            };
            self.keep(claim(folder, terms(Kind::Result, replace, inputs))?);
        }
        Ok(())
    }

    /// For a command that always saves: without `-o`, the first free `results/NAME-NUMBER`.
    pub fn claim_or_number(&self, name: &str, inputs: Inputs) -> anyhow::Result<()> {
        if self.folder.is_some() {
            return self.claim(inputs);
        }
        let terms = terms(Kind::Result, Replace::Never, inputs);
        let claim = Claim::numbered(Path::new("results"), name, terms)
            .context("cannot write to the folder `results`; choose another with -o")?;
        self.keep(claim);
        Ok(())
    }

    fn keep(&self, claim: Claim) {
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
        self.claim.get_or_init(|| Box::new(claim));
    }

    /// The folder that was claimed.
    pub fn claimed(&self) -> Option<&Path> {
        self.claim.get().map(|claim| claim.folder())
    }

    /// Has `fill` write a draft, which then replaces the earlier result.
    pub fn write(&self, fill: impl FnOnce(&Path) -> anyhow::Result<()>) -> anyhow::Result<()> {
        self.publish(fill, Claim::publish)
    }

    /// As [`Self::write`], but keeps the files that this command has written so far.
    pub fn add(&self, fill: impl FnOnce(&Path) -> anyhow::Result<()>) -> anyhow::Result<()> {
        self.publish(fill, |claim| claim.publish_over(|_| false))
    }

    fn publish(
        &self,
        fill: impl FnOnce(&Path) -> anyhow::Result<()>,
        publish: fn(&Claim) -> Result<(), store::Error>,
    ) -> anyhow::Result<()> {
        let Some(claim) = self.claim.get() else {
            anyhow::ensure!(self.folder.is_none(), "the folder was never claimed");
            return Ok(());
        };
        let folder = claim.folder();
        fill(claim.draft()).map_err(|error| match error.downcast::<std::io::Error>() {
            Ok(error) => anyhow::Error::new(error).context(cannot_write(folder)),
            Err(error) => error,
        })?;
        publish(claim).with_context(|| match claim.rescue() {
            Ok(kept) => format!("{}, so it is in {}", cannot_write(folder), kept.display()),
            Err(_) => cannot_write(folder),
        })?;
        let report = folder.join("report.html");
        log::info!(
            "wrote {}",
            if report.exists() { &report } else { folder }.display()
        );
        Ok(())
    }

    /// Saves a result with its report.
    pub fn save(&self, outcome: &Outcome) -> anyhow::Result<()> {
        self.write(|folder| {
            store::write(folder, outcome)?;
            report::write_report(folder, &[(label(outcome), outcome)])?;
            Ok(())
        })
    }
}

/// What a result is called beside another.
pub fn label(outcome: &Outcome) -> &'static str {
    match outcome.summary.engine.as_str() {
        "netns" | "mininet" => "measured",
        "sim" => "simulated",
        "import" => "imported",
        "record" => "recorded",
        _ => "predicted",
    }
}

/// The terms on which every command writes.
pub fn terms(kind: Kind, replace: Replace, inputs: Inputs) -> Terms {
    let mut terms = Terms::new(kind, replace);
    terms.inputs = inputs;
    terms.hand_over = give_to_caller;
    terms
}

pub fn claim(folder: &Path, terms: Terms) -> anyhow::Result<Claim> {
    Claim::new(folder, terms).map_err(|error| explain(error, folder))
}

/// A refusal is bad input, and names its own place.
pub fn explain(error: store::Error, folder: &Path) -> anyhow::Error {
    match error {
        store::Error::Refused(why) => why.into(),
        error => anyhow::Error::new(error).context(format!("cannot write to {}", folder.display())),
    }
}

fn cannot_write(folder: &Path) -> String {
    format!("cannot write the result to {}", folder.display())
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
