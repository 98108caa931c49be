//! What users install: the release archive and the .deb.

mod archive;
mod deb;

use std::path::PathBuf;

use anyhow::Result;
pub(crate) use archive::{archive, check_installs};
pub(crate) use deb::{check_deb, deb};

use crate::process;

/// Every crate of the workspace has the same version.
const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Where packages go.
fn dist() -> Result<PathBuf> {
    let folder = process::target().join("dist");
    std::fs::create_dir_all(&folder)?;
    Ok(folder)
}
