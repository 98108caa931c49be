//! The list of the files that cclab wrote in a folder, with their checksums.

use std::{
    fs::{self, File},
    io::{self, BufRead, BufReader, Write},
    path::{Component, Path},
};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{kind::Kind, layout::DOCUMENT_LIMIT_BYTES};
use crate::{Remedy, Result, fail, text};

pub(super) const LEDGER: &str = ".cclab-files.json";
const FORMAT: u32 = 1;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Ledger {
    format: u32,
    pub kind: Kind,
    /// While files are being replaced, a name stands here with both its contents.
    pub files: Vec<Entry>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Entry {
    /// The path within the folder.
    pub name: String,
    pub bytes: u64,
    pub lines: u64,
    sha256: String,
}

impl Entry {
    pub(super) fn of(folder: &Path, name: &str) -> io::Result<Self> {
        let mut file = BufReader::with_capacity(1 << 16, File::open(folder.join(name))?);
        let (mut hash, mut bytes, mut lines) = (Sha256::new(), 0, 0);
        while let block @ [_, ..] = file.fill_buf()? {
            let length = block.len();
            hash.update(block);
            bytes += length as u64;
            lines += block.iter().filter(|&&byte| byte == b'\n').count() as u64;
            file.consume(length);
        }
        Ok(Self {
            name: name.to_owned(),
            bytes,
            lines,
            sha256: format!("{:x}", hash.finalize()),
        })
    }

    /// Whether the file is still as it was written.
    pub(super) fn is_intact(&self, folder: &Path) -> bool {
        plain_size(folder, &self.name) == Some(self.bytes)
            && Self::of(folder, &self.name).is_ok_and(|now| now == *self)
    }
}

impl Ledger {
    pub(super) fn new(kind: Kind, mut files: Vec<Entry>) -> Self {
        files.sort_by(|a, b| a.name.cmp(&b.name));
        files.dedup();
        Self {
            format: FORMAT,
            kind,
            files,
        }
    }

    /// `None` if the folder has none.
    pub(super) fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(LEDGER);
        if path.symlink_metadata().is_err() {
            return Ok(None);
        }
        let bytes =
            plain_size(folder, LEDGER).map(|_| text::read_bytes(&path, DOCUMENT_LIMIT_BYTES));
        match serde_json::from_slice::<Self>(&bytes.transpose()?.unwrap_or_default()) {
            Ok(ledger) if ledger.format == FORMAT => Ok(Some(ledger)),
            _ => {
                fail!(
                    Invalid,
                    "{} is damaged or from a later cclab, so there is no telling which files may \
                     be replaced",
                    path.display();
                    "choose another folder";
                    Remedy::option("output")
                )
            }
        }
    }

    /// Puts it safely on disk as the new file `path`.
    pub(super) fn write(&self, path: &Path) -> io::Result<()> {
        let mut file = File::create(path)?;
        file.write_all((serde_json::to_string_pretty(self)? + "\n").as_bytes())?;
        file.sync_all()
    }
}

/// The size of `name`, if it is a regular file within `folder` that no symbolic link leads to.
pub(super) fn plain_size(folder: &Path, name: &str) -> Option<u64> {
    let mut path = folder.to_owned();
    let mut last = None;
    for part in Path::new(name).components() {
        let Component::Normal(part) = part else {
            return None;
        };
        path.push(part);
        last = Some(
            path.symlink_metadata()
                .ok()
                .filter(|its| !its.is_symlink())?,
        );
    }
    last.filter(fs::Metadata::is_file).map(|file| file.len())
}

/// The names in `folder`, in order; none if it cannot be read.
pub(super) fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut names: Vec<String> = entries
        .map(|entry| entry.file_name().to_string_lossy().into_owned())
        .collect();
    names.sort();
    names
}

/// The paths of all but the folders under `folder`.
pub(super) fn files_under(folder: &Path) -> io::Result<Vec<String>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if entry.file_type()?.is_dir() {
            let inner = files_under(&entry.path())?;
            files.extend(inner.iter().map(|inner| format!("{name}/{inner}")));
        } else {
            files.push(name);
        }
    }
    Ok(files)
}
