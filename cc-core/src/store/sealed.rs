//! Text files that carry their own checksum, for a folder in which a ledger has no place.

use std::{fs, io::Write, path::Path};

use sha2::{Digest, Sha256};

use super::ledger::plain_size;
use crate::{Error, Result, error};

/// Writes each named text into `folder`, with a last line of `comment` and its checksum. If a file
/// of such a name is neither sealed and unchanged nor `is_unsealed_ours`, it writes nothing.
pub fn write_sealed(
    folder: &Path,
    files: &[(String, String)],
    comment: &str,
    is_unsealed_ours: impl Fn(&str) -> bool,
) -> Result<(), Error> {
    let mark = format!("{comment} Written by cclab; sha256 ");
    let seal = |text: &str| format!("{text}{mark}{:x}\n", Sha256::digest(text));
    let is_ours = |stored: String| match stored.rsplit_once(&mark) {
        Some((text, _)) => seal(text) == stored,
        None => is_unsealed_ours(&stored),
    };
    for (name, _) in files {
        let path = folder.join(name);
        let stored = plain_size(folder, name).and_then(|_| fs::read_to_string(&path).ok());
        if path.symlink_metadata().is_ok() && !stored.is_some_and(is_ours) {
            return Err(error!(
                Invalid,
                "{} is not as cclab wrote it, and will not be replaced", path.display();
                "move it away"
            ));
        }
    }
    fs::create_dir_all(folder)?;
    super::scratch::clear(folder);
    let scratch = super::scratch::Scratch::any(folder)?;
    for (name, text) in files {
        let draft = scratch.path().join(name);
        fs::File::create_new(&draft)?.write_all(seal(text).as_bytes())?;
        fs::rename(draft, folder.join(name))?;
    }
    Ok(())
}
