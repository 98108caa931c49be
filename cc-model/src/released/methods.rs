//! Methods of today's types that take or give a released one.

use std::{io, num::NonZeroUsize, path::Path, str::FromStr};

use cc_core::{
    algorithm::Registry,
    maxmin::Bandwidth,
    released::{BadInput, Scenario, io_error},
};

use crate::{
    bneck::{Control, Pacing, Topology},
    fluid::Model,
    net::{Network, Packet},
    sweep::{Folder, Plan, Shard, Sweep},
};

#[doc(hidden)]
impl<P: Packet> Network<P> {
    pub fn new(scenario: &Scenario) -> Self {
        Self::for_experiment(&scenario.unchecked())
    }
}

#[doc(hidden)]
impl Control {
    pub fn new(scenario: &Scenario) -> Self {
        Self::for_experiment(&scenario.unchecked())
    }
}

#[doc(hidden)]
impl Pacing {
    pub fn of(scenario: &Scenario, flow: usize, rate: Bandwidth) -> Option<Self> {
        Self::for_flow(&scenario.unchecked(), flow, rate)
    }
}

#[doc(hidden)]
impl Topology {
    pub fn of(scenario: &Scenario) -> Self {
        Self::for_experiment(&scenario.unchecked())
    }
}

#[doc(hidden)]
impl Sweep {
    pub fn parse_at(source: &str, folder: &Path) -> Result<Self, BadInput> {
        Ok(Self::read(source, folder, Registry::built_in())?)
    }

    pub fn scenario(&self, cell: usize) -> Result<Scenario, BadInput> {
        Scenario::try_from(&self.experiment(cell)?)
    }
}

#[doc(hidden)]
impl Folder {
    pub fn new(path: &Path, plan: Plan, shards: NonZeroUsize) -> Result<Self, BadInput> {
        Ok(Self::for_plan(path, plan, shards)?)
    }

    pub fn create(&self, source: &str) -> io::Result<()> {
        self.begin(source).map(drop).map_err(io_error)
    }

    pub fn open(path: &Path) -> Result<Self, BadInput> {
        Ok(Self::load(path)?)
    }
}

impl FromStr for Model {
    type Err = BadInput;

    fn from_str(name: &str) -> Result<Self, BadInput> {
        Ok(Self::named(name)?)
    }
}

impl FromStr for Shard {
    type Err = BadInput;

    fn from_str(text: &str) -> Result<Self, BadInput> {
        Ok(Self::parse(text)?)
    }
}
