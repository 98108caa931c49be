//! Keeps cclab's processes from changing the same thing at once.

use std::{
    fs::{DirBuilder, File},
    os::unix::fs::{DirBuilderExt, OpenOptionsExt},
};

use super::error::{Doing, Result};

/// Closed to other users, who could otherwise hold a lock for ever.
const FOLDER: &str = "/run/cclab";

/// Waits for the lock called `name`, which is held until the file is closed.
pub(super) fn acquire(name: &str) -> Result<File> {
    let path = format!("{FOLDER}/{name}.lock");
    let lock = || {
        DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(FOLDER)?;
        let file = File::options()
            .append(true)
            .create(true)
            .mode(0o600)
            .open(&path)?;
        file.lock().map(|()| file)
    };
    lock().doing(format_args!("lock {path}"))
}
