//! The summary of imported flows.

use cc_core::{
    Outcome, Remedy, Result, fail,
    summary::{self, FlowSummary, Summary},
    trace::{FlowTrace, Trace},
    units,
};
use serde_json::{Map, json};

use super::{
    Options,
    flow::{self, CLOCK_SLACK_S, Flow},
    stream::{Side, Stream},
};

pub(super) fn outcome(
    mut flows: Vec<Flow>,
    latencies: Vec<(String, f64)>,
    mut warnings: Vec<String>,
    options: &Options,
) -> Result<Outcome> {
    let spans: Vec<(f64, f64)> = flows.iter().map(|flow| flow.streams[0].span_s()).collect();
    let end_s = spans.iter().map(|span| span.1).fold(0.0, f64::max);
    if let Some(warmup_s) = options.warmup_s.filter(|warmup_s| *warmup_s >= end_s) {
        let (warmup, end) = (units::show_time(warmup_s), units::show_time(end_s));
        fail!(
            Invalid,
            "a warm-up of {warmup} leaves nothing: the measurements end at {end}";
            "shorten it";
            Remedy::option("warmup")
        );
    }
    let stride = flow::stride(&flows);
    if stride > 1 {
        warnings.push(format!(
            "each row of the time series is the mean of {stride} intervals"
        ));
    }
    let traces = flows
        .iter_mut()
        .map(|flow| flow.take_trace(stride))
        .collect();
    let omitted_s = flows
        .iter()
        .map(|flow| flow.streams[0].omitted_s)
        .fold(end_s, f64::min);
    let trace = Trace {
        flows: traces,
        ..Trace::default()
    };
    let mut outcome = Outcome::of_trace("import", trace, options.warmup_s.unwrap_or(omitted_s));
    let summary = &mut outcome.summary;

    let mut by_sender = Vec::new();
    for (at, figures) in summary.flows.iter_mut().enumerate() {
        let side = match options.warmup_s {
            Some(_) => from_rows(&flows[at], figures),
            None => from_totals(&flows[at], &outcome.trace.flows[at], figures),
        };
        if side == Some(Side::Sender) {
            by_sender.push(flows[at].name.as_str());
        }
        describe(&flows[at], spans[at], side, figures);
    }
    if let [first, more @ ..] = &by_sender[..] {
        let more = if more.is_empty() {
            String::new()
        } else {
            format!(" and {} more", more.len())
        };
        warnings.push(format!(
            "the goodput of {first}{more} is what the sender wrote, for want of the receiver's \
             count; it includes data that was still in the socket's buffer"
        ));
    }
    let together = check_timing(&spans, options, &mut warnings);
    share_out(&flows, together, summary);
    if !latencies.is_empty() {
        let probes = latencies
            .into_iter()
            .map(|(name, rtt_s)| json!({"name": name, "rtt_s": rtt_s}));
        summary.details.insert("probes".into(), probes.collect());
    }
    summary.warnings.append(&mut warnings);
    Ok(outcome)
}

/// Completes the figures that the time series gave, and says where the goodput was counted.
fn from_rows(flow: &Flow, figures: &mut FlowSummary) -> Option<Side> {
    figures.goodput_bps = figures.goodput_bps.or(figures.sent_bps);
    figures.goodput_bps.map(|_| flow.streams[0].side)
}

/// Sets each figure over the flow's own run, and says where the goodput was counted.
fn from_totals(flow: &Flow, trace: &FlowTrace, figures: &mut FlowSummary) -> Option<Side> {
    let rate = |side, total: fn(&Stream) -> Option<f64>| {
        let summed = || flow.any(|stream| stream.mean_bps().filter(|_| stream.side == side));
        Some((flow.any(total).or_else(summed)?, side))
    };
    let sent = rate(Side::Sender, |stream| stream.totals.sent_bps);
    let delivered = rate(Side::Receiver, |stream| stream.totals.received_bps)
        .or_else(|| rate(Side::Unknown, |stream| stream.totals.unsided_bps))
        .or(sent);
    figures.sent_bps = sent.map(|(bps, _)| bps);
    figures.goodput_bps = delivered.map(|(bps, _)| bps);

    let sampled_rtt_s = flow.any(|stream| {
        let samples = stream.counted().iter();
        flow::weighted_mean(samples.filter_map(|each| Some((f64::from(each.rtt_us?) / 1e6, 1.0))))
    });
    figures.rtt_s = sampled_rtt_s.or_else(|| flow::state_mean(&trace.states, |state| state.rtt_s));
    let summed = |stream: &Stream| {
        let counts = stream
            .counted()
            .iter()
            .filter_map(|each| each.retransmitted_pkt);
        counts.map(f64::from).reduce(|a, b| a + b)
    };
    let total = flow.any(|stream| stream.totals.retransmitted_pkt);
    figures.retransmitted_pkt = total.or_else(|| flow.any(summed));
    delivered.map(|(_, side)| side)
}

fn describe(flow: &Flow, span_s: (f64, f64), side: Option<Side>, figures: &mut FlowSummary) {
    let mut files: Vec<&str> = flow
        .streams
        .iter()
        .map(|stream| stream.file.as_str())
        .collect();
    files.sort_unstable();
    files.dedup();
    let ends = flow.any(|stream| stream.ends.as_ref());
    let counted_at = side.and_then(|side| match side {
        Side::Sender => Some("sender"),
        Side::Receiver => Some("receiver"),
        Side::Unknown => None,
    });
    let details = [
        ("files", json!(files)),
        ("from", json!(ends.map(|ends| &ends.0))),
        ("to", json!(ends.map(|ends| &ends.1))),
        ("direction", json!(direction(flow))),
        ("start_s", json!(span_s.0)),
        ("stop_s", json!(span_s.1)),
        ("counted_at", json!(counted_at)),
        ("loss", json!(flow.any(|stream| stream.totals.loss))),
        ("behaves_as", json!(flow.any(|stream| stream.behaves_as))),
    ];
    figures
        .details
        .extend(details.map(|(key, value)| (key.to_owned(), value)));
}

fn direction(flow: &Flow) -> &'static str {
    // A test knows which end began it; a log of sockets only knows where it was written.
    let of_test = flow.any(|stream| stream.identity.as_ref().map(|_| stream.reverse));
    let reverse = of_test.unwrap_or_else(|| flow.streams.iter().all(|stream| stream.reverse));
    if reverse { "reverse" } else { "forward" }
}

/// Warns where the flows cover different times, and says whether they ever all ran at once.
fn check_timing(spans: &[(f64, f64)], options: &Options, warnings: &mut Vec<String>) -> bool {
    let range = |get: fn(&(f64, f64)) -> f64| {
        let times = spans.iter().map(get);
        (
            times.clone().fold(f64::MAX, f64::min),
            times.fold(f64::MIN, f64::max),
        )
    };
    let ((first_start, last_start), (first_stop, last_stop)) = (range(|s| s.0), range(|s| s.1));
    if last_start > first_stop {
        warnings.push(format!(
            "the flows never ran all at once (their starts are {} apart), so there is no fairness \
             index; the option `ignore_clocks` overlays separate runs",
            units::show_time(last_start - first_start)
        ));
        return false;
    }
    let staggered = (last_start - first_start).max(last_stop - first_stop) > CLOCK_SLACK_S;
    if staggered && options.warmup_s.is_none() {
        warnings.push(
            "the flows ran for different times, and each one's figures cover its own; \
             a warm-up takes them all over one span, as a scenario does"
                .into(),
        );
    }
    true
}

/// Totals and fairness by direction, since opposite flows do not compete for a link.
fn share_out(flows: &[Flow], together: bool, summary: &mut Summary) {
    let mut directions = Map::new();
    let mut fairness = Vec::new();
    for name in ["forward", "reverse"] {
        let members = flows
            .iter()
            .zip(&summary.flows)
            .filter(|(flow, _)| direction(flow) == name);
        let rates: Vec<Option<f64>> = members.map(|(_, figures)| figures.goodput_bps).collect();
        if rates.is_empty() {
            continue;
        }
        let known: Option<Vec<f64>> = rates.iter().copied().collect();
        let known = known.filter(|_| together);
        let jain = known.as_deref().and_then(summary::jain);
        let total = known.as_ref().map(|rates| rates.iter().sum::<f64>());
        let ratio = known.map(|rates| {
            let rates = rates.into_iter();
            rates.clone().fold(0.0, f64::max) / rates.fold(f64::MAX, f64::min)
        });
        fairness.push((jain, ratio.filter(|ratio| ratio.is_finite())));
        let figures = json!({"flows": rates.len(), "goodput_bps": total, "jain": jain});
        directions.insert(name.into(), figures);
    }
    (summary.jain, summary.throughput_ratio) = match fairness[..] {
        [only] => only,
        _ => (None, None),
    };
    summary
        .details
        .insert("directions".into(), directions.into());
}
