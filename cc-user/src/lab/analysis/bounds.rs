//! BBR's bounds by network calculus, as a table and plots.

use cc_core::units::{show_bytes, show_rate, show_share, show_time};
use cc_model::analyze::calculus::{self, Bounds, FlowBounds, Path, Range};

use super::layout::{Listing, MAX_ROWS, Plots};
use crate::report::{Chart, Series, Table};

const VARIANTS: [&str; 3] = ["stock", "constant ratio", "half BDP"];

fn variants(flow: &FlowBounds) -> impl Iterator<Item = (&'static str, &Bounds)> {
    VARIANTS
        .into_iter()
        .zip([&flow.stock, &flow.constant_ratio, &flow.half_bdp])
}

pub(super) fn table(flows: &[FlowBounds]) -> Listing {
    let cell = |range: Range, show: fn(f64) -> String| match (show(range.lower), show(range.upper))
    {
        (lower, upper) if lower == upper => lower,
        (lower, upper) => format!("{lower} to {upper}"),
    };
    let mut table = Table::new([
        "flow",
        "ProbeRTT",
        "throughput",
        "utilization",
        "one-way delay",
        "queue",
        "RTT estimate tends to",
    ]);
    let shown = MAX_ROWS / VARIANTS.len();
    for flow in flows.iter().take(shown) {
        for (variant, bounds) in variants(flow) {
            let last_s = bounds
                .rtt_estimates_s
                .last()
                .copied()
                .filter(|_| bounds.estimate_bounded);
            table.row([
                flow.name.clone(),
                variant.to_owned(),
                cell(bounds.throughput_bps, show_rate),
                cell(bounds.utilization, show_share),
                cell(bounds.delay_s, show_time),
                cell(bounds.queue_bytes, show_bytes),
                last_s.map_or("no limit".to_owned(), show_time),
            ]);
        }
    }
    Listing::first(table, shown, flows.len())
}

pub(super) fn plots(flow: &FlowBounds) -> Plots {
    let title = format!(
        "Least utilization of {} on longer paths",
        show_rate(flow.path.rate_bps)
    );
    let mut by_rtt = Chart::new(title, "Base RTT (s)", "Utilization (%)")
        .log_x()
        .tight_y();
    let mut recurrence = Chart::new(
        "RTT estimate (Lemma 6)",
        "ProbeRTT phases",
        "Estimate over true RTT",
    );
    let rules = [
        flow.probe_rtt,
        flow.probe_rtt.with_constant_ratio(),
        flow.probe_rtt.with_half_bdp(),
    ];
    // From this path's RTT to the paper's longest, or ten times its own.
    let stretch = (3.0 / flow.path.rtt_s).max(10.0);
    for (at, ((variant, bounds), rule)) in variants(flow).zip(rules).enumerate() {
        let least = |step| {
            let rtt_s = flow.path.rtt_s * stretch.powf(f64::from(step) / 40.0);
            (
                rtt_s,
                100.0
                    * calculus::bounds(Path { rtt_s, ..flow.path }, flow.estimates, rule)
                        .utilization
                        .lower,
            )
        };
        by_rtt.add(Series::line(variant, (0..=40).map(least)).pattern(at));
        let estimates = (0..).zip(&bounds.rtt_estimates_s);
        let points = estimates.map(|(k, estimate_s)| (f64::from(k), estimate_s / flow.path.rtt_s));
        recurrence.add(Series::line(variant, points).pattern(at));
    }
    if variants(flow).any(|(_, bounds)| !bounds.estimate_bounded) {
        recurrence = recurrence.log_y();
    }
    vec![
        ("utilization", by_rtt.into()),
        ("rtt-estimate", recurrence.into()),
    ]
}
