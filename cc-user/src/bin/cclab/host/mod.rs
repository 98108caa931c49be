//! The commands that manage and watch a host.

mod doctor;
mod flows;
mod lifecycle;
mod manual;
mod record;
mod select;
mod serve;
mod status;
mod top;

use cc_core::fail;
use tokio::signal::unix::{SignalKind, signal};

use crate::output::Output;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Put algorithms into the kernel, or upgrade them, until unloaded or rebooted
    Load(lifecycle::LoadArgs),
    /// Take algorithms out of the kernel, and restore the defaults that they replaced
    Unload(lifecycle::UnloadArgs),
    /// Show what is loaded, the defaults, and how many sockets use each algorithm
    Status,
    /// Check what this machine can do, and say how to fix the rest
    Doctor,
    /// List every TCP connection with its algorithm's state
    Flows(flows::Args),
    /// Watch the connections live
    Top(top::Args),
    /// Sample connections into a result
    Record(record::Args),
    /// Serve Prometheus metrics
    Serve(serve::Args),
    /// Write the man pages into a folder
    #[command(hide = true)]
    Manual { folder: std::path::PathBuf },
    /// Print a shell's completions
    #[command(hide = true)]
    Completions { shell: clap_complete::Shell },
}

pub(crate) fn run(command: Command, output: Output) -> anyhow::Result<()> {
    match command {
        Command::Load(args) => lifecycle::load(args, output),
        Command::Unload(args) => lifecycle::unload(args, output),
        Command::Status => status::run(output),
        Command::Doctor => doctor::run(output),
        Command::Flows(args) => flows::run(args, output),
        Command::Top(args) => top::run(args, output),
        Command::Record(args) => record::run(args, output),
        Command::Serve(args) => serve::run(args, output),
        Command::Manual { folder } => manual::write_pages(&folder),
        Command::Completions { shell } => manual::print_completions(shell),
    }
}

fn block_on<T>(work: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    runtime.enable_all().build()?.block_on(work)
}

/// Ends at Ctrl-C, SIGTERM or the loss of the terminal. From this call on, none of them kills.
fn stop_request() -> std::io::Result<impl Future<Output = ()>> {
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    // Taking a signal that `nohup` has set aside would end a recording at logout.
    let is_attended = std::io::IsTerminal::is_terminal(&std::io::stderr());
    let mut hangup = is_attended
        .then(|| signal(SignalKind::hangup()))
        .transpose()?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
            Some(()) = async { hangup.as_mut()?.recv().await } => {}
        }
    })
}

/// A time such as `100ms` that is above zero, for clap.
fn parse_duration(text: &str) -> Result<std::time::Duration, cc_core::Error> {
    let time = std::time::Duration::try_from_secs_f64(cc_core::units::parse_time_s(text)?);
    match time {
        Ok(time) if !time.is_zero() && time.as_secs() <= u32::MAX.into() => Ok(time),
        _ => fail!(Invalid, "`{text}` is out of range"; "use 1ns to 1000000h"),
    }
}
