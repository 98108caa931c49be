//! Finds the compilers, and installs those for BPF on request.

use std::{
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use cc_core::{Doing, Remedy, Result, error, fail};

use super::{
    account::Account,
    recipe::{BPF_LINKER, DEBIAN_CORE, LLVM},
};

/// Debian 12's Rust with `core` for BPF, and the LLVM that the linker is built against.
const DEBIAN_PACKAGES: [&str; 5] = [
    "cargo-web",
    "libstd-rust-web-dev-bpf",
    "llvm-22",
    "llvm-22-dev",
    "rustc-web",
];

fn cargo_program(account: &Account) -> Result<PathBuf> {
    account.find("cargo").ok_or_else(|| {
        error!(
            Unavailable,
            "building a crate takes Rust, and `cargo` is not installed";
            "install it with rustup, or use an artifact that was built elsewhere"
        )
    })
}

/// `cargo build` for this machine.
pub(super) fn host_cargo(account: &Account) -> Result<Command> {
    let mut cargo = account.command(&cargo_program(account)?, None);
    cargo.arg("build");
    Ok(cargo)
}

/// `cargo build` with a compiler that has `core` for BPF.
pub(super) fn bpf_cargo(account: &Account) -> Result<Command> {
    let (compiler, linker) = (bpf_compiler(account), account.find("bpf-linker"));
    let missing = match (compiler, linker) {
        (Some(cargo), Some(_)) => return Ok(cargo),
        (Some(_), None) => "bpf-linker".to_owned(),
        (None, linker) => format!(
            "a Rust for BPF (Debian's libstd-rust-web-dev-bpf, or rustup's nightly with rust-src){}",
            linker.map_or(" and bpf-linker", |_| "")
        ),
    };
    fail!(
        Unavailable,
        "building for the kernel takes {missing}, which this machine lacks";
        "have cclab install what is missing";
        Remedy::InstallTools
    )
}

fn bpf_compiler(account: &Account) -> Option<Command> {
    if Path::new(DEBIAN_CORE).exists() && Path::new("/usr/bin/cargo").exists() {
        let mut cargo = account.command(Path::new("/usr/bin/cargo"), Some(Path::new("/usr/bin")));
        // Inline assembly for BPF is unstable.
        cargo
            .arg("build")
            .env("RUSTC", "/usr/bin/rustc")
            .env("RUSTC_BOOTSTRAP", "1");
        return Some(cargo);
    }
    let rustup = account.find("rustup")?;
    let nightly = |arguments: &[&str]| {
        let mut command = account.command(&rustup, None);
        command.args(["run", "nightly"]).args(arguments);
        command
    };
    let sysroot = nightly(&["rustc", "--print=sysroot"])
        .stdin(Stdio::null())
        .output()
        .ok()?;
    let sysroot = String::from_utf8(sysroot.stdout)
        .ok()
        .filter(|it| !it.is_empty())?;
    let sources = Path::new(sysroot.trim()).join("lib/rustlib/src/rust/library/core");
    sources
        .exists()
        .then(|| nightly(&["cargo", "build", "-Zbuild-std=core"]))
}

/// Installs whichever of the compiler and the linker for BPF is missing, and logs each command
/// first. On Debian 12 it uses apt, through `sudo` unless it is root, and elsewhere rustup.
pub fn install_tools() -> Result<()> {
    let account = Account::of_caller();
    let is_debian = has_debians_packages();
    let lacks_linker = account.find("bpf-linker").is_none();
    let lacks_compiler = bpf_compiler(&account).is_none();
    if is_debian && (lacks_compiler || lacks_linker) {
        let is_root = nix::unistd::Uid::effective().is_root();
        let mut apt = Command::new(if is_root { "apt-get" } else { "sudo" });
        apt.args((!is_root).then_some("apt-get"));
        // It must not make room by removing the Rust that is there.
        apt.args(["install", "--yes", "--no-install-recommends", "--no-remove"]);
        run(apt.args(DEBIAN_PACKAGES))?;
    } else if lacks_compiler {
        let Some(rustup) = account.find("rustup") else {
            fail!(
                Unavailable,
                "neither Debian's packages nor rustup are to be had here";
                "install rustup"
            );
        };
        let arguments = ["toolchain", "install", "nightly", "--component=rust-src"];
        run(account.command(&rustup, None).args(arguments))?;
    }
    if lacks_linker {
        let llvm = PathBuf::from(format!("/usr/lib/llvm-{LLVM}/bin"));
        let mut cargo = account.command(&cargo_program(&account)?, is_debian.then_some(&llvm));
        cargo.args(["install", "--locked"]);
        if is_debian {
            cargo.arg(format!("bpf-linker@{BPF_LINKER}"));
            cargo.args(["--no-default-features", &format!("--features=llvm-{LLVM}")]);
        } else {
            cargo.arg("bpf-linker");
        }
        run(&mut cargo)?;
    }
    bpf_cargo(&account).map(drop)
}

fn has_debians_packages() -> bool {
    let mut show = Command::new("apt-cache");
    show.arg("show").arg(DEBIAN_PACKAGES[1]);
    show.output().is_ok_and(|shown| shown.status.success())
}

fn run(command: &mut Command) -> Result<()> {
    let words = std::iter::once(command.get_program()).chain(command.get_args());
    let line = Vec::from_iter(words.map(|word| word.to_string_lossy())).join(" ");
    log::info!("running {line}");
    let status = command.stdout(std::io::stderr()).status();
    let status = status.doing(format_args!("run {line}"))?;
    if !status.success() {
        fail!(System, "`{line}` failed ({status})");
    }
    Ok(())
}
