//! Builds the BPF objects. They are committed, so that `cargo install` needs only stable Rust.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result, ensure};
use sha2::{Digest, Sha256};

use crate::{
    process::{Run, cmd, root, target},
    recipe::{DEBIAN_CORE, FLAGS, TARGET},
};

/// The object that `cclab` embeds. Any other in `cc-ebpf/src/bin` serves the tests.
const EMBEDDED: &str = "algorithms";
const HASH_FILE: &str = "cc-user/bpf/sources.sha256";
/// What the objects are made from.
const SOURCES: [&str; 4] = [
    "cc-common/src",
    "cc-ebpf/src",
    "cc-ebpf/Cargo.toml",
    "cc-ebpf/Cargo.lock",
];

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Only check that the committed objects were built from the present sources
    #[arg(long)]
    check: bool,
    /// Only run clippy on the BPF crate
    #[arg(long, conflicts_with = "check")]
    clippy: bool,
}

pub(crate) fn run(args: Args) -> Result<()> {
    if args.check {
        return check();
    }
    if args.clippy {
        return clippy();
    }
    let built = build()?;
    for source in fs::read_dir(root().join("cc-ebpf/src/bin"))? {
        let source = source?.path();
        let name = source.file_stem().context("a file name")?;
        let folder = if name == EMBEDDED { "cc-user" } else { "tests" };
        let object = root().join(folder).join("bpf").join(name);
        update(
            &object.with_extension("o"),
            &fs::read(built.with_file_name(name))?,
        )?;
    }
    update(&root().join(HASH_FILE), sources_hash(&root())?.as_bytes())
}

/// Builds every object afresh and leaves the committed ones alone. Returns the path of the one
/// that `cclab` embeds, which it loads instead when `CCLAB_BPF_OBJECT` names it.
pub(crate) fn build() -> Result<PathBuf> {
    cargo("build").run()?;
    Ok(target()
        .join("bpf")
        .join(TARGET)
        .join("release")
        .join(EMBEDDED))
}

pub(crate) fn clippy() -> Result<()> {
    cargo("clippy").args(["--", "-D", "warnings"]).run()
}

fn check() -> Result<()> {
    let recorded = fs::read_to_string(root().join(HASH_FILE)).context(HASH_FILE)?;
    ensure!(
        recorded == sources_hash(&root())?,
        "the committed BPF objects are older than their sources; run `cargo xtask bpf`"
    );
    Ok(())
}

/// Debian's Rust if it has `core` for BPF, which rustup does not ship; otherwise rustup's nightly,
/// which builds it.
fn cargo(action: &str) -> Command {
    let mut command;
    if Path::new(DEBIAN_CORE).exists() {
        command = cmd!("/usr/bin/cargo", action);
        // Cargo looks for its subcommands in its home first, unless that is on the path.
        let home = std::env::var("CARGO_HOME")
            .unwrap_or_else(|_| format!("{}/.cargo", std::env::var("HOME").unwrap_or_default()));
        let path = std::env::var("PATH").unwrap_or_default();
        command
            .env("PATH", format!("/usr/bin:{path}:{home}/bin"))
            .env("RUSTC", "/usr/bin/rustc")
            // Inline assembly for BPF is unstable.
            .env("RUSTC_BOOTSTRAP", "1");
    } else {
        command = cmd!(
            "rustup",
            "run",
            "nightly",
            "cargo",
            action,
            "-Zbuild-std=core"
        );
    }
    command
        .args(["--quiet", "--locked", "--release", "--target", TARGET])
        .args(["--manifest-path", "cc-ebpf/Cargo.toml", "--target-dir"])
        .arg(target().join("bpf"))
        .env_remove("CARGO_ENCODED_RUSTFLAGS")
        .env("RUSTFLAGS", FLAGS.join(" "));
    command
}

/// Leaves an unchanged file alone, since touching it would rebuild `cclab`.
fn update(path: &Path, contents: &[u8]) -> Result<()> {
    if fs::read(path).is_ok_and(|old| old == contents) {
        return Ok(());
    }
    fs::create_dir_all(path.parent().context("a folder")?)?;
    fs::write(path, contents).with_context(|| format!("cannot write {}", path.display()))?;
    eprintln!("wrote {}", path.display());
    Ok(())
}

fn sources_hash(root: &Path) -> Result<String> {
    let mut hash = Sha256::new();
    let mut pending: Vec<PathBuf> = SOURCES.iter().map(PathBuf::from).collect();
    while let Some(name) = pending.pop() {
        let path = root.join(&name);
        if name.file_stem().is_some_and(|stem| stem == "tests") {
            continue;
        }
        if path.is_dir() {
            for entry in fs::read_dir(&path)? {
                pending.push(name.join(entry?.file_name()));
            }
            pending.sort();
        } else if name
            .extension()
            .is_some_and(|end| end == "rs" || end == "toml" || end == "lock")
        {
            let text = fs::read_to_string(&path).with_context(|| name.display().to_string())?;
            hash.update(format!("{}\0{}\0", name.display(), text.replace('\r', "")));
        }
    }
    Ok(format!("{:x}\n", hash.finalize()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_committed_objects_are_not_stale() {
        check().unwrap();
    }

    #[test]
    fn the_hash_follows_the_sources_but_not_their_tests() {
        let root = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| {
            update(&root.path().join(name), text.as_bytes()).unwrap();
        };
        for name in [
            "cc-ebpf/src/lib.rs",
            "cc-ebpf/Cargo.toml",
            "cc-ebpf/Cargo.lock",
        ] {
            write(name, "");
        }
        write("cc-common/src/a/b.rs", "1");
        let before = sources_hash(root.path()).unwrap();
        write("cc-common/src/a/tests.rs", "1");
        assert_eq!(sources_hash(root.path()).unwrap(), before);
        write("cc-common/src/a/b.rs", "2");
        assert_ne!(sources_hash(root.path()).unwrap(), before);
    }
}
