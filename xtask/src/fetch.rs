//! Fetches files once, and keeps them.

use std::{
    path::{Path, PathBuf},
    sync::OnceLock,
};

use anyhow::{Result, ensure};

use crate::process::{self, Run, cmd};

/// Where fetched files are kept: `CCLAB_DOWNLOADS`, which several checkouts may share.
pub(crate) fn downloads() -> PathBuf {
    let shared = std::env::var_os("CCLAB_DOWNLOADS");
    shared.map_or(process::target().join("downloads"), |folder| {
        process::root().join(folder)
    })
}

pub(crate) fn has_apt() -> bool {
    process::find("apt-get").is_some() && process::find("dpkg-query").is_some()
}

/// Refreshes apt's lists, once in a run.
pub(crate) fn update_lists() -> Result<()> {
    static DONE: OnceLock<()> = OnceLock::new();
    if DONE.set(()).is_ok() {
        let update = cmd!("apt-get", "update", "-qq", "-o", "Acquire::Retries=3");
        // One unreachable third-party source fails the command, yet leaves Debian's lists good.
        if let Err(error) = update.elevated()?.download() {
            eprintln!("{error:#}; going on with the lists as they are");
        }
    }
    Ok(())
}

/// The folder `name` of [`downloads`]. If it is not there, `fill` makes its contents.
pub(crate) fn cached(name: &str, fill: impl FnOnce(&Path) -> Result<()>) -> Result<PathBuf> {
    let folder = downloads().join(name);
    if !folder.exists() {
        std::fs::create_dir_all(downloads())?;
        let draft = tempfile::tempdir_in(downloads())?;
        let contents = draft.path().join(name);
        std::fs::create_dir(&contents)?;
        fill(&contents)?;
        let renamed = std::fs::rename(contents, &folder);
        // Another checkout may have been quicker.
        ensure!(
            folder.exists(),
            "cannot make {}: {renamed:?}",
            folder.display()
        );
    }
    Ok(folder)
}

/// Fetches the package that `choose` names from fresh lists, and unpacks into `folder` the files
/// that match one of `patterns`. Nothing is installed.
pub(crate) fn unpack(
    choose: impl FnOnce() -> Result<String>,
    patterns: &[&str],
    folder: &Path,
) -> Result<()> {
    ensure!(has_apt(), "this fetches a Debian package, and so needs apt");
    update_lists()?;
    let package = choose()?;
    eprintln!(
        "Unpacking Debian's {package} under {}",
        downloads().display()
    );
    let scratch = tempfile::tempdir_in(downloads())?;
    // apt's own user could not write to the folder.
    cmd!(
        "apt-get",
        "download",
        "-qq",
        "-o",
        "APT::Sandbox::User=root",
        &package
    )
    .current_dir(scratch.path())
    .download()?;
    let script = r#"dpkg-deb --fsys-tarfile ./*.deb | tar -x --wildcards -C "$@""#;
    cmd!("sh", "-c", script, "sh", folder)
        .args(patterns)
        .current_dir(scratch.path())
        .run()
}
