//! What release 0.1 made public and has since been replaced. Each item is a thin call. Nothing
//! else in this crate uses it, and it does not grow.
#![allow(missing_docs, reason = "the items that replace these have the docs")]

use std::{
    io,
    path::{Path, PathBuf},
};

use cc_core::Outcome;

use crate::report::{self, Chart, Named, plots};

pub type Labelled<'a> = (&'a str, &'a cc_model::Outcome);

fn converted<T>(results: &[Labelled], draw: impl FnOnce(&[Named]) -> T) -> T {
    let outcomes: Vec<Outcome> = results.iter().map(|(_, old)| (*old).into()).collect();
    let labels = results.iter().map(|(label, _)| *label);
    draw(&labels.zip(&outcomes).collect::<Vec<_>>())
}

pub fn write_report(folder: &Path, results: &[Labelled]) -> io::Result<PathBuf> {
    converted(results, |results| report::write(folder, results))
}

pub fn rate_chart(results: &[Labelled]) -> Chart {
    converted(results, plots::rate)
}

pub fn queue_chart(results: &[Labelled]) -> Chart {
    converted(results, plots::queue)
}

pub fn loss_chart(results: &[Labelled]) -> Chart {
    converted(results, plots::loss)
}

pub fn rtt_chart(results: &[Labelled]) -> Chart {
    converted(results, plots::rtt)
}

pub fn variable_charts(results: &[Labelled]) -> Vec<Chart> {
    converted(results, plots::variables)
}
