//! The engines that compute, and need no root.

use cc_core::{Outcome, Result, experiment::Experiment, progress::Progress};
use cc_model::{
    fluid::{self, Model},
    sim,
};

use super::engine::{Engine, Estimate};

// Both serve only estimates, and are orders of magnitude.
const SIM_PKT_PER_S: f64 = 3e6;
/// How many seconds of one flow a fluid model solves in a second.
const FLUID_FLOW_S_PER_S: f64 = 1000.0;

/// The packet simulator.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Simulator {}

impl Engine for Simulator {
    fn name(&self) -> &str {
        "sim"
    }

    fn check(&self, experiment: &Experiment) -> Result<()> {
        cc_core::algorithm::catch_faults(|| {
            sim::Simulator::new(experiment, sim::Signals::Stock).map(drop)
        })
    }

    fn estimate(&self, experiment: &Experiment) -> Estimate {
        let (duration_s, links) = (experiment.duration_s, experiment.links.iter());
        let rate_bps: f64 = links.map(|link| link.rate.mean_bps(0.0, duration_s)).sum();
        let packets = rate_bps * duration_s / f64::from(8 * experiment.packet_bytes);
        Estimate::computing(packets / SIM_PKT_PER_S)
    }

    fn run(&self, experiment: &Experiment, progress: &mut dyn Progress) -> Result<Outcome> {
        progress.begin("simulating");
        sim::simulate(experiment, progress)
    }
}

/// A fluid model. The `linux` one averages at least as many sample paths as `repeat` asks for.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Fluid {
    /// Which rules the senders follow.
    pub model: Model,
    /// The solver's step; `None` lets it follow from the experiment.
    pub step_s: Option<f64>,
    /// Whether to trace the model's internal variables.
    pub variables: bool,
}

impl Fluid {
    /// `model` with its own step.
    pub fn new(model: Model) -> Self {
        Self {
            model,
            ..Self::default()
        }
    }

    fn options(&self) -> fluid::Options {
        fluid::Options {
            model: self.model,
            step_s: self.step_s,
            variables: self.variables,
        }
    }
}

impl Engine for Fluid {
    fn name(&self) -> &str {
        match self.model {
            Model::Linux => "fluid",
            Model::Paper => "fluid:paper",
            Model::Mwli => "fluid:mwli",
        }
    }

    fn check(&self, experiment: &Experiment) -> Result<()> {
        fluid::check(experiment, &self.options())
    }

    fn estimate(&self, experiment: &Experiment) -> Estimate {
        let flow_s = experiment.duration_s * experiment.flows.len() as f64;
        Estimate::computing(flow_s / FLUID_FLOW_S_PER_S)
    }

    fn run(&self, experiment: &Experiment, progress: &mut dyn Progress) -> Result<Outcome> {
        progress.begin("predicting");
        fluid::solve(experiment, &self.options(), progress)
    }

    fn identity(&self) -> String {
        match self.step_s {
            Some(step_s) => format!("{} {step_s}", self.name()),
            None => self.name().to_owned(),
        }
    }
}
