//! What the packages share.

use std::path::PathBuf;

use anyhow::Result;

use crate::process;

/// Every crate of the workspace has the same version.
pub(super) const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Where packages go.
pub(super) fn dist() -> Result<PathBuf> {
    let folder = process::target().join("dist");
    std::fs::create_dir_all(&folder)?;
    Ok(folder)
}
