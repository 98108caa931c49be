//! Max-min rates as a result.

use cc_core::{
    Outcome,
    experiment::Experiment,
    maxmin::{self, Phases},
    metrics,
    summary::Summary,
    trace::Recorder,
};
use cc_model::bneck::{Episode, Settlement};
use serde_json::{Value, json};

use super::tables::bottleneck_name;

/// The rates are the centralized ones, or else those of `settlement`.
pub(super) fn of(
    scenario: &Experiment,
    phases: &Phases,
    settlement: Option<&Settlement>,
) -> Outcome {
    let rates_bps = |edges_s: &[f64]| match settlement {
        None => maxmin::binned_rates_bps(scenario, edges_s),
        Some(settlement) => (settlement.rates_bps.iter())
            .map(|rate| {
                edges_s
                    .windows(2)
                    .map(|bin| rate.mean(bin[0], bin[1]))
                    .collect()
            })
            .collect(),
    };
    let mut recorder = Recorder::for_experiment(scenario);
    let ends_s = (0..recorder.timeline.bins()).map(|bin| recorder.timeline.end_s(bin));
    let edges_s = Vec::from_iter([0.0].into_iter().chain(ends_s));
    for (at, rates_bps) in rates_bps(&edges_s).into_iter().enumerate() {
        let flow = &scenario.flows[at];
        let payload_share =
            f64::from(scenario.payload_bytes(flow)) / f64::from(scenario.packet_bytes);
        for (bin, rate_bps) in rates_bps.into_iter().enumerate() {
            let bytes = rate_bps * (edges_s[bin + 1] - edges_s[bin]) / 8.0;
            let counts = &mut recorder.flow_bins[at][bin];
            (counts.sent_bytes, counts.delivered_bytes) = (bytes, bytes);
            counts.payload_bytes = bytes * payload_share;
            for &link in &flow.path {
                recorder.link_bins[link][bin].departed_bytes += bytes;
            }
        }
    }
    let mut trace = recorder.into_trace(scenario);
    // Fair rates say nothing of queues or losses.
    for row in trace.links.iter_mut().flat_map(|link| &mut link.rows) {
        (row.queue_pkt, row.queue_occupancy, row.queue_delay_s) = (None, None, None);
    }
    for row in trace.flows.iter_mut().flat_map(|flow| &mut flow.rows) {
        row.retransmitted_pkt = None;
    }

    let mut outcome = Outcome::of_run("maxmin", scenario, trace);
    let summary = &mut outcome.summary;
    summary.convergence_s = None;
    // Taken whole, so that summing the bins leaves no rounding error in equal rates.
    let means_bps = rates_bps(&[scenario.warmup_s, scenario.duration_s]);
    for (flow, means_bps) in summary.flows.iter_mut().zip(means_bps) {
        (flow.throughput_bps, flow.harm) = (Some(means_bps[0]), None);
    }
    metrics::set_fairness(summary);
    add_bottlenecks(summary, scenario, phases);
    if let Some(settlement) = settlement {
        add_protocol(summary, settlement);
    }
    outcome
}

fn add_bottlenecks(summary: &mut Summary, scenario: &Experiment, phases: &Phases) {
    for (at, flow) in summary.flows.iter_mut().enumerate() {
        let share = phases.longest_share(at);
        let bottleneck = share.map(|share| bottleneck_name(scenario, share));
        flow.details.insert("bottleneck".into(), json!(bottleneck));
        flow.details
            .insert("level".into(), json!(share.map(|share| share.level)));
    }
    let listed = phases.solved.iter().map(|phase| {
        let fair = &phase.allocation;
        let links = scenario.links.iter().zip(&fair.bottlenecks);
        let full = links.filter_map(|(link, full)| {
            let full = (*full)?;
            Some(json!({"link": link.name, "rate_bps": full.rate.bps(), "level": full.level}))
        });
        json!({
            "from_s": phase.span_s.start,
            "to_s": phase.span_s.end,
            "levels": fair.levels(),
            "bottlenecks": Value::from_iter(full),
            "rates_bps": Value::from_iter((0..fair.shares.len()).map(|at| fair.rate_bps(at))),
        })
    });
    summary
        .details
        .insert("levels".into(), phases.levels().into());
    summary.details.insert("phases".into(), listed.collect());
    if phases.solved.len() < phases.count {
        summary.warnings.push(format!(
            "the bottlenecks and levels come from {} of the {} phases; the mean rates cover all",
            phases.solved.len(),
            phases.count
        ));
    }
}

fn add_protocol(summary: &mut Summary, settlement: &Settlement) {
    let episodes = &settlement.episodes;
    let packets: u64 = episodes.iter().map(|episode| episode.control_packets).sum();
    let slowest_s = episodes
        .iter()
        .filter_map(|e| e.quiescence_s)
        .reduce(f64::max);
    summary.details.extend([
        ("quiescence_s".into(), json!(slowest_s)),
        ("control_packets".into(), json!(packets)),
        ("rtt_s".into(), json!(settlement.rtt_s)),
        ("changes".into(), json!(episodes)),
    ]);
    let count = |agrees| {
        episodes
            .iter()
            .filter(|e: &&Episode| e.agrees == agrees)
            .count()
    };
    if count(None) > 0 {
        summary.warnings.push(format!(
            "{} of the {} changes were overtaken by the next, so their rates are B-Neck's \
             estimates",
            count(None),
            episodes.len()
        ));
    }
    if count(Some(false)) > 0 {
        summary.invalidate("B-Neck fell silent at other rates than the centralized ones");
    }
}
