//! Shyamkumar, "Steady State Analysis of BBR".

mod claims;

use cc_core::{
    Result,
    summary::{LinkSummary, Summary},
    units,
};
use cc_model::analyze::calculus::{self, Estimates, Path, ProbeRtt};

use self::claims::{RATE, at};
use super::{
    bench::{Bench, Shipped},
    findings::{Findings, Scenario, UTILIZATION},
    part::Part,
    report::Report,
    source::Source,
};
use crate::report::{Chart, Figure, Series, Table};

const HEADLINE_DELAYS: &[&str] = &["110ms", "510ms", "1010ms", "1510ms"];
const LONG_PATHS: Shipped = Shipped {
    name: "long-paths",
    source: include_str!("../../../../../testbed/scenarios/shyamkumar/long-paths.toml"),
    quick: Part {
        only: &[("link.rate", &[RATE]), ("link.delay", &["110ms", "510ms"])],
        time_scale: 0.1,
        repeat: 1,
    },
    on_sockets: Some(Part {
        only: &[("link.rate", &[RATE]), ("link.delay", HEADLINE_DELAYS)],
        ..Part::WHOLE
    }),
};

/// Theorem 2 for exact estimates and a window of one BDP, where its two bounds meet.
fn theorem(scenario: &Scenario) -> Option<f64> {
    let probe_rtt = match scenario.value("mix")? {
        "constant-share" => ProbeRtt::STOCK.with_constant_ratio(),
        "half-bdp" => ProbeRtt::STOCK.with_half_bdp(),
        _ => ProbeRtt::STOCK,
    };
    let (rate_bps, delay_s) = (
        units::parse_rate_bps(scenario.value("link.rate")?).ok()?,
        units::parse_time_s(scenario.value("link.delay")?).ok()?,
    );
    let path = Path {
        rate_bps,
        rtt_s: 2.0 * delay_s,
        packet_bytes: 1500,
    };
    let exact = Estimates {
        bandwidth: 1.0,
        rtt: 1.0,
        gain: 1.0,
    };
    Some(calculus::bounds(path, exact, probe_rtt).utilization.upper)
}

pub(super) fn reproduce(mut bench: Bench) -> Result<Report> {
    let mut findings = bench.sweep(&LONG_PATHS, &[Source::LinuxModel, Source::Simulator])?;
    for scenario in findings.scenarios.clone() {
        let mut summary = Summary::new("analyze");
        summary.links.push(LinkSummary {
            utilization: theorem(&scenario),
            ..LinkSummary::default()
        });
        findings.add(Source::Theorem2, scenario, Some(summary));
    }
    findings.sources.sort();

    let mut report = bench.into_report();
    report.judge(&claims::claims(), &findings, &findings.sources);
    report
        .page
        .heading("Figures 2 and 5: utilization against delay");
    report.headline("Utilization of 1 Mbit/s by one-way delay", table(&findings));
    report.page.plot("utilization", figure(&findings));
    Ok(report)
}

fn table(findings: &Findings) -> Table {
    let mut table = Table::new(["ProbeRTT", "by"].iter().chain(HEADLINE_DELAYS));
    for variant in findings.values("mix") {
        for &source in &findings.sources {
            let cell = |&delay: &&str| {
                at(findings, source, [variant, RATE, delay], UTILIZATION).cell(units::show_share)
            };
            let head = [variant, source.label()].map(str::to_owned);
            table.row(head.into_iter().chain(HEADLINE_DELAYS.iter().map(cell)));
        }
    }
    table.known_columns()
}

fn figure(findings: &Findings) -> Figure {
    let mut charts = Vec::new();
    for rate in findings.values("link.rate") {
        for variant in findings.values("mix") {
            let title = format!("{variant}, {rate}");
            let mut chart =
                Chart::new(title, "One-way delay (s)", "Utilization (%)").y_range(50.0..102.0);
            for &source in &findings.sources {
                let point = |delay| {
                    let share = at(findings, source, [variant, rate, delay], UTILIZATION).value?;
                    Some((units::parse_time_s(delay).ok()?, 100.0 * share))
                };
                let points = findings.values("link.delay").into_iter().filter_map(point);
                let label = source.label();
                chart.add(match source {
                    Source::Theorem2 => Series::line(label, points).colour(Series::GREY),
                    Source::Sockets => Series::points(label, points).colour(1),
                    Source::Simulator => Series::marked(label, points).colour(0).pattern(2),
                    _ => Series::line(label, points).colour(2).dashed(),
                });
            }
            charts.push(chart);
        }
    }
    Figure::grid(3, charts)
}
