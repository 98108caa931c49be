//! The max-min fair rates of an experiment.

use std::fmt;

use cc_core::{
    Outcome, Result,
    experiment::Experiment,
    maxmin::{self, Phases},
};
use cc_model::bneck::{self, Settlement};

use super::{outcome, tables::Tables};

/// How max-min fair rates are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// By a solver that sees the whole network.
    Centralized,
    /// By running the B-Neck protocol in simulated time.
    Distributed,
}

/// The max-min fair rates of an experiment's flows. They are shown as tables.
#[derive(Debug)]
pub struct Rates {
    experiment: Experiment,
    phases: Phases,
    settlement: Option<Settlement>,
    outcome: Outcome,
    json_name: String,
}

impl Rates {
    /// Finds them.
    pub fn of(experiment: &Experiment, method: Method) -> Result<Self> {
        let phases = maxmin::phases(experiment);
        let settlement = match method {
            Method::Centralized => None,
            Method::Distributed => Some(bneck::run_until_settled(experiment)?),
        };
        Ok(Self {
            outcome: outcome::of(experiment, &phases, settlement.as_ref()),
            experiment: experiment.clone(),
            phases,
            settlement,
            json_name: "the JSON".to_owned(),
        })
    }

    /// Sets what the outcome's summary is called where a shortened table refers to it.
    #[must_use]
    pub fn calling_json(mut self, name: &str) -> Self {
        name.clone_into(&mut self.json_name);
        self
    }

    /// The rates as a result, with the bottlenecks and levels among its summary's details.
    pub fn outcome(&self) -> &Outcome {
        &self.outcome
    }
}

impl fmt::Display for Rates {
    fn fmt(&self, to: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tables = Tables {
            scenario: &self.experiment,
            json_name: &self.json_name,
        };
        to.write_str(&tables.text(
            &self.outcome.summary,
            &self.phases,
            self.settlement.as_ref(),
        ))
    }
}
