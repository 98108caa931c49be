//! `cclab maxmin --network`: a generated network in place of a scenario.

use anyhow::ensure;
use cc_core::{
    summary::jain,
    units::{show_rate, show_time},
};
use cc_model::bneck::{Reach, Size, TransitStub, experiment};
use cclab::report::Table;
use serde_json::json;

use crate::output::Output;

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
pub struct Args {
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

pub fn run(args: &Args, distributed: bool, output: Output) -> anyhow::Result<()> {
    let size = match args.network {
        Some(Network::Small) | None => Size::Small,
        Some(Network::Medium) => Size::Medium,
        Some(Network::Big) => Size::Big,
    };
    let reach = if args.lan { Reach::Lan } else { Reach::Wan };
    let (sessions, seed) = (args.sessions as usize, args.seed);
    let topology = TransitStub {
        size,
        reach,
        sessions,
        seed,
    }
    .generate();
    let fair = topology.network().solve();
    let rates_bps = Vec::from_iter((0..sessions).map(|session| fair.rate_bps(session)));
    let lowest_bps = rates_bps.iter().copied().fold(f64::INFINITY, f64::min);
    let highest_bps = rates_bps.iter().copied().fold(0.0, f64::max);
    let mean_bps = rates_bps.iter().sum::<f64>() / sessions as f64;
    let end = distributed.then(|| {
        log::info!("running B-Neck for {sessions} sessions until it is silent");
        experiment::converge(&topology, seed)
    });
    let figures = json!({
        "routers": size.routers(), "sessions": sessions, "seed": seed, "levels": fair.levels(),
        "lowest_bps": lowest_bps, "mean_bps": mean_bps, "highest_bps": highest_bps,
        "jain": jain(&rates_bps), "distributed": end,
    });
    output.print(&figures, || {
        let mut table = Table::new(["figure", "value"]);
        let mut row = |name: &str, value: String| table.row([name, &value]);
        row("routers", size.routers().to_string());
        row("sessions", sessions.to_string());
        row("bottleneck levels", fair.levels().to_string());
        row("lowest rate", show_rate(lowest_bps));
        row("mean rate", show_rate(mean_bps));
        row("highest rate", show_rate(highest_bps));
        if let Some(end) = end {
            row("quiescent after", show_time(end.quiescence_s));
            row("4 x levels x RTT", show_time(end.bound_s));
            row("control packets", end.control_packets.to_string());
        }
        table.to_string()
    })?;
    ensure!(
        end.is_none_or(|end| end.agrees),
        "B-Neck fell silent at other rates than the centralized ones"
    );
    Ok(())
}
