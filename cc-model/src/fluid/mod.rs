//! Fluid models: traffic as a continuous flow, solved by the method of steps.

mod delay;
mod discipline;
pub(crate) mod dumbbell;
mod linux;
mod mwli;
mod network;
mod paper;
mod queue;
mod solver;
#[cfg(test)]
mod tests;
pub mod window;

use std::{fmt, str::FromStr};

use self::solver::Detail;
use crate::{BadInput, Outcome, Progress, refuse, scenario::Scenario, text, trace::Trace};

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

impl FromStr for Model {
    type Err = BadInput;

    fn from_str(name: &str) -> Result<Self, BadInput> {
        let folded = text::fold(name);
        match Self::ALL.into_iter().find(|model| model.name() == folded) {
            Some(model) => Ok(model),
            None => refuse!("unknown model `{name}`; use linux, paper or mwli"),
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

/// Solves a fluid model for `scenario`. What the model does not cover is an error.
pub fn predict(scenario: &Scenario, options: &Options) -> Result<Outcome, BadInput> {
    predict_with_progress(scenario, options, &mut |_| {})
}

/// As [`predict`], and tells `progress` the share of the work that is done.
pub fn predict_with_progress(
    scenario: &Scenario,
    options: &Options,
    progress: &mut dyn Progress,
) -> Result<Outcome, BadInput> {
    if scenario.flows.is_empty() {
        refuse!("there is nothing to predict; add a [[flow]]");
    }
    match options.model {
        Model::Linux => linux::predict(scenario, options, progress),
        Model::Paper => paper::predict(scenario, options, progress),
        Model::Mwli => mwli::predict(scenario, options, progress),
    }
}

fn outcome(scenario: &Scenario, model: Model, step_s: f64, trace: Trace) -> Outcome {
    let mut outcome = Outcome::of_run("fluid", scenario, trace);
    let summary = &mut outcome.summary;
    summary.model = Some(model.to_string());
    summary.details.insert("step_s".into(), step_s.into());
    outcome
}
