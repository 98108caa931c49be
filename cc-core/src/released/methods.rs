//! Methods of today's types that take or give a released one.

use super::{
    bad_input::BadInput,
    scenario::{Link, Scenario},
};
use crate::{
    algorithm::Algorithm,
    experiment::{DeliveryTrace, Schedule},
    maxmin::{Bandwidth, Network},
    trace::{Recorder, Timeline, Trace},
};

#[doc(hidden)]
impl Algorithm {
    pub fn named(name: &str) -> Result<Self, BadInput> {
        Ok(Self::built_in(name)?)
    }

    pub fn set(&mut self, key: &str, value: &str) -> Result<(), BadInput> {
        Ok(self.set_param(key, value)?)
    }
}

#[doc(hidden)]
impl Schedule {
    pub fn new(steps: Vec<(f64, f64)>) -> Result<Self, BadInput> {
        Ok(Self::from_steps(steps)?)
    }
}

#[doc(hidden)]
impl DeliveryTrace {
    pub fn parse(text: &str) -> Result<Self, BadInput> {
        Ok(Self::from_mahimahi(text)?)
    }
}

#[doc(hidden)]
impl Bandwidth {
    pub fn of_link(link: &Link, time_s: f64) -> Self {
        Self::capacity_of(&link.into(), time_s)
    }
}

#[doc(hidden)]
impl Network {
    pub fn at(scenario: &Scenario, time_s: f64) -> Self {
        Self::for_experiment(&scenario.unchecked(), time_s)
    }
}

#[doc(hidden)]
impl Timeline {
    pub fn of(scenario: &Scenario) -> Self {
        Self::for_experiment(&scenario.unchecked())
    }
}

#[doc(hidden)]
impl Recorder {
    pub fn new(scenario: &Scenario) -> Self {
        Self::for_experiment(&scenario.unchecked())
    }

    pub fn finish(self, scenario: &Scenario) -> Trace {
        self.into_trace(&scenario.unchecked())
    }
}
