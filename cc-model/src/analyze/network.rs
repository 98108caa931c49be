//! What every analysis assumes of a scenario: endless flows through one steady link.

use cc_core::{
    Remedy, Result,
    algorithm::Algorithm,
    experiment::{Experiment, Flow, Link, Queue},
    fail,
};

use crate::fluid::{dumbbell, equations::require_built_in};

const WAY_OUT: &str = "the fluid model and the simulator take any scenario";

pub(super) struct Network<'a> {
    pub experiment: &'a Experiment,
    pub link: &'a Link,
    pub capacity_bps: f64,
    pub packet_bits: f64,
}

impl<'a> Network<'a> {
    /// For answers about the long run, in which it no longer matters when a flow started.
    pub(super) fn in_the_long_run(experiment: &'a Experiment) -> Result<Self> {
        let started =
            experiment.edit(|spec| spec.flows.iter_mut().for_each(|it| it.start_s = 0.0))?;
        Self::checked(experiment, &started)
    }

    pub(super) fn from_the_start(experiment: &'a Experiment) -> Result<Self> {
        Self::checked(experiment, experiment)
    }

    fn checked(experiment: &'a Experiment, judged: &Experiment) -> Result<Self> {
        let ([link], [_, ..]) = (&experiment.links[..], &experiment.flows[..]) else {
            fail!(
                Unsupported,
                "the analysis assumes flows on a single link";
                "{WAY_OUT}";
                Remedy::engine("fluid"), Remedy::engine("sim")
            );
        };
        if let Some((place, what)) = dumbbell::beyond_dumbbell(judged) {
            fail!(
                Unsupported,
                "{place}: the analysis assumes no {what}";
                "{WAY_OUT}";
                Remedy::engine("fluid"), Remedy::engine("sim")
            );
        }
        if let Some(flow) = experiment.flows.iter().find(|flow| flow.rtt_s <= 0.0) {
            fail!(
                Unsupported,
                "flow `{}`: the analysis needs a round-trip time above zero",
                flow.name
            );
        }
        Ok(Self {
            experiment,
            link,
            capacity_bps: link.rate.fixed_bps().unwrap_or_default(),
            packet_bits: 8.0 * f64::from(experiment.packet_bytes),
        })
    }

    pub(super) fn count(&self) -> f64 {
        self.experiment.flows.len() as f64
    }

    pub(super) fn capacity_pps(&self) -> f64 {
        self.capacity_bps / self.packet_bits
    }

    pub(super) fn buffer_pkt(&self) -> f64 {
        self.link.buffer.packets(self.experiment.packet_bytes)
    }

    pub(super) fn require_drop_tail(&self) -> Result<()> {
        if self.link.queue != Queue::DropTail {
            let (name, queue) = (&self.link.name, self.link.queue.name());
            fail!(
                Unsupported,
                "link `{name}`: this analysis assumes droptail, not {queue}";
                "{WAY_OUT}";
                Remedy::engine("fluid"), Remedy::engine("sim")
            );
        }
        Ok(())
    }

    /// Refuses initial conditions for variables that the model does not have.
    pub(super) fn require_initial(&self, known: &[&str]) -> Result<()> {
        for flow in &self.experiment.flows {
            if let Some(key) = dumbbell::initial_keys(flow).find(|key| !known.contains(key)) {
                let (name, known) = (&flow.name, known.join(" and "));
                fail!(
                    Unsupported,
                    "flow `{name}`: this analysis has no initial `{key}`";
                    "it takes {known}"
                );
            }
        }
        Ok(())
    }

    /// The algorithm of all flows.
    pub(super) fn common_algorithm(&self) -> Result<Algorithm> {
        let flows = &self.experiment.flows;
        let first = algorithm(&flows[0])?;
        match flows
            .iter()
            .find(|flow| flow.cca.modelled().as_ref() != Some(&first))
        {
            Some(other) => {
                fail!(
                    Unsupported,
                    "flow `{}`: the analysis assumes one algorithm, but {} meets {}",
                    other.name, other.cca, flows[0].cca;
                    "{WAY_OUT}";
                    Remedy::engine("fluid"), Remedy::engine("sim")
                )
            }
            None => Ok(first),
        }
    }
}

pub(super) fn algorithm(flow: &Flow) -> Result<Algorithm> {
    match flow.cca.modelled() {
        Some(algorithm) => {
            require_built_in(&algorithm)
                .map_err(|error| error.at(format!("flow `{}`", flow.name)))?;
            Ok(algorithm)
        }
        None => fail!(
            Unsupported,
            "flow `{}`: there is no model of {}",
            flow.name,
            flow.cca
        ),
    }
}

/// Refuses a variant that changes a parameter which the model does not have.
pub(super) fn require_settings(algorithm: &Algorithm, known: &[&str]) -> Result<()> {
    match algorithm
        .settings()
        .iter()
        .find(|(key, _)| !known.contains(key))
    {
        Some((key, _)) => {
            fail!(
                Unsupported,
                "this model of {} has no `{key}`, only {}", algorithm.name(), known.join(", ");
                "{WAY_OUT}";
                Remedy::engine("fluid"), Remedy::engine("sim")
            )
        }
        None => Ok(()),
    }
}

/// Whether the scenario calls for a reduced BBR model, as against the MWLI model.
pub(super) fn is_bbr(experiment: &Experiment) -> Result<bool> {
    let algorithm = Network::in_the_long_run(experiment)?.common_algorithm()?;
    match algorithm.name() {
        "bbr1" | "bbr2" => Ok(true),
        "reno" | "cubic" | "htcp" => Ok(false),
        name => {
            fail!(
                Unsupported,
                "the analysis covers bbr1, bbr2, reno, cubic and htcp, not {name}";
                "{WAY_OUT}";
                Remedy::engine("fluid"), Remedy::engine("sim")
            )
        }
    }
}
