//! The release archive, and the check that `cargo install` gives a working `cclab`.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Result, ensure};

use super::dist::{VERSION, dist};
use crate::{
    process::{self, Run, cmd},
    setup,
};

/// Slow enough for a binary without optimization.
const SCENARIO: &str = r#"
duration = "2s"
link = [{ rate = "10Mbit", delay = "10ms" }]
flow = [{ cca = "bbr1" }]
"#;

/// Packs the last commit's files.
pub(crate) fn archive() -> Result<PathBuf> {
    pack(&repository()?)
}

fn pack(repository: &Path) -> Result<PathBuf> {
    let file = dist()?.join(format!("cclab-{VERSION}.tar.gz"));
    let prefix = format!("--prefix=cclab-{VERSION}/");
    cmd!(
        "git",
        "--git-dir",
        repository,
        "archive",
        prefix,
        "--output",
        &file,
        "HEAD"
    )
    .run()?;
    Ok(file)
}

/// A bare repository of the last commit or, in an unpacked archive, of the files as they are.
fn repository() -> Result<PathBuf> {
    let repository = process::target().join("repository.git");
    if repository.exists() {
        fs::remove_dir_all(&repository)?;
    }
    if process::root().join(".git").exists() {
        if !cmd!("git", "status", "--porcelain").read()?.is_empty() {
            eprintln!("Changes that are not committed are left out");
        }
        cmd!("git", "clone", "--quiet", "--bare", ".", &repository).run()?;
    } else {
        let git = || cmd!("git", "--work-tree=.", "--git-dir", &repository);
        cmd!("git", "init", "--quiet", "--bare", &repository).run()?;
        git().args(["add", "--all"]).run()?;
        let author = ["-c", "user.name=xtask", "-c", "user.email=xtask@localhost"];
        git()
            .args(author)
            .args(["commit", "--quiet", "--message=Snapshot"])
            .run()?;
    }
    Ok(repository)
}

/// Installs from a git URL and from the archive, and runs the main job with each binary.
pub(crate) fn check_installs() -> Result<()> {
    let repository = repository()?;
    let outside = tempfile::tempdir()?;
    let outside = outside.path();

    let url = format!("file://{}", repository.display());
    let from_git = install(&outside.join("git"), &["--git", &url, "cclab"])?;

    // With the files' times set to now, cargo cannot take an earlier build for this one.
    cmd!("tar", "--touch", "-xf", pack(&repository)?, "-C", outside).run()?;
    let sources = outside.join(format!("cclab-{VERSION}"));
    let package = sources.join("cc-user").display().to_string();
    let from_archive = install(&outside.join("archive"), &["--path", &package])?;
    fs::remove_dir_all(sources)?;

    for root in [&from_git, &from_archive] {
        let job = || main_job(root, SCENARIO, "netns");
        crate::retry::twice(&format!("the main job in {}", root.display()), job)?;
    }
    own_algorithm(&from_archive)
}

/// Makes a crate with an installed `cclab` whose sources are gone, and runs it.
fn own_algorithm(root: &Path) -> Result<()> {
    cmd!(root.join("bin/cclab"), "new", "mine")
        .current_dir(root)
        .run()?;
    let scenario = "duration = '3s'\nlink = { rate = '10Mbit', delay = '10ms' }\n\
                    flow = { cca = 'mine' }\ncca.mine.crate = 'mine'";
    main_job(root, scenario, "sim")?;
    crate::retry::twice("a new crate on sockets", || {
        main_job(root, scenario, "netns")
    })
}

fn install(root: &Path, source: &[&str]) -> Result<PathBuf> {
    fs::create_dir(root)?;
    let mut cargo = Command::new("cargo");
    cargo.args(["install", "--locked"]).args(source);
    cargo.arg("--root").arg(root).current_dir(root);
    // The dependencies that the tests built serve here too. Only our crates are built again.
    cargo
        .arg("--debug")
        .arg("--target-dir")
        .arg(process::target());
    for name in ["cc-common", "cc-core", "cc-model"] {
        cargo.arg(format!("--config=profile.dev.package.{name}.opt-level=0"));
    }
    cargo.env_remove("RUSTC_BOOTSTRAP").run()?;
    Ok(root.to_owned())
}

fn main_job(root: &Path, scenario: &str, engine: &str) -> Result<()> {
    fs::write(root.join("s.toml"), scenario)?;
    // The folder is root's afterwards, so it is also removed as root.
    let script = "CCLAB_CACHE=$2 bin/cclab run s.toml --on $1 --json -o result && \
                  test -s result/report.html; \
                  status=$?; rm -rf result; exit $status";
    let mut run = cmd!(
        "sh",
        "-c",
        script,
        "sh",
        engine,
        process::target().join("tmp/cache")
    );
    run.current_dir(root).env("PATH", setup::path());
    let answer: serde_json::Value = serde_json::from_str(&run.elevated()?.read()?)?;
    for side in ["measured", "predicted"] {
        let goodput_bps = answer[side]["flows"][0]["goodput_bps"]
            .as_f64()
            .unwrap_or(0.0);
        println!("{}: {side} {goodput_bps:.0} bit/s", root.display());
        ensure!(
            goodput_bps > 1e6,
            "the {side} flow carried less than a tenth of the link"
        );
    }
    Ok(())
}
