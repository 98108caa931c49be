//! A run that is still to make, and what it should cost.

use std::{panic, sync::Arc, time::Instant};

use cc_core::{Result, experiment::Experiment, fail, summary::Summary};
use cc_model::sweep::{Run, Sweep};

use super::grid;
use crate::lab::engine::Engine;

/// A trial this long outweighs a run's fixed costs, yet does not hold up the forecast.
const TRIAL_S: f64 = 0.04;

#[derive(Clone, Debug)]
pub(super) struct Job {
    pub(super) run: Run,
    pub(super) engine: Arc<dyn Engine>,
    /// The part of the machine that it takes, at most 1.
    pub(super) share: f64,
    /// How much it is expected to add to the sweep's time.
    pub(super) cost_s: f64,
}

impl Job {
    pub(super) fn experiment(&self, sweep: &Sweep) -> Result<Experiment> {
        grid::experiment_of(sweep, &*self.engine, &self.run)
    }

    pub(super) fn attempt(&self, sweep: &Sweep) -> Result<Summary> {
        attempt(&*self.engine, &self.experiment(sweep)?)
    }

    /// How many times longer than its estimate the engine takes here, from trials of the start of
    /// this job. `None` for real-time engines, and for what the engine refuses.
    pub(super) fn slowness(&self, sweep: &Sweep) -> Option<f64> {
        if self.engine.is_real_time() {
            return None;
        }
        let whole = self.experiment(sweep).ok()?;
        let expected_s = |experiment: &Experiment| self.engine.estimate(experiment).time_s;
        // Cautious at first, since a model can be a hundred times slower than expected.
        let mut duration_s = (whole.duration_s * TRIAL_S / 100.0 / expected_s(&whole)).max(0.1);
        loop {
            let trial = shortened(&whole, duration_s.min(whole.duration_s)).ok()?;
            let start = Instant::now();
            attempt(&*self.engine, &trial).ok()?;
            let took_s = start.elapsed().as_secs_f64();
            if took_s >= TRIAL_S || duration_s >= whole.duration_s {
                return Some(took_s / expected_s(&trial)).filter(|ratio| ratio.is_finite());
            }
            duration_s *= 4.0;
        }
    }
}

/// Even a panic is only that run's failure.
fn attempt(engine: &dyn Engine, experiment: &Experiment) -> Result<Summary> {
    panic::catch_unwind(panic::AssertUnwindSafe(|| engine.attempt(experiment)))
        .unwrap_or_else(|_| fail!(System, "the engine has a bug"; "please report this scenario"))
}

/// All flows at once for `duration_s`.
fn shortened(experiment: &Experiment, duration_s: f64) -> Result<Experiment> {
    experiment.edit(|spec| {
        (spec.duration_s, spec.warmup_s, spec.interval_s) = (duration_s, 0.0, None);
        for flow in &mut spec.flows {
            (flow.start_s, flow.stop_s) = (0.0, duration_s);
        }
    })
}
