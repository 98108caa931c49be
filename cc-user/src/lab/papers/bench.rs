//! Where a paper's runs are made, or found again.

use std::{
    path::Path,
    sync::{Arc, Mutex, PoisonError},
};

use cc_core::{
    Outcome, Result, algorithm::Registry, experiment::Experiment, fail, progress::Progress,
};
use cc_model::{fluid::Model, sweep::Sweep};
use rayon::prelude::*;
use serde::{Serialize, de::DeserializeOwned};

use super::{
    findings::{Findings, Scenario},
    options::Options,
    paper::Paper,
    part::Part,
    report::Report,
    shelf::Shelf,
    source::Source,
};
use crate::lab::{
    engine::Engine,
    models::{Fluid, Simulator},
    sweep::{self, Campaign},
};

/// A shipped sweep, and which parts of it the shorter forms run.
pub(super) struct Shipped {
    pub(super) name: &'static str,
    pub(super) source: &'static str,
    pub(super) quick: Part,
    /// `None` where it is not run on sockets.
    pub(super) on_sockets: Option<Part>,
}

/// A run that no scenario file describes. Its `Debug` form must hold all its inputs.
pub(super) trait Job: std::fmt::Debug + Sync {
    type Result: Serialize + DeserializeOwned + Send;

    /// What its file is called.
    fn name(&self) -> String;

    fn run(&self) -> Self::Result;
}

pub(super) struct Bench<'a> {
    paper: Paper,
    pub(super) options: &'a Options,
    pub(super) shelf: &'a Shelf,
    pub(super) progress: &'a mut dyn Progress,
    pub(super) warnings: Vec<String>,
    /// Their sweeps have already logged a warning.
    swept_by_other_builds: usize,
}

impl<'a> Bench<'a> {
    pub(super) fn new(
        paper: Paper,
        options: &'a Options,
        shelf: &'a Shelf,
        progress: &'a mut dyn Progress,
    ) -> Self {
        Self {
            paper,
            options,
            shelf,
            progress,
            warnings: Vec::new(),
            swept_by_other_builds: 0,
        }
    }

    pub(super) fn engine(&self, source: Source) -> Result<Arc<dyn Engine>> {
        Ok(match (source, &self.options.sockets) {
            (Source::PaperModel, _) => Arc::new(Fluid::new(Model::Paper)),
            (Source::LinuxModel, _) => Arc::new(Fluid::new(Model::Linux)),
            (Source::MwliModel, _) => Arc::new(Fluid::new(Model::Mwli)),
            (Source::Simulator, _) => Arc::new(Simulator::default()),
            (Source::Sockets, Some(sockets)) => Arc::new(sockets.clone()),
            _ => fail!(Unsupported, "there is no engine for {}", source.label()),
        })
    }

    fn read(&self, experiment: &Shipped, full: Part) -> Result<Sweep> {
        let part = if self.options.quick {
            experiment.quick
        } else {
            full
        };
        Sweep::read(
            &part.of(experiment.source)?,
            Path::new("."),
            Registry::built_in(),
        )
    }

    /// Runs an experiment as sweeps, each in a folder of its own with its own report.
    pub(super) fn sweep(&mut self, experiment: &Shipped, models: &[Source]) -> Result<Findings> {
        let mut findings = Findings::default();
        let whole = self.read(experiment, Part::WHOLE)?;
        self.campaign(experiment.name, whole, models, &mut findings)?;
        if let Some(part) = experiment
            .on_sockets
            .filter(|_| self.options.sockets.is_some())
        {
            let (name, part) = (
                format!("{}-sockets", experiment.name),
                self.read(experiment, part)?,
            );
            self.campaign(&name, part, &[Source::Sockets], &mut findings)?;
        }
        Ok(findings)
    }

    fn campaign(
        &mut self,
        name: &str,
        sweep: Sweep,
        sources: &[Source],
        findings: &mut Findings,
    ) -> Result<()> {
        log::info!("{name}");
        let engines = sources.iter().map(|&source| self.engine(source));
        let engines = engines.collect::<Result<Vec<_>>>()?;
        let mut options = sweep::Options::on(engines.clone());
        options.force = self.options.force;
        if let Some(sockets) = &self.options.sockets {
            options.attempts = sockets.attempts;
        }
        let folder = self.shelf.folder().join(name);
        let campaign = Campaign::new(sweep, options, &folder, self.progress)?;
        let tally = campaign.run(self.progress)?;
        if tally.valid < tally.runs {
            self.warnings.push(format!(
                "Of the {} runs of {name}, {} are invalid and {} failed. Means and plots leave \
                 them out; the report in that folder has the reasons.",
                tally.runs, tally.invalid, tally.failed
            ));
        }
        for point in campaign.points() {
            self.swept_by_other_builds += usize::from(point.record.build != self.shelf.build);
            if let Some(at) = engines.iter().position(|it| it.name() == point.engine) {
                findings.add(sources[at], Scenario(point.values), point.record.summary);
            }
        }
        Ok(())
    }

    /// Each scenario of `part` of an experiment, for the plots that need whole traces.
    pub(super) fn scenarios(&self, experiment: &Shipped, part: Part) -> Result<Vec<Experiment>> {
        let sweep = self.read(experiment, part)?;
        (0..sweep.cells())
            .map(|cell| sweep.experiment(cell))
            .collect()
    }

    /// One run on sockets with its whole trace, which is kept as `name`.
    pub(super) fn measure(&mut self, name: &str, experiment: &Experiment) -> Result<Outcome> {
        let sockets = self.engine(Source::Sockets)?;
        let outcome = self
            .shelf
            .trace(name, experiment, || sockets.run(experiment, self.progress))?;
        if !outcome.summary.valid {
            let reasons = outcome.summary.warnings.join("; ");
            self.warnings
                .push(format!("The trace of {name} is invalid: {reasons}."));
        }
        Ok(outcome)
    }

    /// The result of each job, in order. They run on all cores, and each is kept as it ends.
    pub(super) fn run_all<J: Job>(&mut self, stage: &str, jobs: &[J]) -> Result<Vec<J::Result>> {
        self.progress.begin(stage);
        let (shelf, done) = (self.shelf, Mutex::new((0, &mut *self.progress)));
        let run = |job: &J| {
            let (name, inputs) = (job.name(), format!("{job:?}"));
            let result = match shelf.get(&name, &inputs, |_| true) {
                Some(result) => result,
                None => {
                    let result = job.run();
                    shelf.put(&name, &inputs, &result)?;
                    result
                }
            };
            let (count, progress) = &mut *done.lock().unwrap_or_else(PoisonError::into_inner);
            *count += 1;
            progress.report(f64::from(*count) / jobs.len() as f64);
            Ok(result)
        };
        jobs.par_iter().with_max_len(1).map(run).collect()
    }

    /// Ends the runs, and begins the report with what there is to say about them.
    pub(super) fn into_report(mut self) -> Report {
        let alone = self.shelf.of_other_builds();
        if alone > 0 {
            log::warn!(
                "{alone} finished runs were made by another build of cclab; if its algorithms or \
                 engines differ, give the option `force` to make them again"
            );
        }
        let others = alone + self.swept_by_other_builds;
        if others > 0 {
            self.warnings
                .push(format!("Another build of cclab made {others} of the runs."));
        }
        self.progress.begin("drawing the report");
        Report::new(
            self.paper,
            self.options.quick,
            self.shelf.folder(),
            self.warnings,
        )
    }
}
