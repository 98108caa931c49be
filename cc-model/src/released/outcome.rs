//! The exhaustive type that [`cc_core::Outcome`] replaces.

use cc_core::{
    released::{BadInput, Scenario},
    summary::Summary,
    trace::Trace,
};

#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    pub scenario: Option<Scenario>,
    pub trace: Trace,
    pub summary: Summary,
}

impl Outcome {
    pub fn of_run(engine: &str, scenario: &Scenario, trace: Trace) -> Self {
        let new = cc_core::Outcome::of_run(engine, &scenario.unchecked(), trace);
        Self::with(Some(scenario), new)
    }

    pub fn of_trace(engine: &str, trace: Trace, from_s: f64) -> Self {
        Self::with(None, cc_core::Outcome::of_trace(engine, trace, from_s))
    }

    /// The figures of `new`, which is a result of `scenario`.
    pub fn with(scenario: Option<&Scenario>, new: cc_core::Outcome) -> Self {
        Self {
            scenario: scenario.cloned(),
            trace: new.trace,
            summary: new.summary,
        }
    }
}

impl TryFrom<cc_core::Outcome> for Outcome {
    type Error = BadInput;

    fn try_from(new: cc_core::Outcome) -> Result<Self, BadInput> {
        let scenario = new.experiment.as_ref().map(Scenario::try_from);
        Ok(Self::with(scenario.transpose()?.as_ref(), new))
    }
}

impl From<&Outcome> for cc_core::Outcome {
    fn from(old: &Outcome) -> Self {
        let experiment = old.scenario.as_ref().map(Scenario::unchecked);
        Self::new(experiment, old.trace.clone(), old.summary.clone())
    }
}
