//! The max-min problem: links with capacities, and sessions with paths and demands.

use super::Bandwidth;
use crate::experiment::Experiment;

/// Links and sessions, each numbered from zero in the order in which it was added.
#[derive(Clone, Debug, Default)]
pub struct Network {
    #[doc(hidden)]
    pub capacities: Vec<Bandwidth>,
    #[doc(hidden)]
    pub demands: Vec<Bandwidth>,
    /// How many equal sessions each one stands for; zero while it is inactive.
    #[doc(hidden)]
    pub copies: Vec<u32>,
    /// Where each session's path ends in `hops`.
    ends: Vec<usize>,
    hops: Vec<u32>,
}

impl Network {
    /// The scenario's links and flows, with the capacities and the flows' activity at `time_s`.
    /// A flow's size is not considered.
    pub fn for_experiment(experiment: &Experiment, time_s: f64) -> Self {
        let mut network = Self::default();
        for link in &experiment.links {
            network.add_link(Bandwidth::capacity_of(link, time_s));
        }
        for flow in &experiment.flows {
            let path = flow.path.iter().map(|&link| link as u32);
            let session = network.add_session(path, Bandwidth::demand(flow.max_rate_bps));
            network.set_active(session, (flow.start_s..flow.stop_s).contains(&time_s));
        }
        network
    }

    /// Adds a link and returns its number.
    pub fn add_link(&mut self, capacity: Bandwidth) -> u32 {
        self.capacities.push(capacity);
        self.capacities.len() as u32 - 1
    }

    /// Adds an active session and returns its number. `path` names each link at most once.
    pub fn add_session(&mut self, path: impl IntoIterator<Item = u32>, demand: Bandwidth) -> usize {
        self.hops.extend(path);
        self.ends.push(self.hops.len());
        self.demands.push(demand);
        self.copies.push(1);
        self.ends.len() - 1
    }

    /// An inactive session takes no capacity.
    pub fn set_active(&mut self, session: usize, active: bool) {
        self.copies[session] = active.into();
    }

    /// The number of links.
    pub fn links(&self) -> usize {
        self.capacities.len()
    }

    /// The number of sessions, active or not.
    pub fn sessions(&self) -> usize {
        self.ends.len()
    }

    /// The links that a session crosses.
    pub fn path(&self, session: usize) -> &[u32] {
        let start = session.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.hops[start..self.ends[session]]
    }

    /// The length of all paths together.
    pub(crate) fn hops(&self) -> usize {
        self.hops.len()
    }
}
