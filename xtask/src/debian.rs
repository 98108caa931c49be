//! Packages from a Debian suite that this machine does not run. None is installed.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use crate::{
    fetch,
    process::{Run, cmd},
};

/// A release is also signed with the key of the one before it, so Debian 12's keys vouch for 13.
const KEYRING: &str = "/usr/share/keyrings/debian-archive-keyring.gpg";

/// An apt with sources and lists of its own, which needs no root and leaves the machine's alone.
pub(crate) struct Suite {
    name: String,
    state: TempDir,
}

impl Suite {
    /// Fetches the lists of `name` from the machine's mirror. A suite such as `trixie-backports`
    /// comes with its release, and its own versions are preferred.
    pub(crate) fn open(name: &str) -> Result<Self> {
        ensure!(
            fetch::has_apt() && Path::new(KEYRING).exists(),
            "this fetches from Debian's `{name}`, and so needs apt and debian-archive-keyring"
        );
        let mirror = mirror()?;
        fs::create_dir_all(fetch::downloads())?;
        let suite = Self {
            name: name.to_owned(),
            state: tempfile::tempdir_in(fetch::downloads())?,
        };
        let state = suite.state.path();
        for folder in ["lists/partial", "cache/archives/partial", "none"] {
            fs::create_dir_all(state.join(folder))?;
        }
        let release = name.split_once('-').map(|(release, _)| release);
        let sources = (release.into_iter().chain([name])).map(|suite| {
            format!("deb [signed-by={KEYRING} target=Packages] {mirror} {suite} main\n")
        });
        fs::write(state.join("sources.list"), sources.collect::<String>())?;
        let pin = format!("Package: *\nPin: release n={name}\nPin-Priority: 990\n");
        fs::write(state.join("preferences"), pin)?;
        fs::write(state.join("status"), "")?;
        fs::write(suite.settings(), settings(state))?;
        let mut update = suite.apt("apt-get");
        update.args(["update", "-qq", "--error-on=any"]);
        let updated = update.download();
        updated.with_context(|| format!("cannot fetch the lists of Debian's `{name}`"))?;
        Ok(suite)
    }

    /// What `apt-cache` prints for `arguments`.
    pub(crate) fn apt_cache(&self, arguments: &[&str]) -> Result<String> {
        self.apt("apt-cache").args(arguments).read()
    }

    /// `package`, and all that it cannot do without.
    pub(crate) fn with_dependencies(&self, package: &str) -> Result<Vec<String>> {
        let tree = self.apt_cache(&["depends", "--recurse", "--important", package])?;
        // Relations are indented, and virtual packages are in angle brackets.
        let names = tree.lines().filter(|line| !line.starts_with([' ', '<']));
        Ok(names.map(str::to_owned).collect())
    }

    /// Unpacks into `folder` the files of `packages` that match one of tar's `patterns`, or all
    /// files if there are none. A pattern need not match in every package, nor in any.
    pub(crate) fn unpack(&self, packages: &[&str], patterns: &[&str], folder: &Path) -> Result<()> {
        eprintln!(
            "Unpacking {} from Debian's {} under {}",
            packages.join(" "),
            self.name,
            fetch::downloads().display()
        );
        let debs = tempfile::tempdir_in(self.state.path())?;
        let mut download = self.apt("apt-get");
        download.args(["download", "-qq"]).args(packages);
        download.current_dir(debs.path()).download()?;
        let archive = self.state.path().join("files.tar");
        for deb in fs::read_dir(debs.path())? {
            let mut expand = cmd!("dpkg-deb", "--fsys-tarfile", deb?.path());
            expand.stdout(fs::File::create(&archive)?).run()?;
            let mut found = Vec::new();
            for pattern in patterns {
                // tar fails on a pattern that matches nothing.
                let mut list = cmd!("tar", "-t", "--wildcards", "-f", &archive, pattern);
                if list.output()?.status.success() {
                    found.push(pattern);
                }
            }
            if patterns.is_empty() || !found.is_empty() {
                let mut extract = cmd!("tar", "-x", "--wildcards", "-f", &archive, "-C", folder);
                extract.args(found).run()?;
            }
        }
        Ok(())
    }

    fn settings(&self) -> PathBuf {
        self.state.path().join("apt.conf")
    }

    fn apt(&self, program: &str) -> Command {
        cmd!(program, "--config-file", self.settings())
    }
}

/// Read after the machine's settings, so that its proxies hold and its hooks do not run.
fn settings(state: &Path) -> String {
    let state = state.display();
    format!(
        r#"#clear APT::Update;
#clear APT::Default-Release;
APT::Sandbox::User "root";
Acquire::Retries "3";
Dir::Cache "{state}/cache";
Dir::Etc::Preferences "{state}/preferences";
Dir::Etc::PreferencesParts "{state}/none";
Dir::Etc::SourceList "{state}/sources.list";
Dir::Etc::SourceParts "{state}/none";
Dir::State::Lists "{state}/lists";
Dir::State::status "{state}/status";
"#
    )
}

/// The address from which this machine gets Debian's main archive.
fn mirror() -> Result<String> {
    let known = || -> Result<Option<String>> {
        let mut targets = cmd!("apt-get", "indextargets", "--format", "$(REPO_URI)");
        let targets = targets.args(["Origin: Debian", "Label: Debian"]).read()?;
        Ok(targets.lines().next().map(str::to_owned))
    };
    if let Some(mirror) = known()? {
        return Ok(mirror);
    }
    // apt knows whose a source is only once it has that source's lists.
    fetch::update_lists()?;
    known()?.context("apt has no source for Debian's own archive")
}
