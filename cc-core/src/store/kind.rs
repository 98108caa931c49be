//! The kinds of folder that cclab writes, and the names that each may use.

use serde::{Deserialize, Serialize};

/// What a folder holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// A result, a comparison, an analysis or a report.
    Result,
    /// A sweep's plan, runs and tables.
    Sweep,
    /// A paper's experiments.
    Reproduction,
}

/// What a result has both at its top and in `predicted/`. A `*` stands for any text.
const RESULT_DATA: &str = "summary.json scenario.toml link-*.trace flows.csv links.csv \
    states.csv delays.csv variables.csv";
const RESULT_DOCUMENTS: &str = "runs.json comparison.json analysis.json";
const RESULT_PLOTS: &str = "rate queue rtt loss phases cwnd bandwidth variables";
const ANALYSIS_PLOTS: &str =
    "utilization rtt-estimate modes map portrait trajectory nyquist window";
const SWEEP_FILES: &str =
    "sweep.json scenario.toml sweep.csv report.html detail/flows.csv detail/links.csv";
const SWEEP_PLOTS: &str = "jain utilization loss queue_occupancy queue_delay_s throughput_bps \
    goodput_bps rtt_s jitter_s convergence_s share_* throughput_delay";
const REPRODUCTION_FILES: &str = "reproduction.json report.html verdicts.md figures.csv \
    windows.csv experiment*.csv runs/fig*.json runs/experiment*.json";
const REPRODUCTION_PLOTS: &str =
    "figure* rates utilization fairness rtt-unfairness random-loss responsiveness competition";

impl Kind {
    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::Result => "result",
            Self::Sweep => "sweep",
            Self::Reproduction => "reproduction",
        }
    }

    /// The subfolders in which the ledger has files.
    pub(super) fn subfolders(self) -> &'static [&'static str] {
        match self {
            Self::Result => &[super::layout::PREDICTED],
            Self::Sweep => &["detail", "plots"],
            Self::Reproduction => &["runs"],
        }
    }

    /// Whether a command may want `name`, a path within the folder. This lets it refuse before its
    /// work. What it really writes is checked again, so a name that is missing here is still safe.
    pub fn may_write(self, name: &str) -> bool {
        match self {
            Self::Result => {
                is_among(name.strip_prefix("predicted/").unwrap_or(name), RESULT_DATA)
                    || is_among(name, RESULT_DOCUMENTS)
                    || is_report(name)
                    || plot(name).is_some_and(|plot| is_among(plot, ANALYSIS_PLOTS))
            }
            Self::Sweep => {
                let plot = name.strip_prefix("plots/").and_then(plot);
                let metric = plot.map(|plot| plot.strip_suffix("_map").unwrap_or(plot));
                is_among(name, SWEEP_FILES) || metric.is_some_and(|its| is_among(its, SWEEP_PLOTS))
            }
            Self::Reproduction => {
                is_among(name, REPRODUCTION_FILES)
                    || plot(name).is_some_and(|plot| is_among(plot, REPRODUCTION_PLOTS))
            }
        }
    }
}

/// Whether `name` is a result's report or one of its plots.
pub(super) fn is_report(name: &str) -> bool {
    name == "report.html" || plot(name).is_some_and(|plot| is_among(plot, RESULT_PLOTS))
}

/// Whether `name` is the folder's scenario or one of its traces.
pub(super) fn is_scenario(name: &str) -> bool {
    is_among(name, "scenario.toml link-*.trace")
}

fn plot(name: &str) -> Option<&str> {
    name.strip_suffix(".svg").or(name.strip_suffix(".png"))
}

fn is_among(name: &str, patterns: &str) -> bool {
    let mut patterns = patterns.split_whitespace();
    patterns.any(|pattern| match pattern.split_once('*') {
        Some((start, end)) => name
            .strip_prefix(start)
            .is_some_and(|rest| rest.ends_with(end)),
        None => name == pattern,
    })
}
