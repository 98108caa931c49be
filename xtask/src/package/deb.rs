//! The Debian package, and the check that it does its job on a machine that has just booted.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};

use super::dist::{VERSION, dist};
use crate::{
    cargo::build_cclab,
    guest::{Guest, Series},
    process::{self, Run, cmd},
};

const CONFIG: &str = "etc/cclab/config.toml";

/// Files of the checkout, each with its place in the package.
const FILES: [(&str, &str); 5] = [
    (
        "packaging/cclab.service",
        "lib/systemd/system/cclab.service",
    ),
    ("packaging/config.toml", CONFIG),
    ("xtask/src/package/postinst", "DEBIAN/postinst"),
    ("xtask/src/package/prerm", "DEBIAN/prerm"),
    ("xtask/src/package/postrm", "DEBIAN/postrm"),
];

const COMPLETIONS: [(&str, &str); 3] = [
    ("bash", "usr/share/bash-completion/completions/cclab"),
    ("zsh", "usr/share/zsh/vendor-completions/_cclab"),
    ("fish", "usr/share/fish/vendor_completions.d/cclab.fish"),
];

/// Packs the program `cclab`.
pub(crate) fn deb(cclab: &Path) -> Result<PathBuf> {
    build(cclab, &dist()?, "xz")
}

fn build(cclab: &Path, into: &Path, compression: &str) -> Result<PathBuf> {
    let scratch = tempfile::tempdir()?;
    let tree = scratch.path().join("debian/cclab");
    let place = |name: &str| -> Result<PathBuf> {
        let path = tree.join(name);
        fs::create_dir_all(path.parent().context("no parent")?)?;
        Ok(path)
    };
    let source = |name: &str| {
        fs::read_to_string(process::root().join(name))
            .with_context(|| format!("cannot read {name}"))
    };

    cmd!("strip", "-o", place("usr/bin/cclab")?, cclab).run()?;
    for (from, to) in FILES {
        fs::write(place(to)?, source(from)?)?;
    }
    for (shell, to) in COMPLETIONS {
        fs::write(place(to)?, cmd!(cclab, "completions", shell).read()?)?;
    }
    let manual = tree.join("usr/share/man/man1");
    fs::create_dir_all(&manual)?;
    cmd!(cclab, "manual", &manual).run()?;
    cmd!("gzip", "--best", "--no-name", "--recursive", manual).run()?;
    let copyright = format!(
        "cclab is under the MIT licence below or, at your option, the Apache License 2.0,\n\
         which is in /usr/share/common-licenses/Apache-2.0.\n\n{}",
        source("LICENSE-MIT")?
    );
    fs::write(place("usr/share/doc/cclab/copyright")?, copyright)?;

    let architecture = cmd!("dpkg", "--print-architecture")
        .read()?
        .trim()
        .to_owned();
    fs::write(
        place("DEBIAN/control")?,
        control(scratch.path(), &tree, &architecture)?,
    )?;
    fs::write(place("DEBIAN/conffiles")?, format!("/{CONFIG}\n"))?;
    let finish = "find lib usr -type f | sort | xargs md5sum >DEBIAN/md5sums
                  chmod -R u=rwX,go=rX . && chmod 755 usr/bin/cclab DEBIAN/p*";
    cmd!("sh", "-ec", finish).current_dir(&tree).run()?;

    let file = into.join(format!("cclab_{VERSION}_{architecture}.deb"));
    cmd!(
        "dpkg-deb",
        "--root-owner-group",
        format!("-Z{compression}"),
        "--build",
        tree,
        &file
    )
    .read()?;
    Ok(file)
}

fn control(scratch: &Path, tree: &Path, architecture: &str) -> Result<String> {
    // dpkg-shlibdeps insists on a source package around it.
    fs::write(
        scratch.join("debian/control"),
        "Source: cclab\n\nPackage: cclab\nArchitecture: any\n",
    )?;
    let libraries = cmd!("dpkg-shlibdeps", "-O", tree.join("usr/bin/cclab"))
        .current_dir(scratch)
        .read()?;
    let libraries = libraries.trim().trim_start_matches("shlibs:Depends=");
    let size = cmd!("du", "--summarize", "--apparent-size", "-k", tree).read()?;
    let size_kib = size.split_whitespace().next().unwrap_or_default();
    let maintainer = match (std::env::var("DEBFULLNAME"), std::env::var("DEBEMAIL")) {
        (Ok(name), Ok(address)) => format!("{name} <{address}>"),
        _ => "Local build <root@localhost>".to_owned(),
    };
    Ok(format!(
        "\
Package: cclab
Version: {VERSION}
Architecture: {architecture}
Maintainer: {maintainer}
Installed-Size: {size_kib}
Depends: init-system-helpers, {libraries}
Recommends: iperf3, iproute2
Suggests: mininet
Section: net
Priority: optional
Description: run, measure and predict TCP congestion controls
 Loads BBRv1, BBRv2, BBRv3 and other algorithms into a stock kernel with BPF,
 shows each flow's state, and sets measurements beside a model's prediction.
 .
 Installing it loads nothing and changes no default. /{CONFIG}
 says what to load at boot.
"
    ))
}

/// Installs a package of the development build in a fresh guest.
pub(crate) fn check_deb() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let deb = build(&build_cclab("dev")?, scratch.path(), "none")?;
    let check = cmd!("sh", "xtask/src/package/check.sh", deb);
    crate::retry::twice("the package's check", || {
        println!("Booting Linux {}", Series::V6_12);
        let status = Guest::new(Series::V6_12).run(&check, |line| println!("{line}"))?;
        ensure!(status == 0, "the package failed its check");
        Ok(())
    })
}
