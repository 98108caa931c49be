//! Fluid models: traffic as a continuous flow, solved by the method of steps.

mod delay;
mod discipline;
pub(crate) mod dumbbell;
pub(crate) mod equations;
mod linux;
mod mwli;
mod network;
mod paper;
mod queue;
mod solver;
#[cfg(test)]
mod tests;
pub mod window;

#[doc(hidden)]
pub use crate::released::engines::fluid::predict;
use std::fmt;

use cc_core::{
    Outcome, Result, algorithm::catch_faults, experiment::Experiment, fail, progress::Progress,
    text, trace::Trace,
};

use self::solver::Detail;

/// Which rules the senders follow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Model {
    /// What our algorithms do on Linux.
    #[default]
    Linux,
    /// Scherrer et al., "Model-Based Insights on the Performance, Fairness, and Stability of BBR".
    Paper,
    /// Vardoyan et al.'s two equations for loss-based algorithms.
    Mwli,
}

impl Model {
    pub const ALL: [Self; 3] = [Self::Linux, Self::Paper, Self::Mwli];

    pub fn name(self) -> &'static str {
        match self {
            Self::Linux => "linux",
            Self::Paper => "paper",
            Self::Mwli => "mwli",
        }
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl Model {
    /// The model of this name, in any letter case.
    pub fn named(name: &str) -> Result<Self> {
        let folded = text::fold(name);
        match Self::ALL.into_iter().find(|model| model.name() == folded) {
            Some(model) => Ok(model),
            None => fail!(Invalid, "unknown model `{name}`"; "use linux, paper or mwli"),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Options {
    pub model: Model,
    /// The solver's step; `None` lets it follow from the scenario.
    pub step_s: Option<f64>,
    /// Whether to trace the model's internal variables.
    pub variables: bool,
}

impl Options {
    fn detail(&self) -> Detail {
        if self.variables {
            Detail::Variables
        } else {
            Detail::States
        }
    }
}

/// Refuses, without solving anything, an experiment whose links or flows the model does not cover.
pub fn check(experiment: &Experiment, options: &Options) -> Result<()> {
    if experiment.flows.is_empty() {
        fail!(Invalid, "there is nothing to predict"; "add a [[flow]]");
    }
    match options.model {
        Model::Linux => linux::check(experiment),
        model => dumbbell::Dumbbell::of(experiment, model).map(drop),
    }
}

/// Solves a fluid model for `experiment`, and tells `progress` the share of the work that is done.
/// What the model does not cover is an error of [`Kind::Unsupported`](cc_core::Kind).
pub fn solve(
    experiment: &Experiment,
    options: &Options,
    progress: &mut dyn Progress,
) -> Result<Outcome> {
    check(experiment, options)?;
    match options.model {
        Model::Linux => catch_faults(|| linux::predict(experiment, options, progress)),
        Model::Paper => paper::predict(experiment, options, progress),
        Model::Mwli => mwli::predict(experiment, options, progress),
    }
}

fn outcome(experiment: &Experiment, model: Model, step_s: f64, trace: Trace) -> Outcome {
    let mut outcome = Outcome::of_run("fluid", experiment, trace);
    let summary = &mut outcome.summary;
    summary.model = Some(model.to_string());
    summary.details.insert("step_s".into(), step_s.into());
    outcome
}
