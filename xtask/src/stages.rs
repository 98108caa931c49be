//! `cargo xtask test`: every check, in stages that can also run alone.

use std::{
    path::{Path, PathBuf},
    process::Command,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use clap::ValueEnum;

use crate::{
    bpf, cargo,
    e2e::{Place, Suite},
    guest::Series,
    package,
    process::{self, Run, cmd},
    retry,
    setup::{self, Need},
};

/// For the set-up and for each stage: several times what the slowest takes on two cores when it
/// has to build everything, so that only a hang reaches it.
const LIMIT: Duration = Duration::from_secs(25 * 60);

const NO_DEFAULTS: [&str; 2] = ["--package=cclab", "--no-default-features"];

/// The algorithms that are crates of their own, outside the workspace.
const EXAMPLES: [&str; 2] = [
    "--manifest-path=examples/copa/Cargo.toml",
    "--manifest-path=examples/vegas/Cargo.toml",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Stage {
    /// rustfmt
    Fmt,
    /// ruff and mypy
    Python,
    /// clippy and rustdoc, with warnings denied, and the library without its features
    Clippy,
    /// Unit and documentation tests
    Unit,
    /// A fresh build of the BPF object, which the `kernel` stage loads
    Bpf,
    /// End-to-end tests that need no root
    E2e,
    /// End-to-end tests on real sockets, as root
    Kernel,
    /// Sweeps under Slurm and GNU parallel
    Cluster,
    /// End-to-end tests on Debian's 6.1, 6.12 and newest kernels, under QEMU
    Guest,
    /// The .deb, installed in a fresh guest
    Deb,
    /// `cargo install` from git and from the release archive
    Install,
}

impl Stage {
    fn needs(self) -> &'static [Need] {
        match self {
            Self::Fmt => &[],
            Self::Python => &[Need::Python],
            Self::Clippy | Self::Bpf => &[Need::Bpf],
            Self::Unit => &[Need::Run],
            Self::E2e => &[Need::Run, Need::Tests, Need::Bpf],
            Self::Kernel => &[Need::Run, Need::Tests, Need::Iperf3, Need::Bpf],
            Self::Cluster => &[Need::Cluster],
            Self::Guest => &[Need::Run, Need::Tests, Need::Guest, Need::Bpf],
            Self::Deb => &[Need::Run, Need::Tests, Need::Guest, Need::Deb],
            Self::Install => &[Need::Run, Need::Archive, Need::Bpf],
        }
    }

    fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The stages to run [default: all]
    stages: Vec<Stage>,
    /// Of the end-to-end tests, run only those whose name has this
    #[arg(long, value_name = "TEXT")]
    filter: Vec<String>,
}

/// Runs the stages, going on after a failure so that one run shows all that is wrong.
pub(crate) fn run(args: &Args) -> Result<()> {
    let mut stages = Stage::value_variants().to_vec();
    stages.retain(|stage| args.stages.is_empty() || args.stages.contains(stage));
    let needs: Vec<Need> = stages
        .iter()
        .flat_map(|stage| stage.needs())
        .copied()
        .collect();
    let (took, ready) = timed("setup", || setup::provide(&needs));
    ready?;

    let mut rows = vec![("setup".to_owned(), took, Ok(()))];
    let mut retries = Vec::new();
    let mut tests = Tests {
        filters: &args.filter,
        fresh_object: None,
    };
    for stage in stages {
        let (took, done) = timed(&stage.name(), || tests.run(stage));
        if let Err(error) = &done {
            println!("error: {error:#}");
        }
        rows.push((stage.name(), took, done));
        let retried = retry::take().into_iter();
        retries.extend(retried.map(|name| format!("{}: {name}", stage.name())));
    }
    println!("\n==== summary");
    for (name, took, done) in &rows {
        let verdict = done
            .as_ref()
            .map_or_else(|error| format!("FAILED: {error}"), |()| "ok".into());
        println!(
            "{name:<8} {:>5} s  {}",
            took.as_secs(),
            verdict.lines().next().unwrap_or_default()
        );
    }
    let total: Duration = rows.iter().map(|row| row.1).sum();
    println!("{:<8} {:>5} s", "total", total.as_secs());
    println!("{:<8} {:>5}", "retries", retries.len());
    retries.iter().for_each(|retry| println!("  {retry}"));
    let failed = rows.iter().filter(|row| row.2.is_err());
    let failed = failed
        .map(|row| row.0.as_str())
        .collect::<Vec<_>>()
        .join(" ");
    ensure!(
        failed.is_empty(),
        "to run what failed again: cargo xtask test {failed}"
    );
    Ok(())
}

fn timed(name: &str, work: impl FnOnce() -> Result<()>) -> (Duration, Result<()>) {
    println!("\n==== {name}");
    let start = Instant::now();
    let done = process::within(LIMIT, work);
    (start.elapsed(), done)
}

struct Tests<'a> {
    filters: &'a [String],
    fresh_object: Option<PathBuf>,
}

impl Tests<'_> {
    fn run(&mut self, stage: Stage) -> Result<()> {
        match stage {
            Stage::Fmt => fmt(),
            Stage::Python => python(),
            Stage::Clippy => clippy(),
            Stage::Unit => unit(),
            Stage::Bpf => bpf::build().map(|object| self.fresh_object = Some(object)),
            Stage::E2e => self.end_to_end(|suite| suite.run(&Place::Plain)),
            Stage::Kernel => self.end_to_end(|suite| {
                // The guests and the installed binaries load the embedded object.
                suite.object.clone_from(&self.fresh_object);
                suite.run(&Place::Kernel)
            }),
            Stage::Cluster => self.end_to_end(|suite| suite.run(&Place::Cluster)),
            Stage::Guest => self.end_to_end(|suite| suite.run_in_guests(&Series::ALL)),
            Stage::Deb => package::check_deb(),
            Stage::Install => package::check_installs(),
        }
    }

    fn end_to_end(&self, run: impl FnOnce(&mut Suite) -> Result<usize>) -> Result<()> {
        let count = run(&mut Suite::build(self.filters)?)?;
        ensure!(
            count > 0 || !self.filters.is_empty(),
            "the stage found no test"
        );
        Ok(())
    }
}

/// Runs all of `commands`, and returns the first failure.
fn run_all(commands: impl IntoIterator<Item = Command>) -> Result<()> {
    let results: Vec<_> = commands
        .into_iter()
        .map(|mut command| command.run())
        .collect();
    results.into_iter().collect()
}

/// The files under `folder` that end with `extension`, apart from what was built.
fn sources(folder: &Path, extension: &str) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in std::fs::read_dir(folder)? {
        let entry = entry?;
        let (path, name) = (entry.path(), entry.file_name());
        if entry.file_type()?.is_dir() {
            if name != "target" && !name.as_encoded_bytes().starts_with(b".") {
                found.extend(sources(&path, extension)?);
            }
        } else if path.extension().is_some_and(|its| its == extension) {
            found.push(path);
        }
    }
    Ok(found)
}

/// `cargo fmt` would miss the crates outside the workspace, and modules that a macro declares.
fn fmt() -> Result<()> {
    let files = sources(&process::root(), "rs")?;
    let status = cmd!("rustfmt", "--check", "--edition=2024")
        .args(files)
        .status()?;
    ensure!(
        status.success(),
        "the files above need `rustfmt --edition=2024`"
    );
    Ok(())
}

fn python() -> Result<()> {
    let files = sources(&process::root().join("testbed"), "py")?;
    ensure!(!files.is_empty(), "the stage found no Python");
    let mut checks = [
        cmd!(setup::venv("ruff"), "check"),
        cmd!(setup::venv("ruff"), "format", "--diff"),
        // Mininet has no type stubs.
        cmd!(setup::venv("mypy"), "--strict", "--ignore-missing-imports"),
    ];
    for check in &mut checks {
        check.args(&files);
    }
    run_all(checks)
}

fn clippy() -> Result<()> {
    let clippy = |scope: &[&str]| {
        let mut clippy = cmd!("cargo", "clippy", "--all-targets", "--keep-going");
        clippy.args(scope).args(["--", "--deny=warnings"]);
        clippy
    };
    let mut rustdoc = cmd!("cargo", "doc", "--workspace", "--no-deps", "--keep-going");
    rustdoc.env("RUSTDOCFLAGS", "--deny=warnings");
    let mut checks = vec![clippy(&["--workspace"]), rustdoc];
    for features in ["--features=", "--features=lab"] {
        let mut reduced = cmd!("cargo", "clippy", "--lib", "--example=stream", features);
        reduced.args(NO_DEFAULTS).args(["--", "--deny=warnings"]);
        checks.push(reduced);
    }
    for example in EXAMPLES {
        let mut check = clippy(&["--locked", example]);
        check.env("CARGO_TARGET_DIR", process::target());
        checks.push(check);
    }
    if process::root().join("fuzz").exists() {
        let mut fuzz = clippy(&["--manifest-path=fuzz/Cargo.toml"]);
        fuzz.env("CARGO_TARGET_DIR", process::target());
        // Nothing is linked, so libFuzzer's C++ need not be compiled.
        fuzz.env("CUSTOM_LIBFUZZER_PATH", "unused/libfuzzer.a");
        checks.push(fuzz);
    }
    run_all(checks).and(bpf::clippy()).and(check_features())
}

/// A program that turns features off must not build what they bring.
fn check_features() -> Result<()> {
    const OF_LAB: &[&str] = &["cc-model", "cc-testbed", "nalgebra", "plotters", "rayon"];
    const OF_CLI: &[&str] = &["anyhow", "clap", "indicatif", "ratatui"];
    for (feature, unwanted) in [
        ("", &[OF_LAB, OF_CLI][..]),
        ("lab", &[OF_CLI]),
        ("cli", &[]),
    ] {
        let mut tree = cmd!("cargo", "tree", "--edges=normal", "--prefix=none");
        let tree = tree
            .args(NO_DEFAULTS)
            .args(["--features", feature])
            .read()?;
        let has = |name| {
            tree.lines()
                .any(|line| line.split(' ').next() == Some(name))
        };
        for name in [OF_LAB, OF_CLI].concat() {
            let is_wanted = !unwanted.concat().contains(&name);
            ensure!(
                has(name) == is_wanted,
                "with the features [{feature}], cclab {} depend on {name}",
                if is_wanted { "should" } else { "should not" }
            );
        }
    }
    Ok(())
}

fn unit() -> Result<()> {
    // The tests of these turn features on. Without them the other crates get the features that
    // `cargo build` gives them, and so share its output.
    const APART: [&str; 2] = ["cc-common", "xtask"];
    let product = |targets: &[&str]| {
        let mut test = cmd!("cargo", "test", "--no-fail-fast", "--workspace");
        test.args(APART.map(|package| format!("--exclude={package}")));
        test.args(targets);
        test
    };
    let mut tests = product(&["--lib", "--bins"]);
    for name in cargo::test_targets(&APART)?
        .iter()
        .filter(|name| *name != "e2e")
    {
        tests.args(["--test", name]);
    }
    let apart = APART.map(|package| cmd!("cargo", "test", "--no-fail-fast", "--package", package));
    let examples = EXAMPLES.map(|example| {
        let mut test = cmd!("cargo", "test", "--locked", example);
        test.env("CARGO_TARGET_DIR", process::target());
        test
    });
    run_all(
        [tests, product(&["--doc"])]
            .into_iter()
            .chain(apart)
            .chain(examples),
    )
}
