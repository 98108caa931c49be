//! Solves Definition 1 for any round-trip times and any buffer.

use cc_core::{
    Outcome, Remedy, Result,
    experiment::Experiment,
    fail,
    units::{show_rate, show_share, show_time},
};
use serde::Serialize;
use serde_json::json;

use super::model::{Gains, Group, Model};
use crate::analyze::{
    Explanation,
    network::Network,
    numeric::boundary,
    steady::{self, Steady},
};

/// Differences below this are rounding errors.
const TOLERANCE: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Regime {
    /// The windows hold the queue below the buffer: Theorems 1 and 4.
    Deep,
    /// The buffer overflows, and windows cut the probes short. The paper leaves this out.
    Intermediate,
    /// The buffer overflows, and the windows play no part: Theorem 3.
    Shallow,
}

/// A state in which nothing moves. It is the paper's equilibrium only if no estimate is zero.
pub(super) struct Rest {
    pub regime: Regime,
    pub queue_s: f64,
    /// In the scenario's order.
    pub flows: Vec<Group>,
}

/// The estimate at which a flow rests while all together send `load`. `None` if its window leaves
/// it no room to probe.
fn resting_estimate(gains: Gains, load: f64) -> Option<f64> {
    let room = gains.probing - gains.cruising;
    (room > 0.0).then(|| (gains.probing - load).max(0.0) / room)
}

impl Rest {
    pub(super) fn of(model: &Model, network: &Network<'_>) -> Result<Self> {
        let rtts_s = network.experiment.flows.iter().map(|flow| flow.rtt_s);
        let longest_s = rtts_s.clone().fold(0.0, f64::max);
        // What the flows would send if each rested, which falls as the queue or the load rises.
        let demand = |queue_s, load| {
            let sent = |rtt_s| {
                let gains = model.gains(rtt_s, queue_s);
                Some(resting_estimate(gains, load)? * gains.cruising)
            };
            rtts_s.clone().filter_map(sent).sum::<f64>()
        };
        let highest_s = longest_s * model.cwnd_gain.unwrap_or(model.probe_gain);
        let unbounded_s = boundary(0.0, highest_s, |queue_s| demand(queue_s, 1.0) >= 1.0);
        let unbounded_s = if unbounded_s < TOLERANCE * longest_s {
            0.0
        } else {
            unbounded_s
        };
        let overflows = unbounded_s > model.buffer_s * (1.0 + TOLERANCE);
        if overflows && model.cwnd_gain.is_none() {
            fail!(
                Unsupported,
                "link `{}`: the reduced model of bbr2 assumes no loss, which takes a buffer of \
                 {}pkt",
                network.link.name, (unbounded_s * network.capacity_pps()).ceil();
                "enlarge it, or use the fluid model";
                Remedy::engine("fluid")
            );
        }
        let queue_s = unbounded_s.min(model.buffer_s);
        let load = match overflows {
            true => boundary(1.0, model.probe_gain, |load| demand(queue_s, load) >= load),
            false => 1.0,
        };
        let is_longest = |rtt_s: &f64| *rtt_s >= longest_s * (1.0 - TOLERANCE);
        let longest = rtts_s.clone().filter(is_longest).count() as f64;
        let flow = |rtt_s| {
            let estimate = match model.cwnd_gain {
                // Nobody can probe. Any split among the flows that their windows spare will rest.
                Some(_) if !overflows => f64::from(is_longest(&rtt_s)) / longest,
                _ => resting_estimate(model.gains(rtt_s, queue_s), load).unwrap_or(0.0),
            };
            Group {
                rtt_s,
                count: 1.0,
                estimate,
            }
        };
        let unhindered = |rtt_s| model.gains(rtt_s, queue_s).probing >= model.probe_gain;
        let regime = match overflows {
            false => Regime::Deep,
            true if rtts_s.clone().all(unhindered) => Regime::Shallow,
            true => Regime::Intermediate,
        };
        Ok(Self {
            regime,
            queue_s,
            flows: rtts_s.clone().map(flow).collect(),
        })
    }

    pub(super) fn starved(&self) -> impl Iterator<Item = usize> {
        (0..self.flows.len()).filter(|&at| self.flows[at].estimate < TOLERANCE * TOLERANCE)
    }

    /// Theorem 1: every split of the link is an equilibrium.
    pub(super) fn split_is_free(&self, model: &Model) -> bool {
        model.cwnd_gain.is_some() && self.regime == Regime::Deep && self.flows.len() > 1
    }

    /// A lone BBRv1 flow sends at the link's rate, which keeps any queue as it is.
    pub(super) fn queue_is_free(&self, model: &Model) -> bool {
        model.cwnd_gain.is_some() && self.flows.len() == 1
    }

    /// Why there is no equilibrium, if there is none.
    pub(super) fn why_none(&self, experiment: &Experiment) -> Option<String> {
        let first = &experiment.flows[self.starved().next()?];
        Some(format!(
            "No equilibrium exists in which every flow sends, because the base RTTs differ. The \
             queue grows to {}, where the windows of the flows with shorter RTTs hold less than \
             their estimates, which then decay. The model starves {} of {} flows, `{}` among them.",
            show_time(self.queue_s),
            self.starved().count(),
            self.flows.len(),
            first.name
        ))
    }

    fn steady(&self, model: &Model, network: &Network<'_>) -> Steady {
        let sent_bps = |flow: &Group| {
            flow.estimate * model.gains(flow.rtt_s, self.queue_s).cruising * network.capacity_bps
        };
        let window_pkt = |flow: &Group| {
            model.cwnd_gain.unwrap_or(1.0) * flow.estimate * network.capacity_pps() * flow.rtt_s
        };
        let loss = 1.0 - 1.0 / model.load(&self.flows, self.queue_s);
        Steady {
            sent_bps: self.flows.iter().map(sent_bps).collect(),
            windows_pkt: self.flows.iter().map(window_pkt).collect(),
            queue_s: Some(self.queue_s),
            loss: if self.regime == Regime::Deep || loss < TOLERANCE {
                0.0
            } else {
                loss
            },
        }
    }

    fn meaning(&self, model: &Model, network: &Network<'_>, loss: f64) -> Vec<String> {
        let queue = show_time(self.queue_s);
        let mean_rtt_s = self.flows.iter().map(|flow| flow.rtt_s).sum::<f64>() / network.count();
        let ratio = show_share(self.queue_s / mean_rtt_s);
        let total = self.flows.iter().map(|flow| flow.estimate).sum::<f64>();
        let (total, loss) = (show_rate(total * network.capacity_bps), show_share(loss));
        let state = match (self.regime, model.cwnd_gain) {
            (Regime::Deep, Some(_)) => format!(
                "The windows stop the queue at {queue}, {ratio} of the base RTT, and nothing is \
                 lost (Theorem 1)."
            ),
            (Regime::Deep, None) => format!(
                "The flows keep a queue of {queue}, {ratio} of the mean base RTT, and nothing is \
                 lost (Theorem 4)."
            ),
            (Regime::Shallow, _) => format!(
                "The buffer is too small for the windows to matter. The estimates add up to \
                 {total}, so the buffer stays full and {loss} of the packets are lost (Theorem 3)."
            ),
            (Regime::Intermediate, _) => format!(
                "The buffer stays full, and the windows cut the probes short. The estimates add up \
                 to {total} and {loss} of the packets are lost. This lies between Theorems 1 and 3."
            ),
        };
        let uniqueness = if self.split_is_free(model) {
            "The equilibrium is not unique: every split of the link is one, however unfair. The \
             equal split is shown."
        } else if self.queue_is_free(model) {
            "The equilibrium is not unique: a lone flow also keeps any shorter queue. The \
             longest is shown."
        } else {
            "It is the only equilibrium in which every flow sends."
        };
        vec![state, uniqueness.into()]
    }
}

pub(in crate::analyze) fn equilibrium(experiment: &Experiment) -> Result<Outcome> {
    let network = Network::in_the_long_run(experiment)?;
    let model = Model::of(&network)?;
    let rest = Rest::of(&model, &network)?;
    let (mut outcome, meaning, facts);
    if let Some(why) = rest.why_none(experiment) {
        outcome = steady::outcome(&network, model.name(), steady::empty_trace(&network));
        (
            outcome.summary.links[0].loss,
            outcome.summary.links[0].marked,
        ) = (None, None);
        let starved: Vec<&str> = rest
            .starved()
            .map(|at| experiment.flows[at].name.as_str())
            .collect();
        facts = json!({"regime": "none", "exists": false, "unique": null, "starved": starved});
        meaning = vec![why];
    } else {
        let steady = rest.steady(&model, &network);
        outcome = steady.outcome(&network, model.name());
        for (at, figures) in outcome.summary.flows.iter_mut().enumerate() {
            let state = json!({
                "bandwidth_bps": rest.flows[at].estimate * network.capacity_bps,
                "min_rtt_s": rest.flows[at].rtt_s,
                "cwnd_pkt": steady.windows_pkt[at],
            });
            figures.details.insert("state".into(), state);
        }
        let unique = !rest.split_is_free(&model) && !rest.queue_is_free(&model);
        facts = json!({"regime": rest.regime, "exists": true, "unique": unique});
        meaning = rest.meaning(&model, &network, steady.loss);
    }
    outcome
        .summary
        .details
        .extend(facts.as_object().cloned().unwrap_or_default());
    Explanation {
        meaning,
        assumptions: model.assumptions(),
    }
    .attach(&mut outcome);
    Ok(outcome)
}
