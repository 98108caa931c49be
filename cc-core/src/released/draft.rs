//! A result that is written aside, and takes its place when it is whole.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use super::bad_input::BadInput;
use crate::store::{Claim, Kind, Replace, Terms, scratch::Scratch, split};

/// A hidden folder for a result. Dropping it removes it. Unlike a [`Claim`], it does not keep
/// other writers from its target until it is published.
#[derive(Debug)]
pub struct Draft {
    path: PathBuf,
    target: PathBuf,
    replace: Replace,
    _scratch: Scratch,
}

impl Draft {
    /// Refuses a target that [`Self::publish`] would not replace. Call it before long work.
    pub fn check(target: &Path, replace: Replace) -> Result<(), BadInput> {
        Ok(Terms::new(Kind::Result, replace).check(target)?)
    }

    pub fn new(target: &Path, replace: Replace) -> io::Result<Self> {
        let target = fs::canonicalize(target).or_else(|_| std::path::absolute(target))?;
        let home = if target.is_dir() {
            &target
        } else {
            split(&target).0
        };
        fs::create_dir_all(home)?;
        let scratch = Scratch::any(home)?;
        let path = scratch.path().join("new");
        fs::create_dir(&path)?;
        Ok(Self {
            path,
            target,
            replace,
            _scratch: scratch,
        })
    }

    /// Where to write.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Puts the files safely on disk, and moves them into the target.
    pub fn publish(self) -> io::Result<()> {
        let claim =
            Claim::new(&self.target, Terms::new(Kind::Result, self.replace)).map_err(io_error)?;
        fs::rename(&self.path, claim.draft())?;
        claim.publish().map_err(io_error)
    }
}

pub fn io_error(error: crate::Error) -> io::Error {
    let kind = error.cause().map_or(io::ErrorKind::Other, io::Error::kind);
    io::Error::new(kind, BadInput::from(error))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn publish(target: &Path, replace: Replace, text: &str) -> io::Result<()> {
        let draft = Draft::new(target, replace)?;
        fs::write(draft.path().join("summary.json"), text)?;
        draft.publish()
    }

    #[test]
    fn a_result_is_replaced_only_when_asked_and_no_draft_stays() {
        let root = tempfile::tempdir().unwrap();
        let target = root.path().join("r");
        let stored = || fs::read_to_string(target.join("summary.json")).unwrap();
        publish(&target, Replace::Never, "first").unwrap();
        assert!(publish(&target, Replace::Never, "second").is_err());
        assert_eq!(stored(), "first");
        publish(&target, Replace::EarlierResult, "third").unwrap();
        assert_eq!(stored(), "third");
        assert_eq!(fs::read_dir(root.path()).unwrap().count(), 1);
    }

    #[test]
    fn a_folder_of_other_things_is_never_replaced() {
        let root = tempfile::tempdir().unwrap();
        let target = root.path().join("thesis");
        fs::create_dir(&target).unwrap();
        fs::write(target.join("chapter.tex"), "").unwrap();
        assert!(publish(&target, Replace::EarlierResult, "").is_err());
        assert!(target.join("chapter.tex").exists());
    }

    #[test]
    fn a_name_taken_during_the_work_costs_neither_file() {
        let root = tempfile::tempdir().unwrap();
        let target = root.path().join("r");
        publish(&target, Replace::Never, "first").unwrap();
        let claim = Claim::new(&target, Terms::new(Kind::Result, Replace::EarlierResult)).unwrap();
        for name in ["summary.json", "flows.csv"] {
            fs::write(claim.draft().join(name), "second").unwrap();
        }
        fs::write(target.join("flows.csv"), "mine").unwrap();
        assert!(claim.publish().is_err());
        let kept = claim.rescue().unwrap();
        drop(claim);
        let files = [
            target.join("summary.json"),
            target.join("flows.csv"),
            kept.join("flows.csv"),
        ];
        assert_eq!(
            files.map(|file| fs::read_to_string(file).unwrap()),
            ["first", "mine", "second"]
        );
    }

    #[test]
    fn a_ledger_reaches_nothing_outside_its_folder() {
        let root = tempfile::tempdir().unwrap();
        let target = root.path().join("r");
        publish(&target, Replace::Never, "same").unwrap();
        fs::write(root.path().join("mine"), "same").unwrap();
        std::os::unix::fs::symlink("..", target.join("up")).unwrap();
        let ledger = target.join(".cclab-files.json");
        for name in ["../mine", "up/mine"] {
            fs::remove_file(target.join("summary.json")).unwrap();
            let text = fs::read_to_string(&ledger).unwrap();
            fs::write(&ledger, text.replace("summary.json", name)).unwrap();
            publish(&target, Replace::EarlierResult, "same").unwrap();
            assert!(root.path().join("mine").exists(), "{name}");
        }
    }
}
