//! Where a reproduction runs its experiments and keeps its headline tables.

use std::path::{Path, PathBuf};

use cc_model::{
    Outcome,
    scenario::Scenario,
    store::{self, Claim, Inputs, Kind, Replace},
    sweep::Sweep,
};
use cclab::report::{Page, Table};

use super::{
    edit::Part,
    findings::{Findings, SOCKETS, Source},
};
use crate::{
    destination,
    engine::{self, Engine},
};

/// A shipped sweep, and which parts of it the shorter forms run.
pub struct Experiment {
    pub name: &'static str,
    pub source: &'static str,
    pub quick: Part,
    /// `None` where it is not run on sockets.
    pub on_sockets: Option<Part>,
}

pub struct Bench {
    folder: PathBuf,
    /// Where the report goes until it is whole.
    draft: PathBuf,
    pub quick: bool,
    pub sockets: bool,
    tables: Vec<(String, Table)>,
}

impl Bench {
    pub fn new(claim: &Claim, quick: bool, sockets: bool) -> Self {
        Self {
            folder: claim.folder().to_owned(),
            draft: claim.draft().to_owned(),
            quick,
            sockets,
            tables: Vec::new(),
        }
    }

    fn text(&self, experiment: &Experiment, full: Part) -> anyhow::Result<String> {
        if self.quick { experiment.quick } else { full }.of(experiment.source)
    }

    /// Runs an experiment as sweeps, each in a folder of its own with its own report.
    pub fn sweep(&self, experiment: &Experiment, models: &[Source]) -> anyhow::Result<Findings> {
        let run = |name: &str, part: Part, sources: &[Source]| {
            log::info!("{name}");
            let engines: Vec<&str> = sources.iter().map(|source| source.engine).collect();
            crate::sweep::points(
                &self.text(experiment, part)?,
                Path::new("."),
                &engines,
                &self.folder.join(name),
            )
        };
        let mut findings = Findings {
            sources: models.to_vec(),
            points: run(experiment.name, Part::WHOLE, models)?,
        };
        if let Some(part) = experiment.on_sockets.filter(|_| self.sockets) {
            findings.points.extend(run(
                &format!("{}-sockets", experiment.name),
                part,
                &[SOCKETS],
            )?);
            findings.sources.push(SOCKETS);
        }
        Ok(findings)
    }

    /// Each scenario of `part` of an experiment, for the plots that need whole traces.
    pub fn scenarios(&self, experiment: &Experiment, part: Part) -> anyhow::Result<Vec<Scenario>> {
        let sweep = Sweep::parse_at(&self.text(experiment, part)?, Path::new("."))?;
        Ok((0..sweep.cells())
            .map(|cell| sweep.scenario(cell))
            .collect::<Result<_, _>>()?)
    }

    /// One run on sockets, or the valid one that an earlier call stored as `name`.
    pub fn measure(&self, name: &str, scenario: &Scenario) -> anyhow::Result<Outcome> {
        let folder = self.folder.join("traces").join(name);
        let usable =
            |stored: &Outcome| stored.summary.valid && stored.scenario.as_ref() == Some(scenario);
        if let Some(stored) = store::read(&folder).ok().filter(usable) {
            return Ok(stored);
        }
        let terms = destination::terms(Kind::Result, Replace::EarlierResult, Inputs::default());
        let claim = destination::claim(&folder, terms)?;
        let outcome = engine::run(
            Engine::Netns,
            scenario,
            &engine::network::Options::default(),
        )?;
        store::write(claim.draft(), &outcome)?;
        claim.publish()?;
        Ok(outcome)
    }

    /// Puts a table on the page, and among those that the command prints.
    pub fn headline(&mut self, page: &mut Page, title: &str, table: Table) {
        page.paragraph(title).table(&table);
        self.tables.push((title.to_owned(), table));
    }

    pub fn publish(&self, page: &Page) -> anyhow::Result<()> {
        page.write(&self.draft)?;
        Ok(())
    }

    pub fn tables_text(&self) -> String {
        self.tables
            .iter()
            .map(|(title, table)| format!("{title}\n{table}\n"))
            .collect()
    }

    pub fn tables_json(&self) -> serde_json::Value {
        self.tables
            .iter()
            .map(|(title, table)| (title.clone(), serde_json::json!(table.rows())))
            .collect()
    }
}
