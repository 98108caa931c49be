//! Max-min rates on a generated network.

use std::fmt;

use cc_core::{
    Result, fail,
    summary::jain,
    units::{show_rate, show_time},
};
use cc_model::bneck::{
    TransitStub,
    experiment::{Convergence, converge},
};
use serde::Serialize;

use super::rates::Method;
use crate::report::Table;

/// An overview of the max-min fair rates on a transit-stub network. It is shown as a table.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Generated {
    /// How many routers the network has.
    pub routers: usize,
    /// How many sessions cross it.
    pub sessions: usize,
    /// What seeded both.
    pub seed: u64,
    /// The number of bottleneck levels.
    pub levels: u32,
    /// The lowest rate of a session.
    pub lowest_bps: f64,
    /// Their mean rate.
    pub mean_bps: f64,
    /// Their highest rate.
    pub highest_bps: f64,
    /// Jain's index of the rates.
    pub jain: Option<f64>,
    /// What B-Neck took to find them, under [`Method::Distributed`].
    pub distributed: Option<Convergence>,
}

impl Generated {
    /// Generates `network` and finds its rates.
    pub fn solve(network: &TransitStub, method: Method) -> Self {
        let (sessions, seed) = (network.sessions, network.seed);
        let topology = network.generate();
        let fair = topology.network().solve();
        let rates_bps = Vec::from_iter((0..sessions).map(|session| fair.rate_bps(session)));
        Self {
            routers: network.size.routers(),
            sessions,
            seed,
            levels: fair.levels(),
            lowest_bps: rates_bps.iter().copied().fold(f64::INFINITY, f64::min),
            mean_bps: rates_bps.iter().sum::<f64>() / sessions as f64,
            highest_bps: rates_bps.iter().copied().fold(0.0, f64::max),
            jain: jain(&rates_bps),
            distributed: (method == Method::Distributed).then(|| {
                log::info!("running B-Neck for {sessions} sessions until it is silent");
                converge(&topology, seed)
            }),
        }
    }

    /// An error if B-Neck did not find the centralized rates.
    pub fn verdict(&self) -> Result<()> {
        if self.distributed.is_some_and(|end| !end.agrees) {
            fail!(
                System,
                "B-Neck fell silent at other rates than the centralized ones"
            );
        }
        Ok(())
    }
}

impl fmt::Display for Generated {
    fn fmt(&self, to: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = Table::new(["figure", "value"]);
        let mut row = |name: &str, value: String| table.row([name, &value]);
        row("routers", self.routers.to_string());
        row("sessions", self.sessions.to_string());
        row("bottleneck levels", self.levels.to_string());
        row("lowest rate", show_rate(self.lowest_bps));
        row("mean rate", show_rate(self.mean_bps));
        row("highest rate", show_rate(self.highest_bps));
        if let Some(end) = self.distributed {
            row("quiescent after", show_time(end.quiescence_s));
            row("4 x levels x RTT", show_time(end.bound_s));
            row("control packets", end.control_packets.to_string());
        }
        table.fmt(to)
    }
}
