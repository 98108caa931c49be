//! Checks every scenario of a sweep, and lists its runs.

use std::{collections::BTreeSet, io::Write, sync::Arc};

use cc_core::{Result, experiment::Experiment, fail, progress::Progress, released};
use cc_model::sweep::{MAX_RUNS, Plan, Run, Sweep};
use rayon::prelude::*;
use sha2::{Digest, Sha256};

use crate::lab::engine::{Engine, Estimate};

/// How many scenarios are checked at once, and so how many after a bad one.
const BATCH: usize = 256;

/// What is kept of a scenario, since a large sweep's scenarios would not all fit in memory.
pub(super) struct Cell {
    fingerprint: Fingerprint,
    seed: u64,
    repeats: u32,
    rivals: BTreeSet<String>,
    /// By engine.
    pub(super) estimates: Vec<Estimate>,
}

impl Cell {
    fn of(experiment: &Experiment, engines: &[Arc<dyn Engine>]) -> Result<Self> {
        let ccas: BTreeSet<_> = experiment
            .flows
            .iter()
            .map(|flow| flow.cca.to_string())
            .collect();
        Ok(Self {
            fingerprint: Fingerprint::of(experiment)?,
            seed: experiment.seed,
            repeats: experiment.repeat,
            rivals: if ccas.len() > 1 {
                ccas
            } else {
                BTreeSet::new()
            },
            estimates: engines
                .iter()
                .map(|engine| engine.estimate(experiment))
                .collect(),
        })
    }
}

/// A hash of a resolved scenario, traces and parameters included, less what no run depends on.
struct Fingerprint(Sha256);

impl Fingerprint {
    fn of(experiment: &Experiment) -> Result<Self> {
        let bare = experiment.edit(|spec| (spec.title, spec.seed, spec.repeat) = (None, 0, 1))?;
        let mut hash = Sha256::new();
        write!(
            hash,
            "{} {}",
            env!("CARGO_PKG_VERSION"),
            released::identity(&bare)
        )?;
        Ok(Self(hash))
    }

    fn run_id(&self, engine: &str, seed: u64) -> String {
        short(self.0.clone().chain_update(format!(" {engine} {seed}")))
    }
}

/// 96 bits, at which a million runs collide with a chance below 1e-17.
pub(super) fn short(hash: Sha256) -> String {
    format!("{:.24x}", hash.finalize())
}

/// The experiment of one run.
pub(super) fn experiment_of(sweep: &Sweep, engine: &dyn Engine, run: &Run) -> Result<Experiment> {
    let experiment = sweep.experiment(run.cell)?.repetition(run.repeat - 1);
    if Fingerprint::of(&experiment)?.run_id(&engine.identity(), experiment.seed) != run.id {
        fail!(System, "a trace has changed since the sweep began"; "run the sweep again");
    }
    Ok(experiment)
}

/// Reads every scenario of the grid, so that a mistake in any shows before the first run.
pub(super) fn plan(
    sweep: &Sweep,
    engines: &[Arc<dyn Engine>],
    progress: &mut dyn Progress,
) -> Result<(Plan, Vec<Cell>)> {
    let title = sweep.experiment(0)?.title.clone();
    let cells = check_cells(sweep, engines, progress)?;
    progress.begin("listing the runs");
    let mut runs = Vec::new();
    for (engine, identity) in engines.iter().map(|engine| engine.identity()).enumerate() {
        for (at, cell) in cells.iter().enumerate() {
            runs.extend((0..cell.repeats).map(|index| {
                Run {
                    id: cell
                        .fingerprint
                        .run_id(&identity, cell.seed.wrapping_add(index.into())),
                    engine,
                    cell: at,
                    repeat: index + 1,
                }
            }));
        }
    }
    let rivals: BTreeSet<_> = cells.iter().flat_map(|cell| &cell.rivals).collect();
    let plan = Plan {
        title,
        axes: sweep.axes().to_vec(),
        engines: engines
            .iter()
            .map(|engine| engine.name().to_owned())
            .collect(),
        rivals: rivals.into_iter().cloned().collect(),
        runs,
    };
    Ok((plan, cells))
}

fn check_cells(
    sweep: &Sweep,
    engines: &[Arc<dyn Engine>],
    progress: &mut dyn Progress,
) -> Result<Vec<Cell>> {
    let limit = |runs: usize| -> Result<()> {
        if runs.saturating_mul(engines.len()) > MAX_RUNS {
            fail!(
                TooLarge,
                "the sweep has more than the limit of {MAX_RUNS} runs";
                "split it, or use fewer values"
            );
        }
        Ok(())
    };
    limit(sweep.cells())?;
    progress.begin("checking the scenarios");
    let (mut cells, mut repeats) = (Vec::new(), 0);
    for from in (0..sweep.cells()).step_by(BATCH) {
        progress.report(from as f64 / sweep.cells() as f64);
        let batch = (from..sweep.cells().min(from + BATCH)).into_par_iter();
        let batch: Vec<_> = batch
            .map(|cell| Cell::of(&sweep.experiment(cell)?, engines))
            .collect();
        // Gone through in order, so that the error is always that of the first bad cell.
        for cell in batch {
            let cell = cell?;
            repeats += cell.repeats as usize;
            cells.push(cell);
        }
        limit(repeats)?;
    }
    Ok(cells)
}
