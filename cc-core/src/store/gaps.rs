//! Finds the series of a stored result that are missing or cut short.

use std::path::Path;

use super::{
    layout::{PREDICTED, folder_of},
    ledger::{Entry, Ledger},
};
use crate::Outcome;

/// A warning for each CSV file that lacks rows, in the result that was read from `folder`.
pub fn gaps(folder: &Path, outcome: &Outcome) -> Vec<String> {
    let folder = folder_of(folder);
    let mut short = short_by_summary(outcome);
    short.extend(short_by_ledger(folder));
    short.sort();
    short.dedup();
    let warning = |name: &String| {
        let path = folder.join(name);
        let state = if path.exists() {
            "is cut short"
        } else {
            "is missing"
        };
        format!(
            "{} {state}; the summary's figures hold, but not what is drawn from this file",
            path.display()
        )
    };
    short.iter().map(warning).collect()
}

fn short_by_ledger(folder: &Path) -> Vec<String> {
    let ledger = |folder: &Path| Ledger::read(folder).ok().flatten();
    let (files, prefix) = match ledger(folder) {
        Some(own) => (own.files, ""),
        None if folder.ends_with(PREDICTED) => {
            let outer = ledger(&folder.join(".."));
            (
                outer.map(|outer| outer.files).unwrap_or_default(),
                "predicted/",
            )
        }
        None => return Vec::new(),
    };
    let short = files.iter().filter_map(|file| {
        let name = file.name.strip_prefix(prefix)?;
        let size = folder.join(name).metadata().map(|its| its.len()).ok();
        // Lines, since a spreadsheet may save the same rows in fewer bytes.
        let is_whole = || {
            size == Some(file.bytes)
                || Entry::of(folder, name).is_ok_and(|now| now.lines >= file.lines)
        };
        (name.ends_with(".csv") && !name.contains('/') && !is_whole()).then(|| name.to_owned())
    });
    short.collect()
}

/// Without a ledger too, the rows of a run or a prediction must cover what its summary does.
fn short_by_summary(Outcome { summary, trace, .. }: &Outcome) -> Vec<String> {
    let is_run = ["netns", "mininet", "sim", "fluid"].contains(&summary.engine.as_str());
    let Some(to_s) = summary.to_s.filter(|_| is_run) else {
        return Vec::new();
    };
    let ends_early =
        |last: Option<(f64, f64)>| last.is_none_or(|(time_s, span_s)| time_s + 1.5 * span_s < to_s);
    let (mut flows, mut links) = (trace.flows.iter(), trace.links.iter());
    let mut delays = trace.flows.iter().zip(&summary.flows);
    [
        (
            "flows.csv",
            flows.any(|flow| ends_early(flow.rows.last().map(|row| (row.time_s, row.span_s)))),
        ),
        (
            "links.csv",
            links.any(|link| ends_early(link.rows.last().map(|row| (row.time_s, row.span_s)))),
        ),
        (
            "delays.csv",
            summary.runs == 1
                && delays.any(|(flow, figures)| {
                    // A bucket is under 1% wide.
                    flow.delays_s.quantile_s(0.99).unwrap_or(0.0)
                        < 0.99 * figures.delay_p99_s.unwrap_or(0.0)
                }),
        ),
    ]
    .into_iter()
    .filter(|(_, is_short)| *is_short)
    .map(|(name, _)| name.to_owned())
    .collect()
}
