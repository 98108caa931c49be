//! Our algorithms in the kernel, for as long as a scenario needs them.

use anyhow::Context;
use cc_model::{
    algorithm::Algorithm,
    scenario::{Cca, Flow},
};
use cclab::controller::{Access, Instance, Kernel, Private};

/// Each distinct algorithm of some flows, loaded once under a name that no other process uses.
#[derive(Debug, Default)]
pub struct Loaded {
    loads: Vec<(Algorithm, Private)>,
    /// Why they may not behave as they should on this kernel.
    pub warnings: Vec<String>,
}

impl Loaded {
    /// Flows that run only the kernel's own algorithms need no BPF.
    pub fn for_flows(flows: &[Flow]) -> anyhow::Result<Self> {
        let mut loaded = Self::default();
        let mut opened = None;
        for flow in flows {
            if let Cca::Ours { name, algorithm } = &flow.cca
                && loaded.of(flow).is_none()
            {
                let failure = || {
                    format!("cannot load `{name}` (`kernel:NAME` flows and `--on sim` need no BPF)")
                };
                let kernel = match &mut opened {
                    Some(kernel) => kernel,
                    None => opened.insert(Kernel::open().with_context(failure)?),
                };
                let private = kernel.load_private(algorithm, Access::Privileged);
                loaded
                    .loads
                    .push((algorithm.clone(), private.with_context(failure)?));
            }
        }
        loaded.warnings = opened.iter().flat_map(Kernel::warnings).collect();
        Ok(loaded)
    }

    /// `None` unless the flow runs one of ours.
    pub fn of(&self, flow: &Flow) -> Option<&Private> {
        let Cca::Ours { algorithm, .. } = &flow.cca else {
            return None;
        };
        let found = self.loads.iter().find(|(loaded, _)| loaded == algorithm);
        found.map(|(_, private)| private)
    }

    pub fn instances(&self) -> impl Iterator<Item = &Instance> {
        self.loads.iter().map(|(_, private)| private.instance())
    }
}
