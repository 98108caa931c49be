//! A state that never changes, as a result in the common format.

use cc_core::{
    Outcome,
    experiment::Flow,
    trace::{FlowRow, FlowTrace, LinkRow, LinkTrace, Trace},
};

use super::network::Network;

/// What each flow offers to the link, and what the link does with it.
pub(super) struct Steady {
    pub sent_bps: Vec<f64>,
    pub windows_pkt: Vec<f64>,
    /// `None` in a model without a queue.
    pub queue_s: Option<f64>,
    pub loss: f64,
}

impl Steady {
    /// The row of flow number `at` over the `span_s` that start at `time_s`.
    pub(super) fn flow_row(
        &self,
        network: &Network<'_>,
        at: usize,
        time_s: f64,
        span_s: f64,
    ) -> FlowRow {
        let (flow, sent_bps) = (&network.experiment.flows[at], self.sent_bps[at]);
        let throughput_bps = sent_bps * (1.0 - self.loss);
        let payload = 8.0 * f64::from(network.experiment.payload_bytes(flow)) / network.packet_bits;
        let queue_s = self.queue_s.unwrap_or(0.0);
        FlowRow {
            time_s,
            span_s,
            sent_bps: Some(sent_bps),
            throughput_bps: Some(throughput_bps),
            goodput_bps: Some(throughput_bps * payload),
            rtt_s: Some(flow.rtt_s + queue_s),
            delay_s: Some(flow.rtt_s / 2.0 + queue_s),
            cwnd_pkt: Some(self.windows_pkt[at]),
            retransmitted_pkt: None,
        }
    }

    pub(super) fn link_row(&self, network: &Network<'_>, time_s: f64, span_s: f64) -> LinkRow {
        let sent_bps: f64 = self.sent_bps.iter().sum();
        let arrived_pkt = sent_bps * span_s / network.packet_bits;
        let queue_pkt = self.queue_s.map(|queue_s| queue_s * network.capacity_pps());
        LinkRow {
            time_s,
            span_s,
            capacity_bps: network.capacity_bps,
            throughput_bps: sent_bps * (1.0 - self.loss),
            arrived_pkt,
            dropped_pkt: arrived_pkt * self.loss,
            marked_pkt: 0.0,
            queue_pkt,
            queue_occupancy: queue_pkt.map(|queue_pkt| queue_pkt / network.buffer_pkt().max(1.0)),
            queue_delay_s: self.queue_s,
        }
    }

    /// A result that holds this state for the whole of the scenario.
    pub(super) fn outcome(&self, network: &Network<'_>, model: &str) -> Outcome {
        let mut trace = empty_trace(network);
        let duration_s = network.experiment.duration_s;
        // Two rows, so that a plot has a line to draw.
        for time_s in [0.0, duration_s / 2.0] {
            for (at, flow) in trace.flows.iter_mut().enumerate() {
                flow.rows
                    .push(self.flow_row(network, at, time_s, duration_s / 2.0));
            }
            trace.links[0]
                .rows
                .push(self.link_row(network, time_s, duration_s / 2.0));
        }
        outcome(network, model, trace)
    }
}

pub(super) fn empty_trace(network: &Network<'_>) -> Trace {
    let flow = |flow: &Flow| FlowTrace {
        name: flow.name.clone(),
        cca: Some(flow.cca.to_string()),
        ..FlowTrace::default()
    };
    Trace {
        flows: network.experiment.flows.iter().map(flow).collect(),
        links: vec![LinkTrace {
            name: network.link.name.clone(),
            rows: Vec::new(),
        }],
        variables: Vec::new(),
    }
}

pub(super) fn outcome(network: &Network<'_>, model: &str, trace: Trace) -> Outcome {
    let experiment = network.experiment;
    let mut outcome = Outcome::of_trace("analyze", trace, experiment.warmup_s);
    outcome.experiment = Some(experiment.clone());
    outcome.summary.title.clone_from(&experiment.title);
    outcome.summary.model = Some(model.to_owned());
    outcome
}
