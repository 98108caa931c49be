//! The network of the two published models: endless flows through one steady link.

use cc_core::{
    Remedy, Result,
    experiment::{Experiment, Flow, Initial, Link},
    fail,
    trace::FlowBin,
};

use super::{
    Model,
    queue::{Queue, Tally},
    solver::Bins,
};

pub(super) struct Dumbbell<'a> {
    pub experiment: &'a Experiment,
    pub link: &'a Link,
    pub capacity_pps: f64,
    pub packet_bytes: f64,
}

/// A flow's sums over the steps of one row of the trace.
pub(super) struct FlowTally {
    pub flow: usize,
    pub sent_pkt: f64,
    pub window_sum_pkt: f64,
}

impl<'a> Dumbbell<'a> {
    /// Refuses whatever the scenario has beyond such a network.
    pub(super) fn of(experiment: &'a Experiment, model: Model) -> Result<Self> {
        let [link] = &experiment.links[..] else {
            fail!(
                Unsupported,
                "the {model} model has a single link";
                "use the linux model for several";
                Remedy::model("linux")
            );
        };
        if let Some((place, what)) = beyond_dumbbell(experiment) {
            fail!(
                Unsupported,
                "{place}: the {model} model has no {what}";
                "remove it, or use the linux model";
                Remedy::model("linux")
            );
        }
        let rate_bps = link.rate.fixed_bps().unwrap_or(0.0);
        let packet_bytes = f64::from(experiment.packet_bytes);
        Ok(Self {
            experiment,
            link,
            capacity_pps: rate_bps / 8.0 / packet_bytes,
            packet_bytes,
        })
    }

    pub(super) fn queue(&self) -> Queue {
        let buffer_pkt = self.link.buffer.packets(self.experiment.packet_bytes);
        Queue::new(buffer_pkt, self.link.initial_queue_pkt.unwrap_or(0.0))
    }

    /// A flow's equal part of the link, as a window.
    pub(super) fn fair_window_pkt(&self, flow: &Flow) -> f64 {
        flow.rtt_s * self.capacity_pps / self.experiment.flows.len() as f64
    }

    /// Writes a row. The flows share what the link served and dropped as they shared the sending.
    pub(super) fn collect(&self, bins: &mut Bins, step_s: f64, link: Tally, flows: &[FlowTally]) {
        bins.link(0, link.bin(step_s, self.packet_bytes));
        let sent_pkt: f64 = flows.iter().map(|flow| flow.sent_pkt).sum();
        let wait_s = link.level_sum_pkt / link.steps / self.capacity_pps;
        for tally in flows {
            let flow = &self.experiment.flows[tally.flow];
            let share = tally.sent_pkt / sent_pkt.max(f64::MIN_POSITIVE);
            let served_pkt = share * link.served_pkt * bins.stretch;
            let counts = FlowBin {
                sent_bytes: tally.sent_pkt * bins.stretch * self.packet_bytes,
                delivered_bytes: served_pkt * self.packet_bytes,
                payload_bytes: served_pkt * f64::from(self.experiment.payload_bytes(flow)),
                retransmitted_pkt: share * link.dropped_pkt * bins.stretch,
                rtt_sum_s: (flow.rtt_s + wait_s) * link.steps,
                rtt_weight: link.steps,
                delay_sum_s: (flow.rtt_s / 2.0 + wait_s) * link.steps,
                delay_weight: link.steps,
                cwnd_sum_pkt: tally.window_sum_pkt,
                cwnd_weight: link.steps,
            };
            bins.flow(tally.flow, counts);
        }
    }
}

/// The first thing that makes a link unsteady or a flow less than endless, with its place.
pub(crate) fn beyond_dumbbell(experiment: &Experiment) -> Option<(String, &'static str)> {
    let first = |extras: &[(bool, &'static str)]| Some(extras.iter().find(|extra| extra.0)?.1);
    let links = experiment.links.iter().filter_map(|link| {
        let what = first(&[
            (
                link.rate.fixed_bps().is_none_or(|bps| bps <= 0.0),
                "changing `rate`",
            ),
            (link.delay_s.fixed().is_none(), "changing `delay`"),
            (link.loss.share > 0.0, "random `loss`"),
            (link.jitter_s > 0.0, "`jitter`"),
            (link.ack_aggregation_s > 0.0, "`ack_aggregation`"),
            (link.return_rate_bps.is_some(), "`return_rate`"),
            (link.ecn, "`ecn`"),
        ])?;
        Some((format!("link `{}`", link.name), what))
    });
    let flows = experiment.flows.iter().filter_map(|flow| {
        let what = first(&[
            (flow.start_s > 0.0, "late `start`"),
            (flow.stop_s < experiment.duration_s, "early `stop`"),
            (flow.size_bytes.is_some(), "fixed `size`"),
            (flow.max_rate_bps.is_some(), "`max_rate`"),
        ])?;
        Some((format!("flow `{}`", flow.name), what))
    });
    links.chain(flows).next()
}

/// The keys of the initial conditions that a flow sets.
pub(crate) fn initial_keys(flow: &Flow) -> impl Iterator<Item = &'static str> {
    let Initial {
        window_pkt,
        w_max_pkt,
        since_loss_s,
        bandwidth_bps,
        min_rtt_s,
        inflight_pkt,
        inflight_hi_pkt,
        inflight_lo_pkt,
        period_elapsed_s,
        probe_rtt_in_s,
    } = flow.initial;
    let keys = [
        ("window", window_pkt),
        ("w_max", w_max_pkt),
        ("since_loss", since_loss_s),
        ("bandwidth", bandwidth_bps),
        ("min_rtt", min_rtt_s),
        ("inflight", inflight_pkt),
        ("inflight_hi", inflight_hi_pkt),
        ("inflight_lo", inflight_lo_pkt),
        ("period_elapsed", period_elapsed_s),
        ("probe_rtt_in", probe_rtt_in_s),
    ];
    keys.into_iter()
        .filter_map(|(key, value)| value.map(|_| key))
}

/// Refuses initial conditions for variables that a flow's model does not have.
pub(super) fn check_initial(flow: &Flow, model: Model, known: &[&str]) -> Result<()> {
    let Some(key) = initial_keys(flow).find(|key| !known.contains(key)) else {
        return Ok(());
    };
    let way_out = match known {
        [] => "its flows start as real ones do, so use the paper or mwli model".to_owned(),
        _ => format!("it takes {}", known.join(", ")),
    };
    fail!(
        Unsupported,
        "flow `{}`: the {model} model of {} has no initial `{key}`", flow.name, flow.cca;
        "{way_out}"
    )
}
