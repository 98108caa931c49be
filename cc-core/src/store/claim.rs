//! The sole right to write to a folder, from before a command's work until its files are in place.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use super::{
    kind::Kind,
    layout::{SCENARIO, SUMMARY},
    ledger::{Entry, LEDGER, Ledger, files_under},
    scratch::{self, Scratch},
    terms::Terms,
};
use crate::{Error, Remedy, Result, error};

/// The key of the scratch folder that lies within its target. No folder has this name.
const WITHIN: &[u8] = b"/";
/// Long enough for another command to finish removing a dead draft.
const PATIENCE: Duration = Duration::from_secs(1);
/// Shards take turns to write the plan and the tables, which is slow for a large sweep.
const SWEEP_PATIENCE: Duration = Duration::from_secs(3600);
/// In a scratch folder, the mark of a sweep's turn.
const TURN: &str = "turn";

/// A folder that no other command writes to while this lives. Files are written into
/// [`Self::draft`], and then published.
#[derive(Debug)]
pub struct Claim {
    folder: PathBuf,
    terms: Terms,
    draft: PathBuf,
    /// Within the folder, or beside it if it does not exist yet.
    scratch: Scratch,
    /// Dropped after the scratch folder, which lies in them.
    _parents: Parents,
}

/// The folders made on the way to a target, innermost first. Dropping removes the empty ones.
#[derive(Debug, Default)]
struct Parents(Vec<PathBuf>);

impl Parents {
    fn make(&mut self, parent: &Path, hand_over: fn(&Path)) -> io::Result<()> {
        let missing = parent.ancestors().take_while(|path| !path.exists());
        let missing: Vec<_> = missing.filter(|path| *path != Path::new("")).collect();
        for path in missing.into_iter().rev() {
            match fs::create_dir(path) {
                Ok(()) => {
                    hand_over(path);
                    self.0.insert(0, path.to_owned());
                }
                Err(_) if path.is_dir() => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

impl Drop for Parents {
    fn drop(&mut self) {
        let _ = self.0.iter().try_for_each(fs::remove_dir);
    }
}

impl Claim {
    /// Claims `folder`, or says why it could not be written. Call it before long work.
    pub fn new(folder: &Path, terms: Terms) -> Result<Self, Error> {
        let (start, mut patience) = (Instant::now(), PATIENCE);
        loop {
            if let Some(claim) = Self::try_new(folder, &terms)? {
                terms.check(folder)?;
                return Ok(claim);
            }
            if terms.kind == Kind::Sweep && is_sweeps_turn(folder) {
                patience = SWEEP_PATIENCE;
            }
            if start.elapsed() > patience {
                return Err(error!(
                    Invalid,
                    "another cclab command is writing to {}", folder.display();
                    "wait for it, or choose another folder";
                    Remedy::option("output")
                ));
            }
            // Many shards may wait on one file server, so they spread out and slow down.
            let pause = (start.elapsed() / 4).clamp(Duration::from_millis(20), 2 * PATIENCE);
            std::thread::sleep(pause.mul_f64(fastrand::f64()));
        }
    }

    /// Claims the first `PARENT/NAME-NUMBER` that neither exists nor is claimed.
    pub fn numbered(parent: &Path, name: &str, terms: Terms) -> Result<Self, Error> {
        let mut number = 0_u64;
        loop {
            number += 1;
            let folder = parent.join(format!("{name}-{number}"));
            if !exists(&folder)?
                && let Some(claim) = Self::try_new(&folder, &terms)?
                && !exists(&folder)?
            {
                return Ok(claim);
            }
        }
    }

    /// `None` if another command holds the folder, or has just made it.
    fn try_new(folder: &Path, terms: &Terms) -> Result<Option<Self>, Error> {
        let mut parents = Parents::default();
        let existed = exists(folder)?;
        let scratch = if existed {
            if !folder.is_dir() {
                terms.check(folder)?;
            }
            let real = fs::canonicalize(folder)?;
            let (parent, name) = split(&real);
            scratch::clear(parent);
            scratch::clear(folder);
            // The command that made the folder may still be adding to it from beside it.
            let scratch = Scratch::take(folder, WITHIN)?;
            scratch.filter(|_| !scratch::is_held(parent, name))
        } else {
            let (parent, name) = split(folder);
            parents.make(parent, terms.hand_over)?;
            scratch::clear(parent);
            match Scratch::take(parent, name) {
                // The command that made the parent has failed, and removed it.
                Err(_) if !parent.exists() && parents.0.is_empty() => None,
                taken => taken?,
            }
        };
        let Some(scratch) = scratch else {
            return Ok(None);
        };
        if exists(folder)? != existed {
            return Ok(None);
        }
        if terms.kind == Kind::Sweep {
            fs::create_dir(scratch.path().join(TURN))?;
        }
        let draft = scratch.path().join("new");
        fs::create_dir(&draft)?;
        Ok(Some(Self {
            folder: folder.to_owned(),
            terms: terms.clone(),
            draft,
            scratch,
            _parents: parents,
        }))
    }

    /// The folder that is claimed.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Where to write. Publishing empties it.
    pub fn draft(&self) -> &Path {
        &self.draft
    }

    /// Moves the draft's files into the folder, in place of all our earlier ones, or of just the
    /// report if the terms say so.
    pub fn publish(&self) -> Result<(), Error> {
        self.publish_over(|name| !self.terms.report_only || super::kind::is_report(name))
    }

    /// Moves the draft's files into the folder. Of our earlier files, those of the same names go,
    /// and those that are `obsolete`. On an error the folder and the draft are as they were.
    pub fn publish_over(&self, obsolete: impl Fn(&str) -> bool) -> Result<(), Error> {
        let mut new = Vec::new();
        for name in files_under(&self.draft)?
            .iter()
            .filter(|name| *name != LEDGER)
        {
            File::open(self.draft.join(name))?.sync_all()?;
            new.push(Entry::of(&self.draft, name)?);
        }
        if exists(&self.folder)? {
            self.replace_files(new, obsolete)?;
            fs::remove_dir_all(&self.draft)?;
        } else {
            Ledger::new(self.terms.kind, new).write(&self.draft.join(LEDGER))?;
            (self.terms.hand_over)(&self.draft);
            let _whole = scratch::uninterrupted();
            // A trailing `/.` would fail the renaming.
            fs::rename(&self.draft, self.folder.components().as_path())?;
        }
        Ok(fs::create_dir(&self.draft)?)
    }

    /// Keeps a draft that could not be published under a visible name, and returns that.
    pub fn rescue(&self) -> io::Result<PathBuf> {
        let (parent, _) = split(self.scratch.path());
        let kept = tempfile::Builder::new()
            .prefix("unsaved-")
            .tempdir_in(parent)?;
        (self.terms.hand_over)(&self.draft);
        fs::rename(&self.draft, kept.path())?;
        Ok(kept.keep())
    }

    /// Works file by file, so that the folder itself and all else in it stay.
    fn replace_files(
        &self,
        mut new: Vec<Entry>,
        obsolete: impl Fn(&str) -> bool,
    ) -> Result<(), Error> {
        let (folder, terms) = (&self.folder, &self.terms);
        let holdings = terms.survey(folder)?;
        new.retain(|file| !terms.stands_in(folder, &file.name));
        for file in &new {
            terms.check_name(folder, &file.name, &holdings)?;
        }
        let goes = |file: &Entry| {
            new.iter().any(|other| other.name == file.name)
                || (obsolete(&file.name) && !terms.is_input(folder, &file.name))
        };
        let mut old: Vec<_> = holdings
            .intact
            .iter()
            .filter(|file| goes(file))
            .cloned()
            .collect();
        let staying = holdings.listed.iter().filter(|file| !goes(file));
        let after = Ledger::new(terms.kind, staying.chain(&new).cloned().collect());
        // Whenever the process dies, every file of ours is in the ledger.
        let meanwhile = Ledger::new(terms.kind, [&holdings.listed[..], &old, &new].concat());
        let ledgers = ["meanwhile", "after"].map(|name| self.scratch.path().join(name));
        for (ledger, path) in [meanwhile, after].iter().zip(&ledgers) {
            ledger.write(path)?;
            (terms.hand_over)(path);
        }
        (terms.hand_over)(&self.draft);

        // A result has no summary while it is a mixture of two.
        old.sort_by_key(|file| file.name != SUMMARY);
        new.sort_by_key(|file| file.name == SUMMARY);
        // A sweep's two files are swapped in one step each, since other shards read them.
        let is_swapped = |name: &str| {
            terms.kind == Kind::Sweep
                && ["sweep.json", SCENARIO].contains(&name)
                && new.iter().any(|file| file.name == name)
        };
        let aside = old
            .iter()
            .filter(|file| !is_swapped(&file.name))
            .enumerate()
            .map(|(at, file)| {
                (
                    folder.join(&file.name),
                    self.scratch.path().join(at.to_string()),
                )
            });
        let arriving = new
            .iter()
            .map(|file| (self.draft.join(&file.name), folder.join(&file.name)));
        let moves: Vec<_> = aside.chain(arriving).collect();

        let _whole = scratch::uninterrupted();
        let mut subfolders = Parents::default();
        for file in &new {
            subfolders.make(split(&folder.join(&file.name)).0, terms.hand_over)?;
        }
        fs::rename(&ledgers[0], folder.join(LEDGER))?;
        rename_all(&moves)?;
        fs::rename(&ledgers[1], folder.join(LEDGER))?;
        for (subfolder, _) in old.iter().filter_map(|file| file.name.rsplit_once('/')) {
            // It stays if anything is in it.
            let _ = fs::remove_dir(folder.join(subfolder));
        }
        Ok(())
    }
}

/// Makes all the moves, or undoes those made.
fn rename_all(moves: &[(PathBuf, PathBuf)]) -> io::Result<()> {
    for (done, (from, to)) in moves.iter().enumerate() {
        if let Err(error) = fs::rename(from, to) {
            for (from, to) in moves[..done].iter().rev() {
                fs::rename(to, from)?;
            }
            return Err(error);
        }
    }
    Ok(())
}

/// Whether it is another shard that holds `folder`.
fn is_sweeps_turn(folder: &Path) -> bool {
    let (parent, name) = split(folder);
    [(folder, WITHIN), (parent, name)]
        .iter()
        .any(|(parent, key)| scratch::path_of(parent, key, 0).join(TURN).exists())
}

fn exists(path: &Path) -> io::Result<bool> {
    // Without its trailing slash, a dangling link is seen.
    match path.components().as_path().symlink_metadata() {
        Ok(_) => Ok(true),
        Err(error) if error.kind() == io::ErrorKind::NotFound && path.file_name().is_some() => {
            Ok(false)
        }
        Err(error) => Err(error),
    }
}

/// The folder that `path` lies in, and its name there.
pub(crate) fn split(path: &Path) -> (&Path, &[u8]) {
    let parent = path.parent().filter(|parent| *parent != Path::new(""));
    let name = path.file_name().unwrap_or_default();
    (parent.unwrap_or(Path::new(".")), name.as_encoded_bytes())
}
