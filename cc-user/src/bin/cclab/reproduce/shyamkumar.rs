//! Shyamkumar, "Steady State Analysis of BBR".

use cc_core::units;
use cc_model::analyze::calculus::{self, Estimates, Path, ProbeRtt};
use cclab::report::{Chart, Figure, Page, Series, Table};

use super::{
    bench::{Bench, Shipped},
    edit::Part,
    findings::{Filter, Findings, LINUX_MODEL, SIMULATOR, SOCKETS, Source, UTILIZATION},
};

const HEADLINE_RATE: &str = "1Mbit";
const HEADLINE_DELAYS: &[&str] = &["110ms", "510ms", "1010ms", "1510ms"];
const LONG_PATHS: Shipped = Shipped {
    name: "long-paths",
    source: include_str!("../../../../../testbed/scenarios/shyamkumar/long-paths.toml"),
    quick: Part {
        only: &[
            ("link.rate", &[HEADLINE_RATE]),
            ("link.delay", &["110ms", "510ms"]),
        ],
        time_scale: 0.1,
        repeat: 1,
    },
    on_sockets: Some(Part {
        only: &[
            ("link.rate", &[HEADLINE_RATE]),
            ("link.delay", HEADLINE_DELAYS),
        ],
        ..Part::WHOLE
    }),
};

/// Theorem 2 for exact estimates and a window of one BDP, where its two bounds meet.
fn theorem(variant: &str, rate: &str, delay: &str) -> Option<f64> {
    let probe_rtt = match variant {
        "constant-share" => ProbeRtt::STOCK.with_constant_ratio(),
        "half-bdp" => ProbeRtt::STOCK.with_half_bdp(),
        _ => ProbeRtt::STOCK,
    };
    let (rate_bps, delay_s) = (
        units::parse_rate_bps(rate).ok()?,
        units::parse_time_s(delay).ok()?,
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

/// The utilization by `source`, or by the theorem where there is none.
fn utilization(
    findings: &Findings,
    source: Option<Source>,
    variant: &str,
    rate: &str,
    delay: &str,
) -> Option<f64> {
    let filter: &Filter = &[
        ("mix", &[variant]),
        ("link.rate", &[rate]),
        ("link.delay", &[delay]),
    ];
    source.map_or_else(
        || theorem(variant, rate, delay),
        |source| findings.mean(source, filter, UTILIZATION),
    )
}

pub fn reproduce(bench: &mut Bench) -> anyhow::Result<()> {
    let findings = bench.sweep(&LONG_PATHS, &[LINUX_MODEL, SIMULATOR])?;
    let sources: Vec<Option<Source>> = [None]
        .into_iter()
        .chain(findings.sources.iter().copied().map(Some))
        .collect();
    let label = |source: Option<Source>| source.map_or("Theorem 2", |source| source.label);

    let mut table = Table::new(["ProbeRTT", "by"].iter().chain(HEADLINE_DELAYS));
    for variant in findings.values("mix") {
        for &source in &sources {
            let cell = |delay: &&str| {
                Table::cell(
                    utilization(&findings, source, variant, HEADLINE_RATE, delay),
                    units::show_share,
                )
            };
            table.row(
                [variant, label(source)]
                    .map(str::to_owned)
                    .into_iter()
                    .chain(HEADLINE_DELAYS.iter().map(cell)),
            );
        }
    }
    let mut page = Page::new("Shyamkumar, reproduced");
    bench.headline(
        &mut page,
        "Utilization of 1 Mbit/s by one-way delay",
        table.known_columns(),
    );

    let mut charts = Vec::new();
    for rate in findings.values("link.rate") {
        for variant in findings.values("mix") {
            let mut chart = Chart::new(
                format!("{variant}, {rate}"),
                "One-way delay (s)",
                "Utilization (%)",
            )
            .y_range(50.0..102.0);
            for &source in &sources {
                let points = findings
                    .values("link.delay")
                    .into_iter()
                    .filter_map(|delay| {
                        Some((
                            units::parse_time_s(delay).ok()?,
                            100.0 * utilization(&findings, source, variant, rate, delay)?,
                        ))
                    });
                chart.add(match source {
                    None => Series::line(label(source), points).colour(Series::GREY),
                    Some(SOCKETS) => Series::points(label(source), points).colour(1),
                    Some(SIMULATOR) => Series::marked(label(source), points).colour(0).pattern(2),
                    Some(_) => Series::line(label(source), points).colour(2).dashed(),
                });
            }
            charts.push(chart);
        }
    }
    page.heading("Figures 2 and 5: utilization against delay")
        .plot("utilization", Figure::grid(3, charts));
    bench.publish(&page)
}
