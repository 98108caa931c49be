//! What a paper's experiments gave.

use std::{fmt, path::PathBuf};

use serde::{Serialize, Serializer};

use super::{paper::Paper, verdict::JudgedClaim};
use crate::report::Table;

/// What a paper's experiments gave. It is shown as its tables, its verdicts and its warnings.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Reproduction {
    /// Whose experiments they are.
    pub paper: Paper,
    /// Whether the runs were few and shortened.
    pub quick: bool,
    /// The HTML report.
    pub report: PathBuf,
    /// The headline figures, by title.
    #[serde(serialize_with = "rows_by_title")]
    pub tables: Vec<(String, Table)>,
    /// The paper's claims; none if the runs were `quick`.
    pub claims: Vec<JudgedClaim>,
    /// What limits the figures, such as runs that are invalid or were made by another build.
    pub warnings: Vec<String>,
}

fn rows_by_title<S: Serializer>(tables: &[(String, Table)], to: S) -> Result<S::Ok, S::Error> {
    to.collect_map(tables.iter().map(|(title, table)| (title, table.rows())))
}

impl fmt::Display for Reproduction {
    fn fmt(&self, to: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (title, table) in &self.tables {
            writeln!(to, "{title}\n{table}")?;
        }
        for claim in &self.claims {
            writeln!(to, "{}: {}.", claim.place, claim.claim)?;
            writeln!(to, "Holds if: {}.", claim.criterion)?;
            for it in &claim.verdicts {
                writeln!(
                    to,
                    "  {:11}  {:13}  {}",
                    it.source,
                    it.verdict,
                    it.figures()
                )?;
            }
            writeln!(to)?;
        }
        for warning in &self.warnings {
            writeln!(to, "{warning}")?;
        }
        write!(to, "The report is {}", self.report.display())
    }
}
