//! `cclab shell`: any program, behind a scenario's links.

use std::{
    ffi::OsString,
    os::unix::process::{CommandExt, ExitStatusExt},
    path::PathBuf,
    process::{Child, ExitStatus, Stdio},
    time::{Duration, Instant},
};

use anyhow::Context;
use cc_core::{
    experiment::{Experiment, Reader},
    fail,
};
use cclab::lab::{self, Side};
use testbed::Shell;
use tokio::signal::unix::{SignalKind, signal};

use crate::output::Output;

/// How long COMMAND waits for a peer that does not listen.
const PEER_PATIENCE: Duration = Duration::from_secs(10);

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Each side finds the other's address in $CCLAB_PEER. It is 10.200.0.2 for the sender and
10.200.0.1 for the receiver. Nothing else is reachable. The exit status is COMMAND's.

Example:
  sudo cclab shell link.toml --peer 'iperf3 -s' -- iperf3 -c 10.200.0.2")]
pub(crate) struct Args {
    /// The links; it needs no flows
    #[arg(required_unless_present = "print_mininet_module")]
    scenario: Option<PathBuf>,
    /// The program and its arguments [default: your shell]
    #[arg(last = true)]
    command: Vec<OsString>,
    /// A shell command for the far side; COMMAND starts once it listens
    #[arg(long, value_name = "COMMAND")]
    peer: Option<OsString>,
    /// Put COMMAND at the receiving end, so that what it downloads crosses the queues
    #[arg(long)]
    download: bool,
    /// Take the path, RTT and algorithm of this flow [default: the first]
    #[arg(long, value_name = "NAME")]
    flow: Option<String>,
    /// Keep idle CPUs awake with busy loops, as `run` does
    #[arg(long)]
    keep_cpus_awake: bool,
    /// Link the existing namespaces of two processes, such as Mininet's nodes
    #[arg(long, num_args = 2, value_names = ["SENDER_PID", "RECEIVER_PID"])]
    join: Vec<u32>,
    /// Print cclab_mininet.py, for Mininet topologies of your own
    #[arg(long, exclusive = true)]
    print_mininet_module: bool,
}

pub(crate) fn run(args: Args, output: Output) -> anyhow::Result<()> {
    if output.json {
        fail!(Invalid, "`shell` leaves standard output to COMMAND"; "remove --json");
    }
    let Some(path) = &args.scenario else {
        return output.print(&(), || testbed::MININET_SCRIPT.to_owned());
    };
    let experiment = Reader::new(&cclab::crates::registry())
        .allowing_no_flows()
        .load(path)?;
    let status = session(&args, &experiment)?;
    let signal = status.signal().map(|number| 128 + number);
    std::process::exit(status.code().or(signal).unwrap_or(1))
}

fn session(args: &Args, experiment: &Experiment) -> anyhow::Result<ExitStatus> {
    let pids = args.join[..].try_into().ok();
    let mut session = lab::Shell::open(experiment, args.flow.as_deref(), pids)?;
    if args.keep_cpus_awake {
        session.network.keep_awake();
    }
    let shell = &session.network;
    let [near, far] = if args.download {
        [Side::Receiver, Side::Sender]
    } else {
        [Side::Sender, Side::Receiver]
    };
    let peer = (args.peer.as_ref()).map(|script| start_peer(shell, far, script));
    let peer = peer.transpose()?;

    let login = [std::env::var_os("SHELL").unwrap_or("/bin/sh".into())];
    let words = if args.command.is_empty() {
        let (address, entrance) = (shell.address(far), shell.entrance(far));
        log::info!("the far side is {address}; enter it with `sudo nsenter --net={entrance}`");
        &login[..]
    } else {
        &args.command
    };
    let mut command = shell.command(near, &words[0])?;
    command.args(&words[1..]);
    let status = attend(command).with_context(|| format!("cannot run {}", words[0].display()))?;
    for warning in session.close()? {
        log::warn!("{warning}");
    }
    if let Some(mut peer) = peer {
        // It is dead already, unless its namespace is someone else's.
        let _ = peer.kill();
        peer.wait()?;
    }
    Ok(status)
}

fn start_peer(shell: &Shell, side: Side, script: &OsString) -> anyhow::Result<Child> {
    let mut peer = (shell.command(side, "/bin/sh".as_ref())?)
        .arg("-c")
        .arg(script)
        .stdin(Stdio::null())
        .stdout(std::io::stderr())
        // Ctrl-C is for COMMAND.
        .process_group(0)
        .spawn()
        .context("cannot start the peer")?;
    let deadline = Instant::now() + PEER_PATIENCE;
    while !shell.listens(side) {
        if let Some(status) = peer.try_wait()?.filter(|status| !status.success()) {
            anyhow::bail!("the peer ended before it listened ({status}); check --peer");
        }
        if Instant::now() > deadline {
            log::warn!("the peer does not listen on any port yet; going on");
            break;
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    Ok(peer)
}

/// Runs COMMAND to its end. The terminal signals it directly, and it decides what Ctrl-C means.
fn attend(command: std::process::Command) -> std::io::Result<ExitStatus> {
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    runtime.enable_io().build()?.block_on(async {
        let _ignored = [
            signal(SignalKind::interrupt())?,
            signal(SignalKind::quit())?,
        ];
        tokio::process::Command::from(command).status().await
    })
}
