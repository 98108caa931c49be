//! A stored set of measured dumbbells, one JSON object a line.

use std::path::{Path, PathBuf};

use anyhow::Context;
use cc_model::{scenario::Scenario, summary::Summary};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Case {
    pub mbps: f64,
    #[serde(default = "paper_delay_ms")]
    pub delay_ms: f64,
    pub buffer_pkt: u32,
    pub queue: String,
    pub warmup: f64,
    pub duration: f64,
    pub ccas: Vec<String>,
    pub rtts_ms: Vec<f64>,
    /// The valid runs.
    pub runs: Vec<Run>,
}

fn paper_delay_ms() -> f64 {
    10.0
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Run {
    pub jain: f64,
    pub loss: f64,
    pub queue_occupancy: f64,
    pub utilization: f64,
    /// Each flow's part of the throughput.
    pub shares: Vec<f64>,
}

impl Run {
    pub(crate) fn of(summary: &Summary) -> Option<Self> {
        let rounded = |value: Option<f64>| Some((value? * 1e5).round() / 1e5);
        let link = summary.links.first()?;
        let total_bps: f64 = summary
            .flows
            .iter()
            .filter_map(|flow| flow.throughput_bps)
            .sum();
        let shares = summary
            .flows
            .iter()
            .map(|flow| rounded(Some(flow.throughput_bps? / total_bps)));
        Some(Self {
            jain: rounded(summary.jain)?,
            loss: rounded(link.loss)?,
            queue_occupancy: rounded(link.queue_occupancy)?,
            utilization: rounded(link.utilization)?,
            shares: shares.collect::<Option<_>>()?,
        })
    }

    pub(crate) fn metrics(&self) -> [f64; 4] {
        [self.jain, self.loss, self.queue_occupancy, self.utilization]
    }
}

impl Case {
    /// The case as keys that are valid both in a scenario and in a sweep's case.
    pub(crate) fn toml(&self) -> String {
        let flows = self.ccas.iter().zip(&self.rtts_ms);
        let flows: Vec<_> = flows
            .map(|(cca, rtt_ms)| format!("{{ cca = '{cca}', rtt = '{rtt_ms}ms' }}"))
            .collect();
        let queue = if self.queue == "red" {
            "red-linear"
        } else {
            &self.queue
        };
        format!(
            "duration = '{}s'\nwarmup = '{}s'\n\
             link = [{{ rate = '{}Mbit', delay = '{}ms', buffer = '{}pkt', queue = '{queue}' }}]\nflow = [{}]\n",
            self.duration,
            self.warmup,
            self.mbps,
            self.delay_ms,
            self.buffer_pkt,
            flows.join(", ")
        )
    }

    pub(crate) fn scenario(&self) -> anyhow::Result<Scenario> {
        Ok(Scenario::parse(&self.toml())?)
    }

    pub(crate) fn bdp_pkt(&self) -> f64 {
        let rtt_ms = self.rtts_ms.iter().sum::<f64>() / self.rtts_ms.len() as f64;
        self.mbps * 1e3 * rtt_ms / 12_000.0
    }
}

pub(crate) fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/data/accuracy")
}

pub(crate) fn path(name: &str) -> PathBuf {
    folder().join(format!("{name}.jsonl"))
}

pub(crate) fn read(path: &Path) -> anyhow::Result<Vec<Case>> {
    let text =
        std::fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
    Ok(text
        .lines()
        .map(serde_json::from_str)
        .collect::<Result<_, _>>()?)
}

pub(crate) fn write(path: &Path, cases: &[Case]) -> anyhow::Result<()> {
    let lines = cases
        .iter()
        .map(|case| Ok(serde_json::to_string(case)? + "\n"));
    Ok(std::fs::write(
        path,
        lines.collect::<serde_json::Result<String>>()?,
    )?)
}
