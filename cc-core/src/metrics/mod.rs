//! Turns a trace into figures, the same way for every engine.

mod convergence;
mod difference;
mod repeat;

pub use difference::{Difference, FlowDifference, LinkDifference};
pub use repeat::{mean_and_ci95, mean_of_runs};

use crate::{
    experiment::{Experiment, Spec},
    summary::{FlowSummary, LinkSummary, Summary, jain},
    trace::{FlowRow, FlowTrace, LinkRow, LinkTrace, Trace},
};

/// A span of time that figures cover.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    /// Its start.
    pub from_s: f64,
    /// Its end.
    pub to_s: f64,
}

impl Window {
    /// How much of the `span_s` that start at `time_s` lies inside.
    fn overlap_s(self, time_s: f64, span_s: f64) -> f64 {
        let overlap_s = (time_s + span_s).min(self.to_s) - time_s.max(self.from_s);
        // Less is the rounding error of a row that ends where the window starts.
        if overlap_s > 1e-9 { overlap_s } else { 0.0 }
    }

    /// The mean of a rate over the whole window. Time without a row counts as silence.
    pub fn mean_rate(self, flow: &FlowTrace, rate: fn(&FlowRow) -> Option<f64>) -> Option<f64> {
        let amount = |row: &FlowRow| Some(rate(row)? * self.overlap_s(row.time_s, row.span_s));
        ratio(
            flow.rows.iter().filter_map(amount).reduce(|a, b| a + b)?,
            self.to_s - self.from_s,
        )
    }
}

fn ratio(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| part / whole)
}

/// The mean of the known values among `(value, weight)` pairs.
fn weighted(pairs: impl Iterator<Item = (Option<f64>, f64)>) -> Option<f64> {
    let known = pairs.filter_map(|(value, weight)| Some((value? * weight, weight)));
    let (sum, weight) = known.fold((0.0, 0.0), |sums, each| (sums.0 + each.0, sums.1 + each.1));
    ratio(sum, weight)
}

/// The figures of `trace` within `window`.
pub fn summarize(engine: &str, trace: &Trace, window: Window) -> Summary {
    let mut summary = Summary {
        from_s: Some(window.from_s),
        to_s: Some(window.to_s),
        links: trace.links.iter().map(|each| link(each, window)).collect(),
        flows: trace.flows.iter().map(|each| flow(each, window)).collect(),
        ..Summary::new(engine)
    };
    set_fairness(&mut summary);
    summary
}

/// The figures of a run of `experiment`, its warm-up left out.
pub fn summarize_run(engine: &str, experiment: &Experiment, trace: &Trace) -> Summary {
    let window = Window {
        from_s: experiment.warmup_s,
        to_s: experiment.duration_s,
    };
    let mut summary = summarize(engine, trace, window);
    summary.title.clone_from(&experiment.title);
    summary.seed = Some(experiment.seed);

    let ran = as_it_ran(experiment, trace);
    let fair_bps = crate::maxmin::mean_rates_bps(&ran, window.from_s, window.to_s);
    for ((figures, flow), fair_bps) in summary.flows.iter_mut().zip(&ran.flows).zip(fair_bps) {
        figures.maxmin_bps = Some(fair_bps);
        let Some(throughput_bps) = figures.throughput_bps else {
            continue;
        };
        figures.harm = ratio(throughput_bps, fair_bps).map(|got| (1.0 - got).max(0.0));
        let active_s = window.overlap_s(flow.start_s, flow.stop_s - flow.start_s);
        figures.active_throughput_bps =
            ratio(throughput_bps * (window.to_s - window.from_s), active_s);
    }
    summary.convergence_s = convergence::time_s(&ran, trace);
    summary
}

/// `experiment` with each flow that completed stopping there, so that it claims no later share.
fn as_it_ran(experiment: &Experiment, trace: &Trace) -> Experiment {
    let mut ran = Spec::clone(experiment);
    for (flow, traced) in ran.flows.iter_mut().zip(&trace.flows) {
        if let Some(completion_s) = traced.completion_s {
            flow.stop_s = flow.stop_s.min(flow.start_s + completion_s);
        }
    }
    Experiment::trusting(ran)
}

/// Sets the figures that compare flows: by throughput, or by goodput where that is all there is.
pub fn set_fairness(summary: &mut Summary) {
    let all = |rate: fn(&FlowSummary) -> Option<f64>| {
        summary.flows.iter().map(rate).collect::<Option<Vec<f64>>>()
    };
    let rates = all(|flow| flow.throughput_bps)
        .or_else(|| all(|flow| flow.goodput_bps))
        .unwrap_or_default();
    summary.jain = jain(&rates);
    let extreme = |pick: fn(f64, f64) -> f64| rates.iter().copied().reduce(pick).unwrap_or(0.0);
    summary.throughput_ratio = ratio(extreme(f64::max), extreme(f64::min));
}

fn link(link: &LinkTrace, window: Window) -> LinkSummary {
    let rows = || {
        link.rows
            .iter()
            .map(|row| (row, window.overlap_s(row.time_s, row.span_s)))
    };
    let integral =
        |rate: fn(&LinkRow) -> f64| rows().map(|(row, inside_s)| rate(row) * inside_s).sum();
    let arrived = integral(|row| row.arrived_pkt / row.span_s);
    let share_of_arrivals = |count| Some(ratio(count, arrived).unwrap_or(0.0));
    LinkSummary {
        name: link.name.clone(),
        // A packet counts when it has left, so the window's first may have been begun before it.
        utilization: ratio(
            integral(|row| row.throughput_bps),
            integral(|row| row.capacity_bps),
        )
        .map(|share| share.min(1.0)),
        loss: share_of_arrivals(integral(|row| row.dropped_pkt / row.span_s)),
        marked: share_of_arrivals(integral(|row| row.marked_pkt / row.span_s)),
        queue_occupancy: weighted(rows().map(|(row, inside_s)| (row.queue_occupancy, inside_s)))
            .map(|share| share.min(1.0)),
        queue_delay_s: weighted(
            rows().map(|(row, inside_s)| (row.queue_delay_s, row.throughput_bps * inside_s)),
        ),
        ..LinkSummary::default()
    }
}

fn flow(flow: &FlowTrace, window: Window) -> FlowSummary {
    let rows = || {
        flow.rows
            .iter()
            .map(|row| (row, window.overlap_s(row.time_s, row.span_s)))
    };
    let retransmitted =
        rows().filter_map(|(row, inside_s)| ratio(row.retransmitted_pkt? * inside_s, row.span_s));
    let state_rtts = flow
        .states
        .iter()
        .filter(|state| (window.from_s..=window.to_s).contains(&state.time_s));
    FlowSummary {
        name: flow.name.clone(),
        cca: flow.cca.clone(),
        throughput_bps: window.mean_rate(flow, |row| row.throughput_bps),
        goodput_bps: window.mean_rate(flow, |row| row.goodput_bps),
        active_throughput_bps: weighted(
            rows().map(|(row, inside_s)| (row.throughput_bps, inside_s)),
        ),
        sent_bps: window.mean_rate(flow, |row| row.sent_bps),
        rtt_s: weighted(rows().map(|(row, inside_s)| (row.rtt_s, inside_s)))
            .or_else(|| weighted(state_rtts.map(|state| (state.rtt_s, 1.0)))),
        jitter_s: flow.jitter_s,
        delay_s: weighted(
            rows()
                .map(|(row, inside_s)| (row.delay_s, row.throughput_bps.unwrap_or(1.0) * inside_s)),
        ),
        delay_p50_s: flow.delays_s.quantile_s(0.5),
        delay_p95_s: flow.delays_s.quantile_s(0.95),
        delay_p99_s: flow.delays_s.quantile_s(0.99),
        retransmitted_pkt: retransmitted.reduce(|a, b| a + b).map(f64::round),
        completion_s: flow.completion_s,
        ..FlowSummary::default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trace::Recorder;

    /// Two flows on 12 Mbit/s, which take the given Mbit/s at each time.
    fn run(shares: impl Fn(f64) -> [f64; 2]) -> Summary {
        let experiment = Experiment::parse(
            "duration = '20s'\nwarmup = '10s'\n[[link]]\nrate = '12Mbit'\ndelay = '5ms'\n\
             buffer = '100pkt'\n[[flow]]\ncca = 'kernel:reno'\ncount = 2",
        )
        .unwrap();
        let mut recorder = Recorder::for_experiment(&experiment);
        for bin in 0..recorder.timeline.bins() {
            let start_s = recorder.timeline.start_s(bin);
            let span_s = recorder.timeline.end_s(bin) - start_s;
            let link = &mut recorder.link_bins[0][bin];
            for (flow, mbps) in shares(start_s).into_iter().enumerate() {
                let bytes = mbps * 1e6 / 8.0 * span_s;
                recorder.flow_bins[flow][bin].delivered_bytes = bytes;
                link.departed_bytes += bytes;
            }
            link.arrived_pkt = 10.0;
            link.dropped_pkt = if start_s < 10.0 { 9.0 } else { 1.0 };
            link.queue_pkt_s = 25.0 * span_s;
        }
        summarize_run("test", &experiment, &recorder.into_trace(&experiment))
    }

    fn assert_close(got: Option<f64>, wanted: f64) {
        assert!(
            (got.unwrap() / wanted - 1.0).abs() < 1e-9,
            "{got:?} is not {wanted}"
        );
    }

    #[test]
    fn figures_leave_out_the_warm_up() {
        let summary = run(|time_s| {
            if time_s < 10.0 {
                [0.0, 0.0]
            } else {
                [6.0, 3.0]
            }
        });
        assert_close(summary.links[0].utilization, 0.75);
        assert_close(summary.links[0].loss, 0.1);
        assert_close(summary.links[0].queue_occupancy, 0.25);
        assert_close(summary.jain, 0.9);
        assert_close(summary.throughput_ratio, 2.0);
        assert_close(summary.flows[1].maxmin_bps, 6e6);
        assert_close(summary.flows[1].harm, 0.5);
        assert_eq!(
            (summary.flows[0].rtt_s, summary.convergence_s),
            (None, None)
        );
    }

    #[test]
    fn convergence_is_when_the_shares_turn_fair() {
        let summary = run(|time_s| {
            if time_s < 7.0 {
                [12.0, 0.0]
            } else {
                [6.0, 6.0]
            }
        });
        assert!((6.7..=7.0).contains(&summary.convergence_s.unwrap()));
    }
}
