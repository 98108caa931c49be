//! Refuses what the simulator cannot do.

use cc_core::{
    Remedy, Result,
    experiment::{Cca, Experiment, Initial},
    fail, units,
};

/// Each packet under way takes up to 200 bytes, in the network and on its sender's scoreboard.
const MAX_PACKETS_UNDER_WAY: f64 = 10e6;

pub(super) fn check(experiment: &Experiment) -> Result<()> {
    let link = (experiment.links.iter()).find(|link| link.initial_queue_pkt.is_some());
    let flow = (experiment.flows.iter()).find(|flow| flow.initial != Initial::default());
    let place = (link.map(|link| format!("link `{}`", link.name)))
        .or(flow.map(|flow| format!("flow `{}`", flow.name)));
    if let Some(place) = place {
        fail!(
            Unsupported,
            "{place}: the simulator starts with empty queues and new connections";
            "remove the initial values, or use the fluid model";
            Remedy::engine("fluid")
        );
    }
    let packets = packets_under_way(experiment);
    if packets > MAX_PACKETS_UNDER_WAY {
        fail!(
            TooLarge,
            "the paths and buffers hold {} million packets, and the simulator at most {} million",
            units::show_number(packets / 1e6), MAX_PACKETS_UNDER_WAY / 1e6;
            "lower a rate, a delay, the jitter or a buffer, or use the fluid model";
            Remedy::engine("fluid")
        );
    }
    Ok(())
}

/// About the most packets that the network can hold during the run.
fn packets_under_way(experiment: &Experiment) -> f64 {
    let duration_s = experiment.duration_s;
    let packets = |bps: f64, span_s: f64| {
        bps * span_s.min(duration_s) / 8.0 / f64::from(experiment.packet_bytes)
    };
    let peaks_bps: Vec<f64> = experiment
        .links
        .iter()
        .map(|link| link.rate.peak_bps())
        .collect();
    let mut under_way = 0.0;

    // UDP is not clocked by ACKs, so it fills a buffer at its own rate and not at the link's.
    let mut udp_pkt = vec![0.0; experiment.links.len()];
    for flow in experiment.flows.iter().filter(|flow| flow.cca == Cca::Udp) {
        let rate_bps = flow.max_rate_bps.unwrap_or(0.0);
        under_way += packets(rate_bps, flow.rtt_s);
        let payload_bytes = f64::from(experiment.payload_bytes(flow));
        let size_pkt =
            (flow.size_bytes).map_or(f64::INFINITY, |bytes| bytes as f64 / payload_bytes);
        let mut arriving_pkt = packets(rate_bps, flow.stop_s - flow.start_s).min(size_pkt);
        for &link in &flow.path {
            udp_pkt[link] += arriving_pkt;
            arriving_pkt = arriving_pkt.min(packets(peaks_bps[link], duration_s));
        }
    }
    for (at, link) in experiment.links.iter().enumerate() {
        let rtts_s = experiment.flows_on(at).map(|(_, flow)| flow.rtt_s);
        let rtt_s = rtts_s.fold(2.0 * link.delay_s.max(), f64::max);
        let held_s = rtt_s + link.jitter_s + link.ack_aggregation_s;
        let arriving_pkt = packets(peaks_bps[at], duration_s).max(udp_pkt[at]);
        let buffer_pkt = link.buffer.packets(experiment.packet_bytes);
        under_way += packets(peaks_bps[at], held_s) + buffer_pkt.min(arriving_pkt);
    }
    under_way
}
