//! Answers without simulating packets: equilibria, stability, bounds, and modes in a trace.
//!
//! Sources: Scherrer et al., "Model-Based Insights on the Performance, Fairness, and Stability of
//! BBR"; Vardoyan, Hollot and Towsley, "Towards Stability Analysis of Data Transport Mechanisms";
//! Shyamkumar, "Steady State Analysis of BBR".

mod basin;
pub mod bbr;
pub mod calculus;
pub mod modes;
pub mod mwli;
mod network;
mod numeric;
mod steady;

#[doc(hidden)]
pub use crate::released::engines::analyze::{equilibrium, stability};
pub use basin::{Axis, Basin};
use cc_core::{Outcome, Result, experiment::Experiment};
use serde::Serialize;

/// An answer in plain words.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Explanation {
    pub meaning: Vec<String>,
    pub assumptions: Vec<String>,
}

impl Explanation {
    /// Adds the explanation to a summary in the common format.
    fn attach(self, outcome: &mut Outcome) {
        let details = &mut outcome.summary.details;
        details.insert("meaning".into(), self.meaning.into());
        details.insert("assumptions".into(), self.assumptions.into());
    }
}

/// Where the scenario's flows come to rest, in the model that suits their algorithm.
pub fn find_equilibrium(experiment: &Experiment) -> Result<Outcome> {
    match network::is_bbr(experiment)? {
        true => bbr::equilibrium(experiment),
        false => mwli::equilibrium(experiment),
    }
}

/// Whether the flows return to their equilibrium, and how fast.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Stability {
    Bbr(Box<bbr::Stability>),
    Mwli(Box<mwli::Stability>),
}

/// With `map`, also tries a grid of initial conditions, which takes some hundred times as long.
pub fn assess_stability(experiment: &Experiment, map: bool) -> Result<Stability> {
    Ok(match network::is_bbr(experiment)? {
        true => Stability::Bbr(Box::new(bbr::stability(experiment, map)?)),
        false => Stability::Mwli(Box::new(mwli::stability(experiment, map)?)),
    })
}

#[cfg(test)]
mod testing {
    use super::Experiment;

    /// One link and one group of flows, each given by its keys with `;` for a line end.
    pub(super) fn experiment(link: &str, flow: &str) -> Experiment {
        Experiment::parse(&format!("[[link]]\n{link}\n[[flow]]\n{flow}\n").replace(';', "\n"))
            .unwrap()
    }

    #[track_caller]
    pub(super) fn assert_near(got: impl Into<Option<f64>>, wanted: f64, tolerance: f64) {
        let got = got.into().unwrap();
        assert!(
            (got - wanted).abs() <= tolerance * wanted.abs() + 1e-12,
            "{got} is not {wanted}"
        );
    }
}
