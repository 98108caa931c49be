//! What a command may do to a folder, and which of the files there are cclab's.

use std::{
    fs,
    path::{Path, PathBuf},
};

use toml_edit::{Item, visit::Visit};

use super::{
    kind::{self, Kind},
    layout::{PREDICTED, SCENARIO, SUMMARY, folder_of},
    ledger::{Entry, Ledger, names_in, plain_size},
    scratch, unlisted,
};
use crate::{Error, Remedy, Result, error, experiment::limits, fail, text};

/// The files that a command reads. None of them is ever removed or overwritten.
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    /// With every symbolic link resolved.
    files: Vec<PathBuf>,
    scenario: Option<PathBuf>,
}

impl Inputs {
    /// Adds a file.
    #[must_use]
    pub fn file(mut self, path: &Path) -> Self {
        self.files.extend(fs::canonicalize(path));
        self
    }

    /// Adds a stored result, with its prediction.
    #[must_use]
    pub fn result(self, path: &Path) -> Self {
        let folder = folder_of(path);
        self.file(&folder.join(SUMMARY))
            .file(&folder.join(PREDICTED).join(SUMMARY))
    }

    /// Adds a scenario or a sweep, with its traces. If it is the output folder's own
    /// `scenario.toml`, it stays there in place of the copy that would be written.
    #[must_use]
    pub fn scenario(mut self, path: &Path) -> Self {
        self.scenario = fs::canonicalize(path).ok();
        // A pipe can be read only once.
        let source = path
            .is_file()
            .then(|| text::read(path, limits::FILE_BYTES).ok());
        let document = source
            .flatten()
            .and_then(|text| text.parse::<toml_edit::DocumentMut>().ok());
        let mut traces = Traces::default();
        if let Some(document) = &document {
            traces.visit_document(document);
        }
        let folder = path.parent().unwrap_or(Path::new("."));
        let traces = traces.names.iter().map(|name| folder.join(name));
        traces.fold(self.file(path), |inputs, trace| inputs.file(&trace))
    }
}

/// The strings under any `trace` key, whether of a link, a sweep or a case.
#[derive(Default)]
struct Traces {
    names: Vec<String>,
    is_inside: bool,
}

impl<'a> Visit<'a> for Traces {
    fn visit_table_like_kv(&mut self, key: &'a str, item: &'a Item) {
        let outer = self.is_inside;
        self.is_inside |= text::fold(key).ends_with("trace");
        self.visit_item(item);
        self.is_inside = outer;
    }

    fn visit_string(&mut self, name: &'a toml_edit::Formatted<String>) {
        if self.is_inside {
            self.names.push(name.value().clone());
        }
    }
}

/// What a command wants of a folder.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Terms {
    /// What it writes there.
    pub kind: Kind,
    /// Whether our earlier files of that kind may give way.
    pub replace: Replace,
    /// Whether it only draws the report of the result that is there.
    pub report_only: bool,
    /// What it reads.
    pub inputs: Inputs,
    /// Called with each new file or tree of files, such as to change its owner.
    pub hand_over: fn(&Path),
}

/// Our files in a folder.
#[derive(Debug, Default)]
pub(super) struct Holdings {
    /// As they were written. Some may have been changed or removed since.
    pub listed: Vec<Entry>,
    pub intact: Vec<Entry>,
}

impl Terms {
    /// Terms for a command without inputs.
    pub fn new(kind: Kind, replace: Replace) -> Self {
        Self {
            kind,
            replace,
            report_only: false,
            inputs: Inputs::default(),
            hand_over: |_| {},
        }
    }

    /// Refuses a folder that could not be written on these terms. It changes nothing.
    pub fn check(&self, folder: &Path) -> Result<()> {
        if folder.symlink_metadata().is_err() {
            return Ok(());
        }
        let holdings = self.survey(folder)?;
        let mut names = names_in(folder);
        for subfolder in self.kind.subfolders().iter().filter(|_| !self.report_only) {
            check_parents(folder, &format!("{subfolder}/file"))?;
            let inner = names_in(&folder.join(subfolder));
            names.extend(inner.iter().map(|name| format!("{subfolder}/{name}")));
        }
        names.retain(|name| match self.report_only {
            true => kind::is_report(name),
            false => self.kind.may_write(name) && !self.stands_in(folder, name),
        });
        names
            .iter()
            .try_for_each(|name| self.check_name(folder, name, &holdings))?;
        if self.replace == Replace::Never && !holdings.intact.is_empty() {
            fail!(
                Invalid,
                "{} already holds a result", folder.display();
                "choose another folder, or replace it";
                Remedy::option("output"), Remedy::option("force")
            );
        }
        Ok(())
    }

    /// Finds our files in `folder`, which must be empty or of our kind.
    pub(super) fn survey(&self, folder: &Path) -> Result<Holdings> {
        let (shown, noun) = (folder.display(), self.kind.noun());
        let entry = |name: &str| Entry::of(folder, name).ok();
        let (kind, mut holdings) = if let Some(Ledger {
            kind,
            files: listed,
            ..
        }) = Ledger::read(folder)?
        {
            let intact = listed
                .iter()
                .filter(|file| file.is_intact(folder))
                .cloned()
                .collect();
            (Some(kind), Holdings { listed, intact })
        } else if let Some((kind, names)) = unlisted::recognise(folder) {
            let intact: Vec<_> = names.iter().filter_map(|name| entry(name)).collect();
            (
                Some(kind),
                Holdings {
                    listed: intact.clone(),
                    intact,
                },
            )
        } else {
            (None, Holdings::default())
        };
        // A sweep mends its own plan.
        let has_plan = holdings.intact.iter().any(|file| file.name == "sweep.json");
        if kind == Some(Kind::Sweep) && !has_plan && unlisted::is_sweep_plan(folder) {
            holdings.intact.extend(entry("sweep.json"));
        }
        match kind {
            Some(kind) if kind == self.kind => Ok(holdings),
            _ if self.report_only || self.is_vacant(folder) => Ok(Holdings::default()),
            Some(kind) => {
                fail!(
                    Invalid,
                    "{shown} holds a {}, and is not a {noun}", kind.noun();
                    "choose another folder";
                    Remedy::option("output")
                )
            }
            None => {
                fail!(
                    Invalid,
                    "{shown} exists and is not a {noun}";
                    "choose another folder";
                    Remedy::option("output")
                )
            }
        }
    }

    fn is_vacant(&self, folder: &Path) -> bool {
        let ignored = |name: &String| {
            // A new file system has `lost+found`.
            [super::ledger::LEDGER, "lost+found"].contains(&name.as_str())
                || scratch::is_scratch(name)
                || (self.kind == Kind::Sweep && name.starts_with('.'))
        };
        fs::read_dir(folder).is_ok() && names_in(folder).iter().all(ignored)
    }

    pub(super) fn is_input(&self, folder: &Path, name: &str) -> bool {
        fs::canonicalize(folder.join(name)).is_ok_and(|path| self.inputs.files.contains(&path))
    }

    /// Whether the folder's own scenario is the input, and `name` is it or a trace that it reads.
    pub(super) fn stands_in(&self, folder: &Path, name: &str) -> bool {
        kind::is_scenario(name)
            && self.inputs.scenario.is_some()
            && self.inputs.scenario == fs::canonicalize(folder.join(SCENARIO)).ok()
            && self.is_input(folder, name)
    }

    /// Refuses unless `name` is free, or is ours to replace.
    pub(super) fn check_name(&self, folder: &Path, name: &str, holdings: &Holdings) -> Result<()> {
        check_parents(folder, name)?;
        let path = folder.join(name);
        let is_in = |files: &[Entry]| files.iter().any(|file| file.name == name);
        if path.symlink_metadata().is_err() {
            Ok(())
        } else if self.is_input(folder, name) {
            fail!(
                Invalid,
                "{} is an input of this command, and would be replaced", path.display();
                "choose another folder";
                Remedy::option("output")
            )
        } else if is_in(&holdings.intact) {
            Ok(())
        } else if is_in(&holdings.listed) && plain_size(folder, name).is_some() {
            Err(in_the_way(&path, "was changed after cclab wrote it"))
        } else {
            Err(in_the_way(
                &path,
                "is not a file that cclab is known to have written",
            ))
        }
    }
}

fn check_parents(folder: &Path, name: &str) -> Result<()> {
    let parents = Path::new(name).ancestors().skip(1);
    let mut parents = parents
        .filter(|parent| *parent != Path::new(""))
        .map(|parent| folder.join(parent));
    match parents.find(|path| path.symlink_metadata().is_ok_and(|its| !its.is_dir())) {
        Some(path) => Err(in_the_way(
            &path,
            "is a file or a link, where a folder is needed",
        )),
        None => Ok(()),
    }
}

fn in_the_way(path: &Path, why: &str) -> Error {
    error!(
        Invalid,
        "{} {why}, and will not be replaced", path.display();
        "move it away, or choose another folder";
        Remedy::option("output")
    )
}

/// Whether an earlier result may give way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Replace {
    /// A folder that holds one is refused.
    Never,
    /// Its files are replaced, and other files stay.
    EarlierResult,
}
