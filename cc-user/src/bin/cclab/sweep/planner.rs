//! Lists a sweep's runs, and finds which of them are still to make.

use std::{
    collections::{BTreeSet, HashSet},
    fmt,
    io::Write,
    num::NonZeroUsize,
    path::Path,
    sync::atomic::{AtomicUsize, Ordering},
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use cc_model::{
    BadInput, refuse,
    scenario::Scenario,
    sweep::{Folder, MAX_RUNS, Plan, Run, Sweep},
};
use rayon::prelude::*;
use sha2::{Digest, Sha256};

use super::{Method, Options};
use crate::{engine::network, progress::Task};

/// How many scenarios are checked at once, and so how many after a bad one.
const BATCH: usize = 4096;

/// A checked sweep, with all its runs.
pub struct Planned {
    sweep: Sweep,
    methods: Vec<Method>,
    options: Options,
    plan: Plan,
    cells: Vec<Cell>,
}

/// What is kept of a scenario, since a large sweep's scenarios would not all fit in memory.
struct Cell {
    digest: Fingerprint,
    seed: u64,
    repeats: u32,
    rivals: BTreeSet<String>,
    /// By engine.
    expected_s: Vec<f64>,
    /// The part of the machine that it takes as a real network.
    share: f64,
}

/// A hash of a resolved scenario, traces and parameters included, less what no run depends on.
struct Fingerprint(Sha256);

impl Fingerprint {
    fn of(scenario: &Scenario) -> Self {
        let bare = Scenario {
            title: None,
            seed: 0,
            repeat: 1,
            ..scenario.clone()
        };
        let mut hash = Sha256::new();
        // `Debug` has every field, also those added later. Writing to a hash cannot fail.
        let _ = write!(hash, "{} {bare:?}", env!("CARGO_PKG_VERSION"));
        Self(hash)
    }

    fn run_id(&self, engine: &str, seed: u64) -> String {
        short(self.0.clone().chain_update(format!(" {engine} {seed}")))
    }
}

/// 96 bits, at which a million runs collide with a chance below 1e-17.
fn short(hash: Sha256) -> String {
    format!("{:.24x}", hash.finalize())
}

/// Repeats count from 1, and take consecutive seeds as they do in `cclab run`.
fn seed_of(first: u64, repeat: u32) -> u64 {
    first.wrapping_add(u64::from(repeat) - 1)
}

/// The scenario of one run.
pub fn scenario_of(
    sweep: &Sweep,
    method: Method,
    options: &network::Options,
    run: &Run,
) -> Result<Scenario> {
    let mut scenario = sweep.scenario(run.cell)?;
    (scenario.seed, scenario.repeat) = (seed_of(scenario.seed, run.repeat), 1);
    let id = Fingerprint::of(&scenario).run_id(&method.identity(options), scenario.seed);
    ensure!(
        id == run.id,
        "a trace has changed since the sweep began; run the sweep again"
    );
    Ok(scenario)
}

/// Reads every scenario of the grid, so that a mistake in any shows before the first run.
pub fn plan(sweep: Sweep, mut methods: Vec<Method>, options: Options) -> Result<Planned, BadInput> {
    let mut named = HashSet::new();
    methods.retain(|method| named.insert(method.to_string()));
    let first = sweep.scenario(0)?;
    let limit = |runs: usize| {
        if runs.saturating_mul(methods.len()) > MAX_RUNS {
            refuse!(
                "the sweep has more than the limit of {MAX_RUNS} runs; split it, or use fewer values"
            );
        }
        Ok::<_, BadInput>(())
    };
    limit(sweep.cells())?;
    let task = Task::with_share("checking the scenarios");
    let checked = AtomicUsize::new(0);
    let (mut cells, mut repeats) = (Vec::new(), 0);
    for from in (0..sweep.cells()).step_by(BATCH) {
        let batch = (from..sweep.cells().min(from + BATCH)).into_par_iter();
        let batch: Vec<Result<Cell, BadInput>> = batch
            .map(|cell| {
                let cell = Cell::of(&sweep.scenario(cell)?, &methods);
                let done = checked.fetch_add(1, Ordering::Relaxed) + 1;
                task.set_share(done as f64 / sweep.cells() as f64);
                Ok(cell)
            })
            .collect();
        // Gone through in order, so that the error is always that of the first bad cell.
        for cell in batch {
            let cell = cell?;
            repeats += cell.repeats as usize;
            cells.push(cell);
        }
        limit(repeats)?;
    }
    drop(task);

    let _task = Task::start("listing the runs");
    let mut runs = Vec::new();
    for (engine, &method) in methods.iter().enumerate() {
        let identity = method.identity(&options.network);
        for (at, cell) in cells.iter().enumerate() {
            runs.extend((1..=cell.repeats).map(|repeat| Run {
                id: cell.digest.run_id(&identity, seed_of(cell.seed, repeat)),
                engine,
                cell: at,
                repeat,
            }));
        }
    }
    let rivals: BTreeSet<_> = cells.iter().flat_map(|cell| &cell.rivals).collect();
    let plan = Plan {
        title: first.title,
        axes: sweep.axes().to_vec(),
        engines: methods.iter().map(Method::to_string).collect(),
        rivals: rivals.into_iter().cloned().collect(),
        runs,
    };
    Ok(Planned {
        sweep,
        methods,
        options,
        plan,
        cells,
    })
}

impl Cell {
    fn of(scenario: &Scenario, methods: &[Method]) -> Self {
        let ccas: BTreeSet<_> = scenario
            .flows
            .iter()
            .map(|flow| flow.cca.to_string())
            .collect();
        let real = methods.iter().any(|method| method.is_real());
        Self {
            digest: Fingerprint::of(scenario),
            seed: scenario.seed,
            repeats: scenario.repeat,
            rivals: if ccas.len() > 1 {
                ccas
            } else {
                BTreeSet::new()
            },
            expected_s: methods
                .iter()
                .map(|method| method.expected_s(scenario))
                .collect(),
            share: if real {
                testbed::capacity::share(scenario)
            } else {
                0.0
            },
        }
    }
}

/// A run that is still to make.
#[derive(Clone, Debug)]
pub struct Job {
    pub run: Run,
    pub method: Method,
    /// The part of the machine that it takes, at most 1.
    pub share: f64,
    /// How much it is expected to add to the sweep's time.
    pub cost_s: f64,
}

/// A sweep, its folder, and what this command has to do there.
pub struct Campaign {
    pub sweep: Sweep,
    pub folder: Folder,
    pub options: Options,
    pub jobs: Vec<Job>,
    /// Tells this build from others of its version.
    pub build: String,
    /// How many runs are this command's, made or not.
    runs: usize,
}

impl Campaign {
    pub fn new(planned: Planned, into: &Path) -> Result<Self> {
        let Planned {
            sweep,
            methods,
            options,
            plan,
            cells,
        } = planned;
        let shards = options
            .shard
            .and_then(|shard| NonZeroUsize::new(shard.count()));
        let folder = Folder::new(into, plan, shards.unwrap_or(NonZeroUsize::MIN))?;
        let build = this_build()?;
        let cores = std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        let least_share = |jobs: NonZeroUsize| 1.0 / jobs.get() as f64;

        let (mut jobs, mut runs, mut of_other_builds) = (Vec::new(), 0, 0);
        let mut seen = HashSet::new();
        let task = Task::start("looking for finished runs");
        for (at, run) in folder.plan().runs.iter().enumerate() {
            task.set_share(at as f64 / folder.plan().runs.len() as f64);
            if !options.shard.is_none_or(|shard| shard.has(at)) {
                continue;
            }
            runs += 1;
            let (method, cell) = (methods[run.engine], &cells[run.cell]);
            let record = folder.get(run).filter(|_| !options.force);
            // A model would only give the same again, but a real network may be valid this time.
            let kept = record.filter(|record| {
                record.is_valid() || (record.summary.is_some() && !method.is_real())
            });
            if let Some(record) = kept {
                of_other_builds += usize::from(record.build != build);
            } else if seen.insert(&run.id) {
                let share = match method.is_real() {
                    true => cell.share.clamp(options.jobs.map_or(0.0, least_share), 1.0),
                    false => least_share(options.jobs.unwrap_or(cores)),
                };
                let cost_s = cell.expected_s[run.engine] * share;
                jobs.push(Job {
                    run: run.clone(),
                    method,
                    share,
                    cost_s,
                });
            }
        }
        drop(task);
        if of_other_builds > 0 {
            log::warn!(
                "{of_other_builds} finished runs were made by another build of cclab; \
                 if its algorithms or engines differ, add --force to make them again"
            );
        }
        let mut campaign = Self {
            sweep,
            folder,
            options,
            jobs,
            build,
            runs,
        };
        methods
            .into_iter()
            .for_each(|method| campaign.calibrate(method));
        Ok(campaign)
    }

    pub fn scenario(&self, job: &Job) -> Result<Scenario> {
        scenario_of(&self.sweep, job.method, &self.options.network, &job.run)
    }

    /// Scales an engine's costs by a trial of its middle job.
    fn calibrate(&mut self, method: Method) {
        let own: Vec<&Job> = self
            .jobs
            .iter()
            .filter(|job| job.method == method)
            .collect();
        let scenario = own
            .get(own.len() / 2)
            .and_then(|job| self.scenario(job).ok());
        if let Some(slowness) = scenario.and_then(|scenario| method.slowness(&scenario)) {
            let own = self.jobs.iter_mut().filter(|job| job.method == method);
            own.for_each(|job| job.cost_s *= slowness);
        }
    }

    pub fn forecast(&self) -> Forecast {
        let plan = self.folder.plan();
        // However much room there is, no run ends sooner than it takes.
        let longest_s = self
            .jobs
            .iter()
            .map(|job| job.cost_s / job.share)
            .fold(0.0, f64::max);
        Forecast {
            scenarios: plan.cells(),
            engines: plan.engines.clone(),
            shard: self.options.shard.map(|shard| shard.to_string()),
            runs: self.runs,
            to_run: self.jobs.len(),
            expected_s: self
                .jobs
                .iter()
                .map(|job| job.cost_s)
                .sum::<f64>()
                .max(longest_s),
        }
    }
}

fn this_build() -> Result<String> {
    let mut hash = Sha256::new();
    std::fs::File::open(super::worker::THIS_PROGRAM)
        .and_then(|mut program| std::io::copy(&mut program, &mut hash))
        .context("cannot read this program's own file")?;
    Ok(short(hash))
}

/// What a sweep is about to do.
#[derive(Debug, serde::Serialize)]
pub struct Forecast {
    scenarios: usize,
    engines: Vec<String>,
    shard: Option<String>,
    runs: usize,
    to_run: usize,
    expected_s: f64,
}

impl fmt::Display for Forecast {
    fn fmt(&self, to: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = |number, noun| format!("{number} {noun}{}", if number == 1 { "" } else { "s" });
        write!(to, "{}", count(self.runs, "run"))?;
        if let Some(shard) = &self.shard {
            write!(to, " in shard {shard}")?;
        }
        write!(
            to,
            " of {} on {}",
            count(self.scenarios, "scenario"),
            self.engines.join(", ")
        )?;
        if self.to_run == 0 {
            return write!(to, "; all are done");
        }
        if self.to_run < self.runs {
            write!(to, "; {} still to run", self.to_run)?;
        }
        let expected = Duration::from_secs_f64(self.expected_s.clamp(1.0, 1e12));
        write!(
            to,
            "; expected time about {}",
            indicatif::HumanDuration(expected)
        )
    }
}
