//! The window and the time since a loss at which equation 1 rests.

use cc_core::{
    Outcome, Remedy, Result,
    experiment::{Experiment, Queue},
    fail,
    units::{show_number, show_time},
};
use serde::Serialize;
use serde_json::json;

use super::{AVOIDANCE_ONLY, INITIAL_KEYS, NO_QUEUE};
use crate::{
    analyze::{Explanation, network::Network, numeric::boundary, steady::Steady},
    fluid::window::{self, Function, WindowFunction},
};

/// The model's one flow, which stands for the average of many.
#[derive(Clone, Copy, Debug)]
pub(super) struct AverageFlow {
    pub function: Function,
    /// The paper's C: this flow's part of the link.
    pub capacity_pps: f64,
    pub rtt_s: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct FixedPoint {
    /// Both the window and the window at the last loss.
    pub cwnd_pkt: f64,
    pub since_loss_s: f64,
    pub loss: f64,
}

impl AverageFlow {
    pub(super) fn of(network: &Network<'_>) -> Result<Self> {
        network.require_initial(&INITIAL_KEYS)?;
        let flows = &network.experiment.flows;
        if let Some(other) = flows.iter().find(|flow| flow.rtt_s != flows[0].rtt_s) {
            fail!(
                Unsupported,
                "flow `{}`: the MWLI analysis assumes one RTT for all flows", other.name;
                "the NHPL simulation and the mwli model take several";
                Remedy::analysis("nhpl"), Remedy::engine("fluid"), Remedy::model("mwli")
            );
        }
        Ok(Self {
            function: window::function_of(&network.common_algorithm()?)?,
            capacity_pps: network.capacity_pps() / network.count(),
            rtt_s: flows[0].rtt_s,
        })
    }

    pub(super) fn bdp_pkt(&self) -> f64 {
        self.capacity_pps * self.rtt_s
    }

    /// At rest, one packet is lost in each `since_loss_s`, and those that are not fill the link.
    pub(super) fn fixed_point(&self) -> FixedPoint {
        let window_pkt = |since_loss_s| self.bdp_pkt() + self.rtt_s / since_loss_s;
        let still_growing = |since_loss_s| {
            let w_max_pkt = window_pkt(since_loss_s);
            match self.function {
                // The curve is so flat at its plateau that its values cannot locate it.
                Function::Cubic(cubic) => {
                    cubic.c * f64::powi(since_loss_s, 3) < cubic.removed * w_max_pkt
                }
                function => function.window_pkt(w_max_pkt, since_loss_s, self.rtt_s) < w_max_pkt,
            }
        };
        let mut longest_s = self.rtt_s;
        while still_growing(longest_s) {
            longest_s *= 2.0;
        }
        let since_loss_s = boundary(0.0, longest_s, still_growing);
        let cwnd_pkt = window_pkt(since_loss_s);
        FixedPoint {
            cwnd_pkt,
            since_loss_s,
            loss: self.rtt_s / since_loss_s / cwnd_pkt,
        }
    }

    pub(super) fn regime(&self, point: FixedPoint) -> &'static str {
        match self.function {
            Function::Reno(_) => "linear",
            Function::Cubic(_) => "plateau",
            Function::Htcp(htcp) if point.since_loss_s > htcp.linear_until_s(self.rtt_s) => {
                "high_speed"
            }
            Function::Htcp(_) => "low_speed",
        }
    }

    pub(super) fn assumptions(&self, queue: &str) -> Vec<String> {
        let own = match self.function {
            Function::Reno(_) => None,
            Function::Cubic(cubic) => Some(format!(
                "CUBIC gives up {} of its window at a loss, and has no Reno-friendly region or \
                 fast convergence.",
                show_number(cubic.removed)
            )),
            Function::Htcp(htcp) => Some(format!(
                "H-TCP always keeps {} of its window at a loss, and its RTT scaling is {}.",
                show_number(htcp.kept),
                if htcp.reference_rtt_s.is_some() {
                    "on"
                } else {
                    "off"
                }
            )),
        };
        let alike = "Endless flows of one algorithm and one RTT share one link; the model \
            follows their average.";
        [alike, AVOIDANCE_ONLY, queue]
            .map(String::from)
            .into_iter()
            .chain(own)
            .collect()
    }
}

/// The average flow with the queue that it rests at, if the link has one in the model.
fn behind_queue(network: &Network<'_>) -> Result<(AverageFlow, Option<f64>)> {
    let mut flow = AverageFlow::of(network)?;
    let queue_s = match network.link.queue {
        Queue::Pi(pi) if pi.alpha > pi.beta => Some(pi.reference_pkt / network.capacity_pps()),
        Queue::Pi(_) => fail!(
            Unsupported,
            "link `{}`: a PI queue rests at its reference only if `alpha` exceeds `beta`",
            network.link.name
        ),
        _ => network.require_drop_tail().map(|()| None)?,
    };
    flow.rtt_s += queue_s.unwrap_or(0.0);
    Ok((flow, queue_s))
}

/// The fixed point of a scenario's flows, which must be alike.
pub fn find_fixed_point(experiment: &Experiment) -> Result<FixedPoint> {
    Ok(behind_queue(&Network::in_the_long_run(experiment)?)?
        .0
        .fixed_point())
}

pub(in crate::analyze) fn equilibrium(experiment: &Experiment) -> Result<Outcome> {
    let network = Network::in_the_long_run(experiment)?;
    let (flow, queue_s) = behind_queue(&network)?;
    let queue = queue_s.map_or(
        NO_QUEUE,
        |_| "The PI controller holds the queue at its reference (equations 25 and 26).",
    );
    let point = flow.fixed_point();
    let count = experiment.flows.len();
    let steady = Steady {
        sent_bps: vec![point.cwnd_pkt / flow.rtt_s * network.packet_bits; count],
        windows_pkt: vec![point.cwnd_pkt; count],
        queue_s,
        loss: point.loss,
    };
    let mut outcome = steady.outcome(&network, "mwli");
    let state = json!({
        "cwnd_pkt": point.cwnd_pkt,
        "w_max_pkt": point.cwnd_pkt,
        "since_loss_s": point.since_loss_s,
    });
    for figures in &mut outcome.summary.flows {
        figures.details.insert("state".into(), state.clone());
    }
    let facts = [
        ("regime", json!(flow.regime(point))),
        ("exists", json!(true)),
        ("unique", json!(true)),
    ];
    outcome
        .summary
        .details
        .extend(facts.map(|(key, value)| (key.to_owned(), value)));
    let meaning = vec![
        format!(
            "The average flow rests at a window of {} packets, just above its part of the path, \
             and loses one packet in {}, every {}.",
            show_number(point.cwnd_pkt),
            show_number(1.0 / point.loss),
            show_time(point.since_loss_s)
        ),
        "This is the only fixed point. A single flow moves in a sawtooth below it; the stability \
         analysis says whether the average settles."
            .into(),
    ];
    Explanation {
        meaning,
        assumptions: flow.assumptions(queue),
    }
    .attach(&mut outcome);
    Ok(outcome)
}
