//! Debian's kernels, fetched and unpacked.

use std::{
    fmt,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};

use crate::{
    debian, fetch,
    process::{self, Run, cmd},
    setup,
};

/// The parts of a kernel's package that a guest can use. The rest is drivers for hardware.
const WANTED: [&str; 13] = [
    "*/vmlinuz*",
    "*/modules.builtin*",
    "*/modules.order",
    "*/kernel/crypto",
    "*/kernel/drivers/net/dummy.ko*",
    "*/kernel/drivers/net/ifb.ko*",
    "*/kernel/drivers/net/tun.ko*",
    "*/kernel/drivers/net/veth.ko*",
    "*/kernel/drivers/virtio",
    "*/kernel/fs",
    "*/kernel/lib",
    "*/kernel/net",
    "*/kernel/arch",
];

/// The modules without which the guest cannot reach the host's files.
const EARLY: [&str; 4] = ["virtio_pci", "9pnet_virtio", "9p", "overlay"];

/// The suite that has the newest kernel which Debian builds for a stable release.
const BACKPORTS: &str = "trixie-backports";

/// A kernel of Debian's: a long-term series of Debian 12, or the newest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Series {
    #[value(name = "6.1")]
    V6_1,
    #[value(name = "6.12")]
    V6_12,
    Newest,
}

impl Series {
    pub(crate) const ALL: [Self; 3] = [Self::V6_1, Self::V6_12, Self::Newest];
}

impl fmt::Display for Series {
    fn fmt(&self, to: &mut fmt::Formatter) -> fmt::Result {
        to.write_str(match self {
            Self::V6_1 => "6.1",
            Self::V6_12 => "6.12",
            Self::Newest => "newest",
        })
    }
}

/// The folder that holds a series' `vmlinuz`, `initramfs` and `lib/modules`.
pub(super) fn fetch(series: Series) -> Result<PathBuf> {
    fetch::cached(&format!("linux-{series}"), |folder| {
        match series {
            Series::Newest => unpack_newest(folder)?,
            _ => fetch::unpack(|| find_package(series), &WANTED, folder)?,
        }
        arrange(folder)
    })
}

/// Newer kernels come in several packages, each named for the release.
fn unpack_newest(folder: &Path) -> Result<()> {
    let suite = debian::Suite::open(BACKPORTS)?;
    let packages = suite.with_dependencies("linux-image-amd64")?;
    let is_part =
        |name: &&str| name.starts_with("linux-") && name.ends_with("-amd64") && name.contains('.');
    let parts = Vec::from_iter(packages.iter().map(String::as_str).filter(is_part));
    ensure!(!parts.is_empty(), "Debian's {BACKPORTS} has no kernel");
    suite.unpack(&parts, &WANTED, folder)
}

/// The package to which one of Debian's metapackages points today.
fn find_package(series: Series) -> Result<String> {
    let metapackages = "^linux-image-([0-9]+\\.[0-9]+-)?amd64$";
    let depends = cmd!("apt-cache", "depends", metapackages).read()?;
    let package = pick_package(&depends, series).map(str::to_owned);
    package.with_context(|| format!("apt offers no Linux {series}; Debian 12 on amd64 has it"))
}

fn pick_package(depends: &str, series: Series) -> Option<&str> {
    let prefix = format!("linux-image-{series}.");
    let mut words = depends.split_whitespace();
    words.find(|word| word.starts_with(&prefix))
}

fn arrange(folder: &Path) -> Result<()> {
    cmd!("sh", "-ec", include_str!("arrange.sh"), "sh")
        .args(EARLY)
        .current_dir(folder)
        .env("PATH", setup::path())
        .env("BUSYBOX", process::find("busybox").context("no busybox")?)
        .run()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_series_is_not_mistaken_for_a_longer_one() {
        let depends = "linux-image-6.12-amd64\n  Depends: linux-image-6.12.9+deb12-amd64\n\
                       linux-image-amd64\n  Depends: linux-image-6.1.0-30-amd64\n";
        let picked =
            [Series::V6_1, Series::V6_12].map(|series| pick_package(depends, series).unwrap());
        assert_eq!(
            picked,
            [
                "linux-image-6.1.0-30-amd64",
                "linux-image-6.12.9+deb12-amd64"
            ]
        );
    }
}
