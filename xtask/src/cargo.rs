//! Builds programs, and asks cargo where it put them.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result};

use crate::process::{Run, cmd};

pub(crate) fn build_cclab(profile: &str) -> Result<PathBuf> {
    executable(
        cmd!("cargo", "build", "--bin=cclab", "--profile", profile),
        "cclab",
    )
}

/// Runs a cargo command that builds, and returns the program of the target called `name`.
pub(crate) fn executable(mut cargo: Command, name: &str) -> Result<PathBuf> {
    let messages = cargo
        .arg("--message-format=json-render-diagnostics")
        .read()?;
    let program = messages.lines().find_map(|line| {
        let message: serde_json::Value = serde_json::from_str(line).ok()?;
        let program = Path::new(message["executable"].as_str()?);
        (message["target"]["name"] == name).then(|| program.to_owned())
    });
    program.with_context(|| format!("cargo built no `{name}`"))
}

/// The names of the workspace's integration test programs, but for those of the packages `except`.
pub(crate) fn test_targets(except: &[&str]) -> Result<Vec<String>> {
    let metadata = cmd!("cargo", "metadata", "--no-deps", "--format-version=1").read()?;
    let metadata: serde_json::Value = serde_json::from_str(&metadata)?;
    let packages = metadata["packages"]
        .as_array()
        .context("cargo listed no packages")?;
    let targets = packages
        .iter()
        .filter(|package| except.iter().all(|name| package["name"] != *name))
        .filter_map(|package| package["targets"].as_array())
        .flatten();
    let tests = targets.filter(|target| target["kind"][0] == "test");
    Ok(tests
        .filter_map(|target| Some(target["name"].as_str()?.to_owned()))
        .collect())
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_tests_of_every_crate_are_found() {
        let found = super::test_targets(&[]).unwrap();
        assert!(
            !super::test_targets(&["cclab"])
                .unwrap()
                .contains(&"e2e".to_owned())
        );
        assert!(
            found.len() > 1 && found.contains(&"e2e".to_owned()),
            "{found:?}"
        );
    }
}
