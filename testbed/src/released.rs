//! What release 0.1 made public and has since been replaced. Each item is a thin call. Nothing
//! else in this crate uses it, and it does not grow.
#![allow(missing_docs, reason = "the items that replace these have the docs")]

use std::io;

use cc_core::released::Scenario;
use cc_model::Outcome;

use crate::{
    bneck::{Agents, Pacer},
    capacity::load_share,
    error::{Error, Result},
    observer::Observer,
    run::{Builder, Setup, Shaping},
    shell::Shell,
    sys::Socket,
};

fn as_released(error: Error) -> Error {
    match error {
        Error::Refused(why) => Error::Scenario(why.into()),
        other => other,
    }
}

pub fn share(scenario: &Scenario) -> f64 {
    load_share(&scenario.unchecked())
}

#[derive(Clone, Debug)]
pub struct Plan<'a> {
    scenario: &'a Scenario,
    setup: Setup,
}

impl<'a> Plan<'a> {
    pub fn new(scenario: &'a Scenario, builder: Builder) -> Result<Self> {
        Self::shaped(scenario, builder, Shaping::Auto)
    }

    pub fn shaped(scenario: &'a Scenario, builder: Builder, shaping: Shaping) -> Result<Self> {
        let setup = Setup::new(&scenario.unchecked(), builder, shaping).map_err(as_released)?;
        Ok(Self { scenario, setup })
    }

    pub fn give(&mut self, flow: usize, kernel_name: &str) {
        self.setup.set_algorithm(flow, kernel_name);
    }

    pub fn keep_awake(&mut self, keep: bool) {
        self.setup.keep_awake(keep);
    }

    pub fn run(&self, observers: &mut [&mut dyn Observer]) -> Result<Outcome> {
        let measured = self.setup.run_unconcluded(observers).map_err(as_released)?;
        let mut outcome = Outcome::with(Some(self.scenario), measured);
        for observer in observers {
            observer.finish(&mut outcome).map_err(Error::Observer)?;
        }
        Ok(outcome)
    }
}

#[doc(hidden)]
impl Shell {
    pub fn open(scenario: &Scenario) -> Result<Self> {
        Self::in_new_namespaces(&scenario.unchecked()).map_err(as_released)
    }

    pub fn join(scenario: &Scenario, pids: [u32; 2]) -> Result<Self> {
        Self::between_processes(&scenario.unchecked(), pids).map_err(as_released)
    }
}

#[doc(hidden)]
impl<F> Agents<F>
where
    F: FnMut(usize, &Socket) -> io::Result<Option<Box<dyn Pacer>>> + Send,
{
    pub fn new(scenario: &Scenario, pacer_for: F) -> Self {
        Self::for_experiment(&scenario.unchecked(), pacer_for)
    }
}
