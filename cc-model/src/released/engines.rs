//! The functions of this crate's modules that took a [`Scenario`] or gave a [`BadInput`]. Each
//! module exports its own.

use cc_core::released::{BadInput, Scenario};

use super::outcome::Outcome;

type Result<T> = std::result::Result<T, BadInput>;

fn of(scenario: &Scenario, new: cc_core::Result<cc_core::Outcome>) -> Result<Outcome> {
    Ok(Outcome::with(Some(scenario), new?))
}

pub(crate) mod sim {
    use super::{Outcome, Result, Scenario};
    use crate::sim::{Signals, Simulator};

    pub fn run(scenario: &Scenario) -> Result<Outcome> {
        Ok(Simulation::new(scenario, Signals::Stock)?.finish())
    }

    pub struct Simulation<'a> {
        scenario: &'a Scenario,
        simulator: Simulator,
    }

    impl<'a> Simulation<'a> {
        pub fn new(scenario: &'a Scenario, signals: Signals) -> Result<Self> {
            let simulator = Simulator::new(&scenario.unchecked(), signals)?;
            Ok(Self {
                scenario,
                simulator,
            })
        }

        pub fn advance(&mut self, time_s: f64) {
            self.simulator.advance(time_s);
        }

        pub fn finish(self) -> Outcome {
            Outcome::with(Some(self.scenario), self.simulator.finish())
        }
    }
}

pub(crate) mod fluid {
    use super::{Outcome, Result, Scenario, of};
    use crate::fluid::{Options, solve};

    pub fn predict(scenario: &Scenario, options: &Options) -> Result<Outcome> {
        of(scenario, solve(&scenario.unchecked(), options, &mut |_| ()))
    }
}

pub(crate) mod window {
    use cc_core::algorithm::Algorithm;

    use crate::fluid::window::Function;

    pub fn of(algorithm: &Algorithm) -> super::Result<Function> {
        Ok(crate::fluid::window::function_of(algorithm)?)
    }
}

pub(crate) mod import {
    use std::path::PathBuf;

    use super::{Outcome, Result};
    use crate::import::{Options, read_bytes, read_files, utc_offset_s};

    pub fn files(paths: &[PathBuf], options: &Options) -> Result<Outcome> {
        read_files(paths, options)?.try_into()
    }

    pub fn bytes(name: &str, contents: Vec<u8>, options: &Options) -> Result<Outcome> {
        read_bytes(name, contents, options)?.try_into()
    }

    pub fn parse_utc_offset_s(text: &str) -> Result<f64> {
        Ok(utc_offset_s(text)?)
    }
}

pub(crate) mod analyze {
    use super::{Outcome, Result, Scenario, of};
    use crate::analyze::{Stability, assess_stability, find_equilibrium};

    pub fn equilibrium(scenario: &Scenario) -> Result<Outcome> {
        of(scenario, find_equilibrium(&scenario.unchecked()))
    }

    pub fn stability(scenario: &Scenario, map: bool) -> Result<Stability> {
        Ok(assess_stability(&scenario.unchecked(), map)?)
    }
}

pub(crate) mod calculus {
    use super::{Result, Scenario};
    use crate::analyze::calculus::{Estimates, ScenarioBounds, of_experiment};

    pub fn of_scenario(scenario: &Scenario, estimates: Estimates) -> Result<ScenarioBounds> {
        Ok(of_experiment(&scenario.unchecked(), estimates)?)
    }
}

pub(crate) mod modes {
    use cc_core::trace::FlowTrace;

    use crate::analyze::modes::{Modes, find_modes};

    pub fn identify(flow: &FlowTrace, from_s: f64, seed: u64) -> super::Result<Modes> {
        Ok(find_modes(flow, from_s, seed)?)
    }
}

pub(crate) mod mwli {
    use super::{Outcome, Result, Scenario, of};
    use crate::analyze::mwli::{FixedPoint, find_fixed_point, simulate_nhpl};

    pub fn fixed_point(scenario: &Scenario) -> Result<FixedPoint> {
        Ok(find_fixed_point(&scenario.unchecked())?)
    }

    pub fn nhpl(scenario: &Scenario) -> Result<Outcome> {
        of(scenario, simulate_nhpl(&scenario.unchecked()))
    }
}

pub(crate) mod bneck {
    use cc_core::{experiment::Schedule, released::Flow};

    use super::{Result, Scenario};
    use crate::bneck::{
        Call, Settlement, assigned_schedules, calls_in, run_until_settled, takes_rate,
    };

    pub fn is_used(scenario: &Scenario) -> bool {
        scenario.flows.iter().any(obeys)
    }

    pub fn obeys(flow: &Flow) -> bool {
        takes_rate(&flow.into())
    }

    pub fn pacing_schedules(scenario: &Scenario) -> Result<Vec<Schedule>> {
        Ok(assigned_schedules(&scenario.unchecked())?)
    }

    pub fn settle(scenario: &Scenario) -> Result<Settlement> {
        Ok(run_until_settled(&scenario.unchecked())?)
    }

    pub fn calls_of(scenario: &Scenario) -> Vec<(f64, Call)> {
        calls_in(&scenario.unchecked())
    }
}
