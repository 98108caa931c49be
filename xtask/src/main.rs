//! The project's chores: `cargo xtask --help`.

mod bpf;
mod cargo;
mod debian;
mod e2e;
mod fetch;
mod guest;
mod kernel_log;
mod package;
mod process;
#[path = "../../cc-user/src/crates/recipe.rs"]
mod recipe;
mod retry;
mod setup;
mod stages;

use std::{ffi::OsString, path::PathBuf, process::ExitCode, time::Duration};

use anyhow::{Result, ensure};
use cargo::build_cclab;
use clap::{Parser, ValueEnum};
use guest::{Guest, Series};
use process::{Run, cmd};
use setup::Need;

/// Set-up, the BPF build, tests, guests, packages and benchmarks.
#[derive(Debug, Parser)]
#[command(name = "cargo xtask", bin_name = "cargo xtask")]
enum Task {
    /// Install what is missing, build cclab, and measure and predict the built-in scenario
    Demo {
        /// Arguments for `cclab run`
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<OsString>,
    },
    /// Install what is missing, and run every check
    Test(stages::Args),
    /// Install what the other tasks need
    Setup {
        /// What to install for [default: everything]
        needs: Vec<Need>,
    },
    /// Build the BPF object that the binary embeds
    Bpf(bpf::Args),
    /// Run the guest tests, or any command, on Debian's kernels under QEMU
    Guest(GuestArgs),
    /// Run benchmarks on a release build, or list them
    Bench {
        names: Vec<String>,
        /// Run them as root, which those on real sockets need
        #[arg(long)]
        sudo: bool,
    },
    /// Pack the last commit as the release archive
    Archive,
    /// Build the Debian package
    Deb,
}

#[derive(Debug, clap::Args)]
struct GuestArgs {
    /// Run only the tests whose name has one of these
    #[arg(conflicts_with = "command")]
    filters: Vec<String>,
    /// Which kernels to boot
    #[arg(short, long, value_delimiter = ',', default_values_t = Series::ALL)]
    kernel: Vec<Series>,
    /// Make the guest's clock follow its instruction count, so that emulation does not show
    #[arg(long, requires = "command")]
    icount: bool,
    /// A folder in which the command's writes reach the host
    #[arg(long, requires = "command", value_name = "DIR")]
    share: Option<PathBuf>,
    /// Give up after this long
    #[arg(long, default_value_t = 1800, value_name = "SECONDS")]
    timeout: u64,
    /// A command to run in place of the tests
    #[arg(last = true)]
    command: Vec<OsString>,
}

fn main() -> ExitCode {
    run(Task::parse()).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::FAILURE
    })
}

fn run(task: Task) -> Result<ExitCode> {
    match task {
        Task::Demo { arguments } => demo(&arguments)?,
        Task::Test(args) => stages::run(&args)?,
        Task::Bench { names, sudo } => bench(&names, sudo)?,
        Task::Archive => {
            setup::provide(&[Need::Archive])?;
            println!("{}", package::archive()?.display());
        }
        Task::Deb => {
            setup::provide(&[Need::Deb])?;
            println!("{}", package::deb(&build_cclab("release")?)?.display());
        }
        Task::Setup { needs } if needs.is_empty() => setup::provide(Need::value_variants())?,
        Task::Setup { needs } => setup::provide(&needs)?,
        Task::Bpf(args) => {
            setup::provide(&[Need::Bpf])?;
            bpf::run(args)?;
        }
        Task::Guest(args) => {
            setup::provide(&[Need::Run, Need::Tests, Need::Guest])?;
            return process::within(Duration::from_secs(args.timeout), || in_guests(args));
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn demo(arguments: &[OsString]) -> Result<()> {
    setup::provide(&[Need::Run])?;
    let cclab = build_cclab("release")?;
    let mut run = cmd!(&cclab, "run");
    run.args(arguments).current_dir(std::env::current_dir()?);
    let simulated = |word: &OsString| word == "sim" || word == "--on=sim";
    if !arguments.iter().any(simulated) {
        run = run.elevated()?;
    }
    run.run()?;
    eprintln!("The program is {}", cclab.display());
    Ok(())
}

fn bench(names: &[String], sudo: bool) -> Result<()> {
    if !names.is_empty() {
        setup::provide(&[Need::Run])?;
    }
    if names.iter().any(|name| name.contains("ns3")) {
        setup::provide(&[Need::Ns3])?;
    }
    let cclab = build_cclab("release")?;
    let build = cmd!("cargo", "build", "--release", "--example=bench");
    let mut bench = cmd!(cargo::executable(build, "bench")?);
    bench
        .args(names)
        .env("CCLAB_BIN", cclab)
        .env("PATH", setup::path());
    if sudo {
        bench = bench.elevated()?;
    }
    bench.run()
}

fn in_guests(args: GuestArgs) -> Result<ExitCode> {
    let Some((program, arguments)) = args.command.split_first() else {
        let count = e2e::Suite::build(&args.filters)?.run_in_guests(&args.kernel)?;
        ensure!(count > 0, "no guest test has such a name");
        return Ok(ExitCode::SUCCESS);
    };
    let mut command = std::process::Command::new(program);
    command
        .args(arguments)
        .current_dir(std::env::current_dir()?);
    let mut worst = 0;
    for series in args.kernel {
        eprintln!("Booting Linux {series}");
        let guest = Guest {
            icount: args.icount,
            share: args.share.clone(),
            ..Guest::new(series)
        };
        worst = worst.max(guest.run(&command, |line| println!("{line}"))?);
    }
    Ok(worst.into())
}
