//! A sweep, its folder, and what is still to do there.

use std::{collections::HashSet, num::NonZeroUsize, path::Path, sync::Arc};

use cc_core::{
    Doing, Kind, Remedy, Result, error, experiment::limits, progress::Progress, store::Inputs, text,
};
use cc_model::sweep::{Folder, Plan, Point, Record, Sweep};
use sha2::{Digest, Sha256};

use super::{
    forecast::Forecast,
    grid::{self, Cell},
    job::Job,
    options::Options,
    progress::Tracker,
    publish, scheduler,
    tally::Tally,
};
use crate::lab::destination::give_to_caller;

/// A checked sweep, its folder, and the runs that are still to make. Nothing is written before
/// [`Self::run`].
pub struct Campaign {
    sweep: Sweep,
    folder: Folder,
    options: Options,
    jobs: Vec<Job>,
    /// Tells this build from others of its version.
    build: String,
    /// How many runs are this shard's, made or not.
    runs: usize,
}

impl Campaign {
    /// Plans the sweep in `file` into the folder `into`.
    pub fn load(
        file: &Path,
        mut options: Options,
        into: &Path,
        progress: &mut dyn Progress,
    ) -> Result<Self> {
        let source = text::read(file, limits::FILE_BYTES)?;
        let beside = file.parent().unwrap_or(Path::new("."));
        let in_file = |error: cc_core::Error| error.at(file.display());
        let sweep = Sweep::read(&source, beside, &options.registry).map_err(in_file)?;
        let planned = plan(&sweep, &mut options, progress).map_err(in_file)?;
        let mut campaign = Self::resuming(sweep, planned, options, into, progress)?;
        campaign
            .folder
            .set_terms(Inputs::default().scenario(file), give_to_caller);
        Ok(campaign)
    }

    /// Plans `sweep` into the folder `into`.
    pub fn new(
        sweep: Sweep,
        mut options: Options,
        into: &Path,
        progress: &mut dyn Progress,
    ) -> Result<Self> {
        let planned = plan(&sweep, &mut options, progress)?;
        let mut campaign = Self::resuming(sweep, planned, options, into, progress)?;
        campaign.folder.set_terms(Inputs::default(), give_to_caller);
        Ok(campaign)
    }

    fn resuming(
        sweep: Sweep,
        (plan, cells): (Plan, Vec<Cell>),
        options: Options,
        into: &Path,
        progress: &mut dyn Progress,
    ) -> Result<Self> {
        let shards = options
            .shard
            .and_then(|shard| NonZeroUsize::new(shard.count()));
        let mut campaign = Self {
            sweep,
            folder: Folder::for_plan(into, plan, shards.unwrap_or(NonZeroUsize::MIN))?,
            options,
            jobs: Vec::new(),
            build: this_build()?,
            runs: 0,
        };
        campaign.find_jobs(&cells, progress);
        progress.begin("timing the engines");
        (0..campaign.options.engines.len()).for_each(|engine| campaign.calibrate(engine));
        Ok(campaign)
    }

    fn find_jobs(&mut self, cells: &[Cell], progress: &mut dyn Progress) {
        let (options, runs) = (&self.options, &self.folder.plan().runs);
        let cores = std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        let least_share = |jobs: NonZeroUsize| 1.0 / jobs.get() as f64;
        let (mut seen, mut of_other_builds) = (HashSet::new(), 0);
        progress.begin("looking for finished runs");
        for (at, run) in runs.iter().enumerate() {
            if at % runs.len().div_ceil(1000) == 0 {
                progress.report(at as f64 / runs.len() as f64);
            }
            if !options.shard.is_none_or(|shard| shard.has(at)) {
                continue;
            }
            self.runs += 1;
            let engine = &options.engines[run.engine];
            // A model would only give the same again, but a real network may be valid this time.
            let is_final = |record: &Record| {
                record.is_valid() || (record.summary.is_some() && !engine.is_real_time())
            };
            if let Some(record) = self
                .folder
                .get(run)
                .filter(|it| !options.force && is_final(it))
            {
                of_other_builds += usize::from(record.build != self.build);
            } else if seen.insert(&run.id) {
                let estimate = cells[run.cell].estimates[run.engine];
                let share = if engine.is_real_time() {
                    estimate
                        .machine_share
                        .clamp(options.jobs.map_or(0.0, least_share), 1.0)
                } else {
                    least_share(options.jobs.unwrap_or(cores))
                };
                self.jobs.push(Job {
                    run: run.clone(),
                    engine: Arc::clone(engine),
                    share,
                    cost_s: estimate.time_s * share,
                });
            }
        }
        if of_other_builds > 0 {
            log::warn!(
                "{of_other_builds} finished runs were made by another build of cclab; if its \
                 algorithms or engines differ, give the option `force` to make them again"
            );
        }
    }

    /// Scales an engine's costs by a trial of its middle job.
    fn calibrate(&mut self, engine: usize) {
        let own = self.jobs.iter_mut().filter(|job| job.run.engine == engine);
        let own: Vec<&mut Job> = own.collect();
        if let Some(slowness) = own
            .get(own.len() / 2)
            .and_then(|job| job.slowness(&self.sweep))
        {
            own.into_iter().for_each(|job| job.cost_s *= slowness);
        }
    }

    /// What [`Self::run`] would do.
    pub fn forecast(&self) -> Forecast {
        let (plan, jobs) = (self.folder.plan(), || self.jobs.iter());
        // However much room there is, no run ends sooner than it takes.
        let longest_s = jobs().map(|job| job.cost_s / job.share).fold(0.0, f64::max);
        Forecast {
            scenarios: plan.cells(),
            engines: plan.engines.clone(),
            shard: self.options.shard.map(|shard| shard.to_string()),
            runs: self.runs,
            to_run: self.jobs.len(),
            expected_s: jobs().map(|job| job.cost_s).sum::<f64>().max(longest_s),
        }
    }

    /// Makes the runs, saving each as it ends, and then the tables and the report. A run that fails
    /// does not stop the others: [`Tally::verdict`] tells of it.
    pub fn run(&self, progress: &mut dyn Progress) -> Result<Tally> {
        log::info!("{}", self.forecast());
        self.check_machine()?;
        publish::prepare(&self.folder, self.sweep.source())?;
        self.make_runs(progress)?;
        match self.options.shard {
            Some(shard) => Ok(Tally::of_shard(&self.folder, shard)),
            None => {
                progress.begin("drawing the report");
                publish::publish(&self.folder)
            }
        }
    }

    /// Every run that has ended, the failed and the invalid ones too.
    pub fn points(&self) -> impl Iterator<Item = Point> {
        self.folder.points()
    }

    /// Fails once, and at the start, if no real network could run here. Each mix of algorithms is
    /// checked, which builds their crates ahead of the first run.
    fn check_machine(&self) -> Result<()> {
        let mut checked = HashSet::new();
        for job in self.jobs.iter().filter(|job| job.engine.is_real_time()) {
            let experiment = job.experiment(&self.sweep)?;
            let algorithms = experiment
                .flows
                .iter()
                .filter_map(|flow| flow.cca.modelled());
            let origins =
                Vec::from_iter(algorithms.filter_map(|it| it.origin().map(str::to_owned)));
            if checked.insert((job.run.engine, origins))
                && let Err(error) = job.engine.check(&experiment)
                && error.kind() == Kind::Unavailable
            {
                return Err(error);
            }
        }
        Ok(())
    }

    fn make_runs(&self, progress: &mut dyn Progress) -> Result<()> {
        let folder = &self.folder;
        let saving = format!(
            "save a run in {} (the earlier ones are kept)",
            folder.path().display()
        );
        if self.options.force {
            // All at once, so that an interrupted sweep resumes without being forced again.
            for job in &self.jobs {
                folder.discard(&job.run).doing(&saving)?;
            }
        }
        let work = |job: &Job| {
            let summary = job.attempt(&self.sweep).map_err(|error| error.to_string());
            let record = Record::new(&self.build, summary);
            if folder
                .get(&job.run)
                .is_none_or(|earlier| earlier.rank() <= record.rank())
            {
                folder.put(&job.run, &record).doing(&saving)?;
            }
            Ok(record)
        };
        let mut tracker = Tracker::new(&self.jobs, progress);
        let (mut real, models): (Vec<_>, Vec<_>) =
            self.jobs.iter().partition(|job| job.engine.is_real_time());
        // Apart in time, the repeats of a scenario do not all meet the same noise.
        real.sort_by_key(|job| job.run.repeat);
        // Models would take the CPUs that real networks need, so they go first and alone.
        for (jobs, attempts) in [(models, 1), (real, self.options.attempts)] {
            scheduler::drain(jobs, attempts, work, |job, record, is_last| {
                tracker.note(&folder.plan().describe(&job.run), job, record, is_last);
            })?;
        }
        Ok(())
    }
}

fn plan(
    sweep: &Sweep,
    options: &mut Options,
    progress: &mut dyn Progress,
) -> Result<(Plan, Vec<Cell>)> {
    let mut named = HashSet::new();
    options
        .engines
        .retain(|engine| named.insert(engine.name().to_owned()));
    if options.engines.is_empty() {
        return Err(error!(Invalid, "the sweep has no engine"; "name one"; Remedy::engine("sim")));
    }
    grid::plan(sweep, &options.engines, progress)
}

/// Tells this build from others of its version.
pub(in crate::lab) fn this_build() -> Result<String> {
    let mut hash = Sha256::new();
    // Unlike the program's path, this stays the same program when it is upgraded during a sweep.
    std::fs::File::open("/proc/self/exe")
        .and_then(|mut program| std::io::copy(&mut program, &mut hash))
        .doing("read this program's own file")?;
    Ok(grid::short(hash))
}
