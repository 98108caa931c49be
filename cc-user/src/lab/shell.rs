//! An experiment's links around programs of the caller's own.

use cc_core::{
    Remedy, Result,
    experiment::{Cca, Experiment, Flow, limits},
    fail, text,
    units::show_time,
};

use super::sockets::{Loaded, warn_above_ceiling};

/// Two namespaces joined by one flow's path, with that flow's algorithm as their default.
pub struct Shell {
    /// Starts programs on either side.
    pub network: testbed::Shell,
    _loaded: Loaded,
}

impl Shell {
    /// Builds the path of the flow called `flow`, or of the first, or else of all links in a row.
    /// With `pids` it links the namespaces of those processes, the sender's first.
    pub fn open(
        experiment: &Experiment,
        flow: Option<&str>,
        pids: Option<[u32; 2]>,
    ) -> Result<Self> {
        let chosen = choose_flow(experiment, flow)?;
        let flow = chosen
            .cloned()
            .unwrap_or_else(|| across_all_links(experiment));
        let path = experiment.edit(|spec| spec.flows = vec![flow])?;
        let network = match pids {
            Some(pids) => testbed::Shell::between_processes(&path, pids)?,
            None => testbed::Shell::in_new_namespaces(&path)?,
        };
        warn_above_ceiling(&path);
        let loaded = Loaded::for_flows(&path.flows)?;
        if let Some(flow) = chosen {
            match (loaded.of(flow), &flow.cca) {
                (Some(ours), _) => network.use_algorithm(ours.name())?,
                (None, Cca::Kernel(name)) => network.use_algorithm(name)?,
                _ => {}
            }
            log::info!(
                "using the path, {} RTT and algorithm of flow `{}`; no flow of the scenario is \
                 started",
                show_time(flow.rtt_s),
                flow.name,
            );
        }
        Ok(Self {
            network,
            _loaded: loaded,
        })
    }

    /// Takes the links down, and returns what made them inexact.
    pub fn close(self) -> Result<Vec<String>> {
        Ok(self.network.close()?)
    }
}

fn choose_flow<'a>(experiment: &'a Experiment, name: Option<&str>) -> Result<Option<&'a Flow>> {
    let Some(name) = name else {
        return Ok(experiment.flows.first());
    };
    let found = experiment.flows.iter().find(|flow| flow.name == name);
    if found.is_none() {
        let hint = text::suggest(name, experiment.flows.iter().map(|flow| flow.name.as_str()));
        fail!(Invalid, "the scenario has no flow `{name}`"; "{hint}"; Remedy::option("flow"));
    }
    Ok(found)
}

fn across_all_links(experiment: &Experiment) -> Flow {
    let links = &experiment.links;
    let rtt_s: f64 = links.iter().map(|link| 2.0 * link.delay_s.at(0.0)).sum();
    Flow::new(
        "shell",
        // Stands for any sender that fills the path.
        Cca::Kernel("reno".into()),
        (0..links.len()).collect(),
        rtt_s.max(limits::MIN_RTT_S),
        experiment.duration_s,
    )
}
