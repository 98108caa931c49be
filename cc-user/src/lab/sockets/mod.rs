//! The engine that measures real sockets.

mod loaded;
mod measure;
mod pacer;
mod states;
mod worker;

pub(super) use loaded::Loaded;
pub(super) use measure::warn_above_ceiling;
pub use worker::Worker;

use cc_core::{
    Outcome, Result,
    experiment::Experiment,
    progress::{Progress, Silent},
    summary::Summary,
};
use testbed::{Builder, Setup, Shaping, capacity};

use self::measure::Settings;
use super::engine::{Engine, Estimate};

// What building a network and taking it down add to a run.
const NETNS_SETUP_S: f64 = 1.0;
const MININET_SETUP_S: f64 = 4.0;

/// Real sockets, with our algorithms loaded into the kernel. It needs root.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sockets {
    /// What builds the network.
    pub builder: Builder,
    /// What shapes the links under Mininet.
    pub shaping: Shaping,
    /// The most times that a run is taken while the machine makes it invalid.
    pub attempts: u32,
    /// Whether busy loops keep idle CPUs awake, without which a virtual machine's packets are late.
    pub keep_awake: bool,
    /// Gives each [`Engine::attempt`] a process of its own, so that it alone suffers its failures.
    pub worker: Option<Worker>,
}

impl Default for Sockets {
    /// Private namespaces, behind the link emulator.
    fn default() -> Self {
        Self {
            builder: Builder::Netns,
            shaping: Shaping::Auto,
            attempts: 3,
            keep_awake: true,
            worker: None,
        }
    }
}

impl Sockets {
    fn settings(&self) -> Settings {
        Settings {
            builder: self.builder,
            shaping: self.shaping,
            keep_awake: self.keep_awake,
        }
    }
}

impl Engine for Sockets {
    fn name(&self) -> &str {
        match self.builder {
            Builder::Netns => "netns",
            Builder::Mininet => "mininet",
        }
    }

    fn check(&self, experiment: &Experiment) -> Result<()> {
        Setup::new(experiment, self.builder, self.shaping)?;
        // A crate is built now, since the compiler would take the CPUs from runs under way.
        for algorithm in experiment
            .flows
            .iter()
            .filter_map(|flow| flow.cca.modelled())
        {
            algorithm
                .package()
                .map(|package| package.object())
                .transpose()?;
        }
        Ok(())
    }

    fn estimate(&self, experiment: &Experiment) -> Estimate {
        let setup_s = match self.builder {
            Builder::Netns => NETNS_SETUP_S,
            Builder::Mininet => MININET_SETUP_S,
        };
        Estimate::real_time(
            experiment.duration_s + setup_s,
            capacity::load_share(experiment),
        )
    }

    fn run(&self, experiment: &Experiment, progress: &mut dyn Progress) -> Result<Outcome> {
        self.settings().measure(experiment, self.attempts, progress)
    }

    fn attempt(&self, experiment: &Experiment) -> Result<Summary> {
        match &self.worker {
            Some(worker) => worker.call(self.settings(), experiment),
            None => Ok(self.settings().measure(experiment, 1, &mut Silent)?.summary),
        }
    }

    fn is_real_time(&self) -> bool {
        true
    }

    fn identity(&self) -> String {
        match self.builder {
            Builder::Netns => self.name().to_owned(),
            Builder::Mininet => format!("{} {:?}", self.name(), self.shaping),
        }
    }
}
