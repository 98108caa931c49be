//! The flags that only real networks have.

use std::{os::unix::process::CommandExt, process::Command};

use cclab::lab::{Shaping, Sockets, Worker};

#[derive(Clone, Copy, Debug, Default, clap::ValueEnum)]
enum Shaper {
    /// netem where the kernel has it and it can do all that the scenario asks
    #[default]
    Auto,
    /// netem and tc
    Netem,
    /// cclab's own link emulator
    Emulator,
}

#[derive(Debug, clap::Args)]
#[group(id = "network")]
#[command(next_help_heading = "Real networks")]
pub(crate) struct Options {
    /// The most times that a run is taken while the machine makes it invalid
    #[arg(long, value_name = "N", default_value_t = Sockets::default().attempts)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=100))]
    attempts: u32,
    /// Do not keep idle CPUs awake with busy loops; on a virtual machine packets may then be late
    #[arg(long)]
    let_cpus_sleep: bool,
    /// What shapes the links under Mininet
    #[arg(long, value_enum, default_value_t)]
    shaper: Shaper,
}

impl Options {
    pub(crate) fn sockets(&self) -> Sockets {
        let mut sockets = sockets();
        sockets.attempts = self.attempts;
        sockets.keep_awake = !self.let_cpus_sleep;
        sockets.shaping = match self.shaper {
            Shaper::Auto => Shaping::Auto,
            Shaper::Netem => Shaping::Netem,
            Shaper::Emulator => Shaping::Emulator,
        };
        sockets
    }
}

/// The default settings, with this program as the worker of a sweep.
pub(crate) fn sockets() -> Sockets {
    let mut sockets = Sockets::default();
    sockets.worker = Some(Worker::new(|| {
        // Unlike the program's path, this stays the same program when it is upgraded meanwhile.
        let mut command = Command::new("/proc/self/exe");
        command.arg0("cclab").args(["sweep", "worker"]);
        command
    }));
    sockets
}
