//! Where a reproduction runs its experiments and keeps its headline tables.

use std::path::{Path, PathBuf};

use cc_core::{
    Outcome,
    experiment::Experiment,
    store::{self, Claim, Inputs, Kind, Replace},
};
use cc_model::sweep::Sweep;
use cclab::{
    lab::{
        self, Engine, Sockets,
        sweep::{Campaign, Options},
    },
    report::{Page, Table},
};

use super::{
    edit::Part,
    findings::{Findings, SOCKETS, Source},
};
use crate::{network, progress::Bar};

/// A shipped sweep, and which parts of it the shorter forms run.
pub struct Shipped {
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

    fn text(&self, experiment: &Shipped, full: Part) -> anyhow::Result<String> {
        if self.quick { experiment.quick } else { full }.of(experiment.source)
    }

    /// Runs an experiment as sweeps, each in a folder of its own with its own report.
    pub fn sweep(&self, experiment: &Shipped, models: &[Source]) -> anyhow::Result<Findings> {
        let run = |name: &str, part: Part, sources: &[Source]| {
            log::info!("{name}");
            let engines = sources
                .iter()
                .map(|it| lab::engine(it.engine, &network::sockets()));
            let options = Options::on(engines.collect::<Result<_, _>>()?);
            let sweep = Sweep::read(
                &self.text(experiment, part)?,
                Path::new("."),
                &options.registry,
            )?;
            let campaign = Campaign::new(sweep, options, &self.folder.join(name), &mut Bar)?;
            campaign.run(&mut Bar)?;
            anyhow::Ok(campaign.points().collect::<Vec<_>>())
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
    pub fn scenarios(&self, experiment: &Shipped, part: Part) -> anyhow::Result<Vec<Experiment>> {
        let sweep = Sweep::read(
            &self.text(experiment, part)?,
            Path::new("."),
            cc_core::algorithm::Registry::built_in(),
        )?;
        Ok((0..sweep.cells())
            .map(|cell| sweep.experiment(cell))
            .collect::<Result<_, _>>()?)
    }

    /// One run on sockets, or the valid one that an earlier call stored as `name`.
    pub fn measure(&self, name: &str, scenario: &Experiment) -> anyhow::Result<Outcome> {
        let folder = self.folder.join("traces").join(name);
        let usable =
            |stored: &Outcome| stored.summary.valid && stored.experiment.as_ref() == Some(scenario);
        if let Some(stored) = store::read(&folder).ok().filter(usable) {
            return Ok(stored);
        }
        let terms = lab::terms(Kind::Result, Replace::EarlierResult, Inputs::default());
        let claim = lab::claim(&folder, terms)?;
        let outcome = Sockets::default().run(scenario, &mut Bar)?;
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
