//! What every way of running an experiment has in common.

use std::fmt;

use cc_core::{
    Outcome, Result,
    experiment::Experiment,
    progress::{Progress, Silent},
    summary::Summary,
};

/// A way of running an experiment: real sockets, the simulator, a fluid model, or one of yours.
pub trait Engine: fmt::Debug + Send + Sync {
    /// What commands and a sweep's tables call it, such as `sim` or `fluid:paper`.
    fn name(&self) -> &str;

    /// Refuses, quickly, what [`Self::run`] is sure to refuse: an experiment that the engine does
    /// not cover, or a machine that it cannot run on.
    fn check(&self, experiment: &Experiment) -> Result<()>;

    /// What one run is expected to cost.
    fn estimate(&self, experiment: &Experiment) -> Estimate;

    /// Makes one run. [`repeat`](super::repeat) makes as many as the experiment asks for.
    fn run(&self, experiment: &Experiment, progress: &mut dyn Progress) -> Result<Outcome>;

    /// The figures of a single attempt, for a caller that makes many runs at once and takes the
    /// invalid ones again itself.
    fn attempt(&self, experiment: &Experiment) -> Result<Summary> {
        Ok(self.run(experiment, &mut Silent)?.summary)
    }

    /// Whether it runs against the clock. Other work can then make a run invalid, and another
    /// attempt may give another result.
    fn is_real_time(&self) -> bool {
        false
    }

    /// Its name with every setting that changes a result. A sweep reuses only runs that agree in it.
    fn identity(&self) -> String {
        self.name().to_owned()
    }
}

/// What a run is expected to cost.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// How long it takes. For an engine that computes, this is a guess within a factor of a
    /// hundred, which a sweep corrects with a trial.
    pub time_s: f64,
    /// The part of the machine that a real-time run needs to stay valid; otherwise zero.
    pub machine_share: f64,
}

impl Estimate {
    /// A run that takes `time_s` on one core, however busy the machine is otherwise.
    pub fn computing(time_s: f64) -> Self {
        Self::real_time(time_s, 0.0)
    }

    /// A run against the clock.
    pub fn real_time(time_s: f64, machine_share: f64) -> Self {
        Self {
            time_s,
            machine_share,
        }
    }
}
