//! Installs what a task lacks.

use std::{
    collections::BTreeSet, ffi::OsString, fs::Permissions, io::IsTerminal,
    os::unix::fs::PermissionsExt, path::PathBuf,
};

use anyhow::{Context, Result, bail, ensure};

use crate::{
    debian::Suite,
    fetch::{cached, downloads, has_apt, unpack, update_lists},
    process::{self, Run, cmd},
    recipe::{BPF_LINKER, LLVM},
};

/// What a task may need.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Need {
    /// `cclab run`
    Run,
    /// The end-to-end tests on real sockets
    Tests,
    /// Debian 13's iperf3, which sends from threads
    Iperf3,
    /// The compiler and linker for BPF
    Bpf,
    /// ruff and mypy
    Python,
    /// QEMU guests
    Guest,
    /// Slurm and GNU parallel
    Cluster,
    /// The release archive
    Archive,
    /// The .deb
    Deb,
    /// The benchmark against ns-3
    Ns3,
}

impl Need {
    /// Debian's packages, each with the program that shows it to be there on another system.
    fn packages(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::Run => &[("iperf3", "iperf3"), ("iproute2", "ip")],
            Self::Tests => &[
                ("bridge-utils", "brctl"),
                ("ethtool", "ethtool"),
                ("iperf", "iperf"),
                ("iputils-ping", "ping"),
                ("kmod", "modprobe"),
                ("mininet", "mn"),
                ("mount", "mount"),
                ("net-tools", "ifconfig"),
                ("procps", "sysctl"),
                ("socat", "socat"),
                ("systemd", "systemd-analyze"),
                ("tmux", "tmux"),
                ("util-linux", "unshare"),
            ],
            Self::Iperf3 => &[],
            Self::Bpf => &[
                ("cargo-web", "cargo"),
                ("libstd-rust-web-dev-bpf", "rustc"),
                ("llvm-22", "llvm-config"),
                ("llvm-22-dev", "llvm-config"),
                ("rust-web-clippy", "cargo-clippy"),
                ("rustc-web", "rustc"),
            ],
            Self::Python => &[("python3-venv", "python3")],
            Self::Guest => &[
                ("busybox-static", "busybox"),
                ("kmod", "depmod"),
                ("qemu-system-x86", "qemu-system-x86_64"),
            ],
            Self::Cluster => &[
                ("munge", "munged"),
                ("parallel", "parallel"),
                ("slurm-client", "sbatch"),
                ("slurmctld", "slurmctld"),
                ("slurmd", "slurmd"),
            ],
            Self::Ns3 => &[("g++", "g++"), ("libns3-dev", "g++")],
            Self::Archive => &[("git", "git")],
            Self::Deb => &[("binutils", "strip"), ("dpkg-dev", "dpkg-shlibdeps")],
        }
    }
}

/// Installs what is missing of `needs`, saying so first.
pub(crate) fn provide(needs: &[Need]) -> Result<()> {
    let packages: Vec<_> = needs.iter().flat_map(|need| need.packages()).collect();
    install(&missing(&packages)?)?;
    if needs.contains(&Need::Tests) {
        unpack_promtool()?;
    }
    if needs.contains(&Need::Iperf3) {
        unpack_newer_iperf3()?;
    }
    if needs.contains(&Need::Python) {
        make_venv()?;
    }
    if needs.contains(&Need::Bpf) {
        build_bpf_linker()?;
    }
    Ok(())
}

/// A `PATH` for tests, which also has the programs that were unpacked rather than installed.
pub(crate) fn path() -> OsString {
    let mut path = std::env::var_os("PATH").unwrap_or_default();
    path.push(":/usr/sbin:/sbin:");
    path.push(downloads().join("promtool/usr/bin"));
    path.push(":");
    path.push(downloads().join("iperf3-newer/bin"));
    path
}

/// A program of the Python environment that holds ruff and mypy.
pub(crate) fn venv(program: &str) -> PathBuf {
    process::target().join("venv/bin").join(program)
}

fn missing(packages: &[&(&'static str, &'static str)]) -> Result<Vec<&'static str>> {
    let mut packages = packages.to_vec();
    if has_apt() {
        let format = "${db:Status-Status} ${Package}\n";
        let known = cmd!("dpkg-query", "--show", "--showformat", format).read()?;
        let installed = |name| {
            known
                .lines()
                .any(|line| line.strip_prefix("installed ") == Some(name))
        };
        packages.retain(|(name, _)| !installed(*name));
    } else {
        packages.retain(|(_, program)| process::find(program).is_none());
    }
    let names: BTreeSet<_> = packages.iter().map(|(name, _)| *name).collect();
    Ok(names.into_iter().collect())
}

fn install(packages: &[&str]) -> Result<()> {
    if packages.is_empty() {
        return Ok(());
    }
    let names = packages.join(" ");
    ensure!(
        has_apt(),
        "install your system's counterparts of these Debian packages, then run this again: {names}"
    );
    eprintln!("Installing with apt: {names}");
    update_lists()?;
    let apt = |option: &str| {
        let mut apt = cmd!("apt-get", "install", "--no-install-recommends", option);
        apt.args(["-o", "Acquire::Retries=3", "-o", "DPkg::Lock::Timeout=120"]);
        apt.args(["-o", "Dpkg::Use-Pty=0"]);
        apt.args(packages).env("DEBIAN_FRONTEND", "noninteractive");
        apt
    };
    let plan = apt("--simulate").read();
    let plan = plan.context("these are the names that Debian 12 gives the packages")?;
    let removed = plan.lines().filter_map(|line| line.strip_prefix("Remv "));
    let removed: Vec<_> = removed.filter_map(|line| line.split(' ').next()).collect();
    if !removed.is_empty() {
        eprintln!("To make room, apt must remove: {}", removed.join(" "));
        if std::io::stdin().is_terminal() {
            // Without `--yes`, apt asks.
            return apt("--quiet=0").elevated()?.run();
        }
    }
    apt("-qqy").elevated()?.download()
}

/// Installing the package would start a Prometheus server.
fn unpack_promtool() -> Result<()> {
    if process::find("promtool").is_none() {
        cached("promtool", |folder| {
            unpack(|| Ok("prometheus".into()), &["./usr/bin/promtool"], folder)
                .context("cannot fetch promtool, which comes with Prometheus")
        })?;
    }
    Ok(())
}

/// Makes Debian 13's iperf3 the program `iperf3-newer`, unless there is one. It needs a newer C
/// library than Debian 12 has, so it runs through its own loader, on its own libraries.
fn unpack_newer_iperf3() -> Result<()> {
    const LAUNCHER: &str = r#"#!/bin/sh
usr=${0%/*}/../usr
set -- "$usr"/lib/*/ld-linux*.so.* "$usr/bin/iperf3" "$@"
loader=$1
shift
exec "$loader" --library-path "${loader%/*}" "$@"
"#;
    if process::find("iperf3-newer").is_some() {
        return Ok(());
    }
    cached("iperf3-newer", |folder| {
        let suite = Suite::open("trixie")?;
        let packages = suite.with_dependencies("libiperf0")?;
        let packages: Vec<_> = packages
            .iter()
            .map(String::as_str)
            .chain(["iperf3"])
            .collect();
        suite.unpack(&packages, &["./usr/bin/iperf3", "./usr/lib/*.so*"], folder)?;
        let launcher = folder.join("bin/iperf3-newer");
        std::fs::create_dir(folder.join("bin"))?;
        std::fs::write(&launcher, LAUNCHER)?;
        std::fs::set_permissions(&launcher, Permissions::from_mode(0o755))?;
        cmd!(launcher, "--version").read().map(drop)
    })
    .context("cannot fetch a newer iperf3; put 3.18 or later on PATH as `iperf3-newer`")?;
    Ok(())
}

fn make_venv() -> Result<()> {
    let wanted = process::root().join("xtask/requirements.txt");
    let installed = venv("requirements.txt");
    if std::fs::read(&installed).ok() == Some(std::fs::read(&wanted)?) {
        return Ok(());
    }
    let folder = process::target().join("venv");
    eprintln!("Installing ruff and mypy in {}", folder.display());
    cmd!("python3", "-m", "venv", "--clear", folder).run()?;
    cmd!(
        venv("python"),
        "-m",
        "pip",
        "install",
        "--quiet",
        "-r",
        &wanted
    )
    .download()?;
    std::fs::copy(wanted, installed)?;
    Ok(())
}

fn build_bpf_linker() -> Result<()> {
    if process::find("bpf-linker").is_some() {
        return Ok(());
    }
    eprintln!("Installing bpf-linker {BPF_LINKER} with cargo, which takes a minute or two");
    let mut path = OsString::from(format!("/usr/lib/llvm-{LLVM}/bin:"));
    path.push(std::env::var_os("PATH").unwrap_or_default());
    cmd!(
        "cargo",
        "install",
        "bpf-linker",
        "--locked",
        "--version",
        BPF_LINKER
    )
    .args([
        "--no-default-features",
        "--features",
        &format!("llvm-{LLVM}"),
    ])
    .env("PATH", path)
    .download()?;
    if process::find("bpf-linker").is_none() {
        bail!("bpf-linker is installed; put cargo's bin folder on PATH, then run this again");
    }
    Ok(())
}
