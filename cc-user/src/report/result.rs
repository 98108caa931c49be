//! The report of one result, or of several beside each other.

use std::{
    io,
    path::{Path, PathBuf},
};

use super::{Named, Page, figures, plots};

/// Longer tables and scenarios make a page that a browser struggles with.
const FLOWS_LISTED: usize = 200;
const SCENARIO_LINES: usize = 1000;

/// Writes `report.html` and its plots into `folder`. Errors are against the first result.
pub fn write(folder: &Path, results: &[Named]) -> io::Result<PathBuf> {
    let summaries: Vec<_> = results
        .iter()
        .map(|(label, outcome)| (*label, &outcome.summary))
        .collect();
    let title = summaries
        .iter()
        .find_map(|(_, summary)| summary.title.as_deref());
    let mut page = Page::new(title.unwrap_or("cclab report"));
    for (label, summary) in &summaries {
        let seed = summary
            .seed
            .map(|seed| format!(", seed {seed}"))
            .unwrap_or_default();
        page.paragraph(&format!(
            "{label}: {}; cclab {}{seed}",
            figures::origin(summary),
            summary.version
        ));
        for warning in &summary.warnings {
            page.warning(warning);
        }
    }
    if results.len() > 1 {
        page.heading("Errors")
            .table(&figures::side_by_side(&summaries, FLOWS_LISTED));
    }
    for (label, summary) in &summaries {
        page.heading(&format!("Figures: {label}"))
            .table(&figures::links(summary))
            .table(&figures::flows(summary, FLOWS_LISTED))
            .table(&figures::delays(summary, FLOWS_LISTED))
            .paragraph(&format!(
                "{} {}",
                figures::overall(summary),
                figures::left_out(summary, FLOWS_LISTED)
            ));
    }

    let plots = plots::all(results);
    if !plots.is_empty() {
        page.heading("Over time");
    }
    if !plots.is_empty() && summaries.iter().any(|(_, summary)| summary.runs > 1) {
        page.paragraph("Where figures are means of several runs, the plots show one of them.");
    }
    for (name, figure) in plots {
        page.plot(name, figure);
    }

    let mut shown = None;
    for (label, outcome) in results {
        if let Some(scenario) = outcome
            .experiment
            .as_ref()
            .filter(|scenario| shown != Some(*scenario))
        {
            let text = scenario.to_toml();
            let mut lines: Vec<&str> = text.lines().take(SCENARIO_LINES + 1).collect();
            if let Some(last) = lines.get_mut(SCENARIO_LINES) {
                *last = "# The rest is in scenario.toml.";
            }
            page.heading(&format!("Scenario: {label}"))
                .code(&lines.join("\n"));
            shown = Some(scenario);
        }
    }
    page.write(folder)
}
