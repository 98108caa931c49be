//! How a sweep's runs ended.

use std::{fmt, path::PathBuf};

use cc_core::{Result, fail};
use cc_model::sweep::{Folder, Shard};
use serde::Serialize;

/// How many runs that are not valid are listed with their reasons.
const LISTED: usize = 60;

/// How a sweep's runs ended. It is shown with the tables of means and errors.
#[derive(Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Tally {
    /// Where the sweep is.
    pub folder: PathBuf,
    /// The part of the runs that is counted, as `I/N`.
    pub shard: Option<String>,
    /// The sum of the next four.
    pub runs: usize,
    /// Only these count in the means.
    pub valid: usize,
    /// The machine shaped their results.
    pub invalid: usize,
    /// They gave no result.
    pub failed: usize,
    /// They have not been made.
    pub missing: usize,
    /// The engine that the others' errors are measured from.
    pub reference: Option<String>,
    pub(super) errors: Vec<EngineError>,
    /// The first runs that are not valid, each with its reason.
    #[serde(skip)]
    pub(super) troubles: Vec<[String; 2]>,
    #[serde(skip)]
    first_failure: Option<String>,
    #[serde(skip)]
    pub(super) tables: String,
}

/// How far one engine is from the reference in one metric.
#[derive(Debug, Serialize)]
pub(super) struct EngineError {
    pub(super) engine: String,
    pub(super) metric: String,
    pub(super) scenarios: usize,
    pub(super) mean_absolute: f64,
    pub(super) bias: f64,
    pub(super) largest: f64,
}

impl Tally {
    pub(super) fn of_shard(folder: &Folder, shard: Shard) -> Self {
        Self {
            shard: Some(shard.to_string()),
            ..Self::of(folder, |at| shard.has(at))
        }
    }

    pub(super) fn of(folder: &Folder, counts: impl Fn(usize) -> bool) -> Self {
        let plan = folder.plan();
        let mut tally = Self {
            folder: folder.path().to_owned(),
            ..Self::default()
        };
        for (_, run) in plan.runs.iter().enumerate().filter(|(at, _)| counts(*at)) {
            tally.runs += 1;
            let (count, why) = match folder.get(run).map(|record| (record.summary, record.error)) {
                Some((Some(summary), _)) if summary.valid => (&mut tally.valid, None),
                Some((Some(summary), _)) => (
                    &mut tally.invalid,
                    Some(format!("invalid: {}", summary.warnings.join("; "))),
                ),
                Some((None, error)) => {
                    let error = error.unwrap_or_default();
                    tally
                        .first_failure
                        .get_or_insert_with(|| format!("{}: {error}", plan.describe(run)));
                    (&mut tally.failed, Some(format!("failed: {error}")))
                }
                None => (&mut tally.missing, Some("missing".to_owned())),
            };
            *count += 1;
            if tally.troubles.len() < LISTED {
                tally
                    .troubles
                    .extend(why.map(|why| [plan.describe(run), why]));
            }
        }
        tally
    }

    pub(super) fn counts(&self) -> String {
        let others = [
            (self.invalid, "invalid"),
            (self.failed, "failed"),
            (self.missing, "missing"),
        ];
        let others = others.iter().filter(|(count, _)| *count > 0);
        let others: String = others
            .map(|(count, kind)| format!(", {count} {kind}"))
            .collect();
        format!("{} of {} runs are valid{others}.", self.valid, self.runs)
    }

    /// An error if any run failed.
    pub fn verdict(&self) -> Result<()> {
        match &self.first_failure {
            Some(first) => {
                fail!(
                    System,
                    "{} of {} runs failed; the first is {first}",
                    self.failed,
                    self.runs
                )
            }
            None => Ok(()),
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, to: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(to, "{}{}", self.tables, self.counts())?;
        if self.invalid > 0 {
            to.write_str(" Means leave invalid runs out; resuming the sweep takes them again.")?;
        }
        Ok(())
    }
}
