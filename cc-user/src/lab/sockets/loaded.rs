//! Our algorithms in the kernel, for as long as a scenario needs them.

use crate::controller::{Access, Instance, Kernel, Private};
use cc_core::{
    Error, Result,
    algorithm::Algorithm,
    experiment::{Cca, Flow},
};

/// Each distinct algorithm of some flows, loaded once under a name that no other process uses.
#[derive(Debug, Default)]
pub(crate) struct Loaded {
    loads: Vec<(Algorithm, Private)>,
    /// Why they may not behave as they should on this kernel.
    pub(crate) warnings: Vec<String>,
}

impl Loaded {
    /// Flows that run only the kernel's own algorithms need no BPF.
    pub(crate) fn for_flows(flows: &[Flow]) -> Result<Self> {
        let mut loaded = Self::default();
        let mut opened = None;
        for flow in flows {
            if let Cca::Ours { name, algorithm } = &flow.cca
                && loaded.of(flow).is_none()
            {
                let failure = |error| {
                    Error::from(error).at(format_args!(
                        "cannot load `{name}` (`kernel:NAME` flows and the simulator need no BPF)"
                    ))
                };
                let kernel = match &mut opened {
                    Some(kernel) => kernel,
                    None => opened.insert(Kernel::open().map_err(failure)?),
                };
                let private = kernel.load_private(algorithm, Access::Privileged);
                loaded
                    .loads
                    .push((algorithm.clone(), private.map_err(failure)?));
            }
        }
        loaded.warnings = opened.iter().flat_map(Kernel::warnings).collect();
        Ok(loaded)
    }

    /// `None` unless the flow runs one of ours.
    pub(crate) fn of(&self, flow: &Flow) -> Option<&Private> {
        let Cca::Ours { algorithm, .. } = &flow.cca else {
            return None;
        };
        let found = self.loads.iter().find(|(loaded, _)| loaded == algorithm);
        found.map(|(_, private)| private)
    }

    pub(crate) fn instances(&self) -> impl Iterator<Item = &Instance> {
        self.loads.iter().map(|(_, private)| private.instance())
    }
}
