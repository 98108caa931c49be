//! A survey in Prometheus's text format.
//!
//! Series are per algorithm and never per connection or namespace. That bounds their number, and
//! keeps addresses from whoever can reach the port.

use std::{collections::BTreeMap, fmt::Write};

use cc_common::{Phase, observe::MAX_PHASES};
use cc_core::trace::StateRow;

use super::{flow::Sample, instance::InstanceState, survey::Survey};

/// More than the catalog and the kernel's own together. Any further ones count as `other`.
const MAX_ALGORITHMS: usize = 40;
const PERCENTILES: [usize; 3] = [50, 90, 99];

/// A figure of each connection: its name, its meaning, and how to read it.
type Figure = (&'static str, &'static str, fn(&StateRow) -> Option<f64>);

/// Given as sums over an algorithm's connections.
const SUMS: [Figure; 3] = [
    (
        "bandwidth_estimate_bytes_per_second",
        "bandwidth estimates",
        |it| Some(it.bandwidth_bps? / 8.0),
    ),
    ("pacing_rate_bytes_per_second", "pacing rates", |it| {
        Some(it.pacing_bps? / 8.0)
    }),
    ("inflight_packets", "packets in flight", |it| {
        it.inflight_pkt
    }),
];
/// Given as percentiles.
const SPREADS: [Figure; 3] = [
    ("rtt_seconds", "smoothed round-trip times", |it| it.rtt_s),
    ("min_rtt_seconds", "minimum round-trip times", |it| {
        it.min_rtt_s
    }),
    ("cwnd_packets", "congestion windows", |it| it.cwnd_pkt),
];

#[derive(Default)]
struct Page(String);

impl Page {
    /// A family of gauges, each with its labels.
    fn gauges(&mut self, name: &str, help: &str, series: impl IntoIterator<Item = (String, f64)>) {
        let _ = writeln!(
            self.0,
            "# HELP cclab_{name} {help}\n# TYPE cclab_{name} gauge"
        );
        for (labels, value) in series {
            let _ = writeln!(self.0, "cclab_{name}{{{labels}}} {value}");
        }
    }
}

fn label(name: &str, value: &str) -> String {
    let value = value
        .replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('\n', "\\n");
    format!("{name}=\"{value}\"")
}

/// Each algorithm's connections, by its label.
fn group<'a, T>(
    loaded: impl Iterator<Item = &'a str>,
    connections: impl Iterator<Item = (&'a str, T)>,
) -> BTreeMap<&'a str, Vec<T>> {
    let mut groups: BTreeMap<_, _> = loaded
        .take(MAX_ALGORITHMS)
        .map(|it| (it, Vec::new()))
        .collect();
    for (name, sample) in connections {
        let has_room = groups.len() < MAX_ALGORITHMS || groups.contains_key(name);
        groups
            .entry(if has_room { name } else { "other" })
            .or_default()
            .push(sample);
    }
    groups
}

/// The page that a scrape gets, in version 0.0.4 of the format.
pub fn render(survey: &Survey) -> String {
    let loaded = || {
        survey
            .instances
            .iter()
            .filter(|each| each.state() == InstanceState::Loaded)
    };
    let connections = survey.sockets().filter(|socket| !socket.is_listener());
    let groups = group(
        loaded().map(|instance| instance.name()),
        connections.map(|socket| {
            // A private load's name is random, and would add series for ever.
            let instance = survey.instance(socket.sample().instance());
            let is_private = instance.is_some_and(|instance| instance.manifest().private);
            (
                if is_private {
                    "private"
                } else {
                    socket.algorithm()
                },
                socket.sample(),
            )
        }),
    );
    let mut page = Page::default();
    page.gauges(
        "algorithm_info",
        "Algorithms that cclab has loaded.",
        loaded().map(|each| {
            let (version, build) = (&each.manifest().version, &each.manifest().build);
            let labels = [
                ("algorithm", each.name()),
                ("version", version),
                ("build", build),
            ];
            (
                labels.map(|(name, value)| label(name, value)).join(","),
                1.0,
            )
        }),
    );
    page.gauges(
        "storage_failures",
        "Times since its load that an algorithm found no memory for a socket.",
        loaded().filter_map(|it| {
            Some((
                label("algorithm", it.name()),
                it.storage_failures().ok()? as f64,
            ))
        }),
    );
    page.gauges(
        "default_info",
        "The default algorithm of the server's own network namespace.",
        survey
            .namespaces
            .first()
            .map(|ours| (label("algorithm", &ours.default), 1.0)),
    );
    page.gauges(
        "stale_default_namespaces",
        "Network namespaces whose default has been replaced or unloaded.",
        [(String::new(), survey.stale_defaults().count() as f64)],
    );
    connection_gauges(&mut page, survey, &groups);
    page.0
}

fn connection_gauges(page: &mut Page, survey: &Survey, groups: &BTreeMap<&str, Vec<Sample>>) {
    let groups = || {
        groups
            .iter()
            .map(|(name, samples)| (label("algorithm", name), samples))
    };
    let is_retired = |it: &Sample| {
        survey
            .instance(it.instance())
            .is_some_and(|it| !it.is_registered())
    };
    type Term<'a> = &'a dyn Fn(&Sample) -> f64;
    let totals: [(&str, &str, Term); 4] = [
        ("connections", "Open TCP connections.", &|_| 1.0),
        (
            "retired_connections",
            "Open connections whose algorithm has been replaced or unloaded.",
            &|it| is_retired(it).into(),
        ),
        (
            "acked_bytes",
            "Payload that the open connections have delivered.",
            &|it| it.bytes_acked() as f64,
        ),
        (
            "retransmitted_packets",
            "Packets that the open connections have sent again.",
            &|it| it.retransmitted().into(),
        ),
    ];
    for (name, help, read) in totals {
        page.gauges(
            name,
            help,
            groups().map(|(labels, samples)| (labels, sum(samples.iter().map(read)))),
        );
    }
    page.gauges(
        "phase_connections",
        "Open connections in each phase.",
        groups().flat_map(|(labels, samples)| {
            let phases = phase_counts(samples.iter().filter_map(Sample::phase_name));
            phases.map(move |(phase, count)| (format!("{labels},{}", label("phase", phase)), count))
        }),
    );
    let values = |samples: &[Sample], read: fn(&StateRow) -> Option<f64>| {
        Vec::from_iter(samples.iter().filter_map(|sample| read(&sample.state(0))))
    };
    for (name, what, read) in SUMS {
        let sums = groups().map(|(labels, samples)| (labels, sum(values(samples, read))));
        page.gauges(
            name,
            &format!("The sum of the open connections' {what}."),
            sums,
        );
    }
    for (name, what, read) in SPREADS {
        let series = groups().flat_map(|(labels, samples)| {
            let labelled = move |(at, value)| (format!("{labels},percentile=\"{at}\""), value);
            percentiles(values(samples, read)).map(labelled)
        });
        page.gauges(
            name,
            &format!("Percentiles of the open connections' {what}."),
            series,
        );
    }
}

/// How often each phase occurs: the built-in ones in their order, then algorithms' own by name.
/// Versions and private loads share a label, so own phases past one algorithm's limit do too.
fn phase_counts<'a>(phases: impl Iterator<Item = &'a str>) -> impl Iterator<Item = (&'a str, f64)> {
    let (mut counts, mut own) = (BTreeMap::new(), 0);
    for name in phases {
        let rank = Phase::ALL.iter().take_while(|it| it.name() != name).count();
        let is_new = rank == Phase::ALL.len() && !counts.contains_key(&(rank, name));
        own += usize::from(is_new);
        let name = if is_new && own > MAX_PHASES {
            "other"
        } else {
            name
        };
        *counts.entry((rank, name)).or_insert(0.0) += 1.0;
    }
    counts.into_iter().map(|((_, name), count)| (name, count))
}

/// Starts from 0, where `Iterator::sum` starts from -0.
fn sum(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |sum, value| sum + value)
}

/// By nearest rank; none of no values.
fn percentiles(mut values: Vec<f64>) -> impl Iterator<Item = (usize, f64)> {
    values.sort_by(f64::total_cmp);
    PERCENTILES.into_iter().filter_map(move |percent| {
        let rank = (values.len() * percent).div_ceil(100);
        Some((percent, values[rank.checked_sub(1)?]))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn algorithms_past_the_limit_share_a_label() {
        let names = Vec::from_iter((0..1000).map(|number| format!("cca{number}")));
        let groups = group(
            ["rs_bbr2"].into_iter(),
            names.iter().map(|name| (name.as_str(), ())),
        );
        assert_eq!(groups.len(), MAX_ALGORITHMS + 1);
        assert_eq!(groups["other"].len(), 1000 - (MAX_ALGORITHMS - 1));
        assert!(groups["rs_bbr2"].is_empty());
    }

    #[test]
    fn own_phases_are_counted_after_the_built_in_ones() {
        let phases = ["climb", "drain", "startup", "climb"];
        assert_eq!(
            Vec::from_iter(phase_counts(phases.into_iter())),
            [("startup", 1.0), ("drain", 1.0), ("climb", 2.0)]
        );
        let many = Vec::from_iter((0..100).map(|number| format!("a{number}")));
        let counts = Vec::from_iter(phase_counts(many.iter().map(String::as_str)));
        assert_eq!(counts[MAX_PHASES..], [("other", 88.0)]);
    }

    #[test]
    fn percentiles_are_values_that_occur() {
        let of = |values: Vec<f64>| Vec::from_iter(percentiles(values).map(|it| it.1));
        assert_eq!(
            of((1..=10).rev().map(f64::from).collect()),
            [5.0, 9.0, 10.0]
        );
        assert!(of(Vec::new()).is_empty());
    }
}
