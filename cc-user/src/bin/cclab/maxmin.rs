//! `cclab maxmin`: max-min fair rates, centralized or by the B-Neck protocol.

use std::path::PathBuf;

use cc_core::{experiment::Experiment, store::Inputs};
use cclab::lab::maxmin::{Generated, Method, Rates, Reach, Size, TransitStub};

use crate::{destination::Destination, output::Output};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The scenario file
    #[arg(required_unless_present = "network")]
    scenario: Option<PathBuf>,
    /// Find the rates by running the B-Neck protocol in simulated time
    #[arg(long)]
    distributed: bool,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    generated: GeneratedArgs,
}

/// About 2 GB of memory for the protocol.
const MOST_SESSIONS: i64 = 1_000_000;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Network {
    /// 110 routers
    Small,
    /// 1,100 routers
    Medium,
    /// 11,000 routers
    Big,
}

#[derive(Debug, clap::Args)]
#[group(id = "generated", conflicts_with_all = ["scenario", "folder"])]
#[command(next_help_heading = "Generated networks")]
struct GeneratedArgs {
    /// Solve a transit-stub network in place of a scenario
    #[arg(long, value_enum, ignore_case = true, value_name = "SIZE")]
    network: Option<Network>,
    /// How many sessions join, between random routers
    #[arg(long, value_name = "N", default_value_t = 1000)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=MOST_SESSIONS))]
    sessions: u32,
    /// Delays of 1 µs between routers, in place of a WAN's 1 to 10 ms
    #[arg(long)]
    lan: bool,
    /// Seeds the network and its sessions
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

impl GeneratedArgs {
    fn network(&self) -> TransitStub {
        TransitStub {
            size: match self.network {
                Some(Network::Small) | None => Size::Small,
                Some(Network::Medium) => Size::Medium,
                Some(Network::Big) => Size::Big,
            },
            reach: if self.lan { Reach::Lan } else { Reach::Wan },
            sessions: self.sessions as usize,
            seed: self.seed,
        }
    }
}

pub(crate) fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let method = if args.distributed {
        Method::Distributed
    } else {
        Method::Centralized
    };
    let Some(path) = &args.scenario else {
        let found = Generated::solve(&args.generated.network(), method);
        output.print(&found, || found.to_string())?;
        return Ok(found.verdict()?);
    };
    let scenario = Experiment::load(path)?;
    args.destination.claim(Inputs::default().scenario(path))?;
    let rates = Rates::of(&scenario, method)?.calling_json("--json");
    output.print(&rates.outcome().summary, || rates.to_string())?;
    Ok(args.destination.save(rates.outcome())?)
}
