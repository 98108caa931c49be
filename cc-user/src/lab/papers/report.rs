//! A reproduction's page and tables in the making.

use std::path::Path;

use cc_core::{Doing, Result};

use super::{
    claim::Claim, paper::Paper, reproduction::Reproduction, source::Source, verdict::JudgedClaim,
};
use crate::report::{Page, Table};

const QUICK: &str = "This is the quick form. Its runs are few and shortened, so they give no \
    verdict, and their figures are not to be compared with the paper's.";
const LEGEND: &str = "Each verdict is followed by the figures of its criterion, in order. A dash \
    is a source that the claim is not about.";

pub(super) struct Report {
    pub(super) page: Page,
    found: Reproduction,
    /// Empty in the quick form.
    verdicts: Table,
}

impl Report {
    pub(super) fn new(paper: Paper, quick: bool, folder: &Path, mut warnings: Vec<String>) -> Self {
        let form = if quick {
            "shortened runs"
        } else {
            "reproduced"
        };
        let mut page = Page::new(&format!("{}, {form}", paper.authors()));
        if quick {
            warnings.insert(0, QUICK.to_owned());
        }
        for warning in &warnings {
            page.warning(warning);
        }
        let found = Reproduction {
            paper,
            quick,
            report: folder.join("report.html"),
            tables: Vec::new(),
            claims: Vec::new(),
            warnings,
        };
        Self {
            page,
            found,
            verdicts: Table::default(),
        }
    }

    /// Whether the paper's own figures must be left out, since ours do not compare with them.
    pub(super) fn is_quick(&self) -> bool {
        self.found.quick
    }

    /// Gives the verdicts, unless the runs are the quick form's.
    pub(super) fn judge<F>(&mut self, claims: &[Claim<F>], findings: &F, sources: &[Source]) {
        if self.is_quick() {
            return;
        }
        self.found.claims = claims
            .iter()
            .map(|it| it.judge(findings, sources))
            .collect();
        self.verdicts = verdicts(&self.found.claims, sources);
        self.page
            .heading("Verdicts")
            .paragraph(LEGEND)
            .table(&self.verdicts);
    }

    /// Puts a table on the page, and among the reproduction's own.
    pub(super) fn headline(&mut self, title: &str, table: Table) {
        self.page.paragraph(title).table(&table);
        self.found.tables.push((title.to_owned(), table));
    }

    /// Writes the page with its plots, and the verdicts as Markdown.
    pub(super) fn write(self, draft: &Path) -> Result<Reproduction> {
        self.page.write(draft).doing("write the report")?;
        if !self.verdicts.is_empty() {
            std::fs::write(draft.join("verdicts.md"), self.markdown())
                .doing("write the verdicts")?;
        }
        Ok(self.found)
    }

    fn markdown(&self) -> String {
        let mut text = format!(
            "Computed by cclab {}. {LEGEND}\n\n",
            env!("CARGO_PKG_VERSION")
        );
        for warning in &self.found.warnings {
            text += &format!("{warning}\n\n");
        }
        for (at, row) in self.verdicts.rows().iter().enumerate() {
            text += &format!("| {} |\n", row.join(" | "));
            if at == 0 {
                text += &format!("{}|\n", "|---".repeat(row.len()));
            }
        }
        text
    }
}

/// A row for each claim, and a column for each source.
fn verdicts(claims: &[JudgedClaim], sources: &[Source]) -> Table {
    let labels = || sources.iter().map(|source| source.label());
    let head = ["where", "the paper's claim", "holds if"];
    let mut table = Table::new(head.into_iter().chain(labels()));
    for claim in claims {
        let cell = |label| match claim.verdicts.iter().find(|it| it.source == label) {
            Some(it) => format!("{}: {}", it.verdict, it.figures()),
            None => Table::UNKNOWN.to_owned(),
        };
        let head = [claim.place, claim.claim, &claim.criterion].map(str::to_owned);
        table.row(head.into_iter().chain(labels().map(cell)));
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lab::papers::{claim::FAIR, quantity::Quantity};

    #[test]
    fn verdicts_reach_every_form_of_a_full_reproduction_and_none_of_a_quick_one() {
        let jain = |&jain: &f64, _| Quantity::of(jain);
        let claim = Claim::new("fair", "Table 1", "It is fair").only(Source::PACKETS);
        let claims = [claim.number("Jain", FAIR, jain)];
        for quick in [false, true] {
            let folder = tempfile::tempdir().unwrap();
            let mut report = Report::new(Paper::Zhang, quick, folder.path(), Vec::new());
            report.judge(&claims, &0.5, &[Source::LinuxModel, Source::Simulator]);
            let found = report.write(folder.path()).unwrap();
            let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap_or_default();
            let row = "| Table 1 | It is fair | Jain is at least 0.9 | - | does not hold: 0.5 |";
            for (form, verdict) in [
                (found.to_string(), "simulator    does not hold  0.5"),
                (serde_json::to_string(&found).unwrap(), "does_not_hold"),
                (read("report.html"), "does not hold: 0.5"),
                (read("verdicts.md"), row),
            ] {
                assert_eq!(form.contains(verdict), !quick, "{form}");
                assert_eq!(form.contains(QUICK), quick && !form.is_empty(), "{form}");
            }
        }
    }
}
