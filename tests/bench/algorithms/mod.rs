//! The figures of docs/algorithms.md.

mod proof;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../rig/mod.rs"]
pub mod rig;
mod sockets;
mod speed;

use anyhow::Result;
use cc_model::{scenario::Scenario, summary::Summary};
use cclab::controller::{Access, Algorithm, Kernel, Private};
use testbed::{Builder, Plan};

pub const ALL: &[crate::Bench] = &[
    ("algorithms-replay", proof::replay_fresh),
    ("algorithms-record", proof::renew_recordings),
    ("algorithms-verifier", proof::verifier),
    ("algorithms-share", sockets::share),
    ("algorithms-loss", sockets::loss),
    ("algorithms-cost", speed::cost),
    ("algorithms-goodput", speed::goodput),
];

fn load(kernel: &Kernel, name: &str) -> Result<Private> {
    Ok(kernel.load_private(&Algorithm::named(name)?, Access::Privileged)?)
}

/// Runs a scenario on real sockets, with each flow whose `cca` is in `loaded` under that load.
fn measure(text: &str, loaded: &[(&str, Private)]) -> Result<Summary> {
    let scenario = Scenario::parse(text)?;
    let mut plan = Plan::new(&scenario, Builder::Netns)?;
    for (at, flow) in scenario.flows.iter().enumerate() {
        if let Some((_, load)) = loaded.iter().find(|(cca, _)| *cca == flow.cca.to_string()) {
            plan.give(at, load.name());
        }
    }
    Ok(plan.run(&mut [])?.summary)
}

fn verdict(met: bool) -> &'static str {
    if met { "met" } else { "MISSED" }
}
