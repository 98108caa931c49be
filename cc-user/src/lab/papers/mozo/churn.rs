//! Experiment 2: B-Neck and its rivals while sessions come and go (Figures 10 to 13).

use std::{io, path::Path};

use cc_core::{
    Result,
    units::{show_share, show_time},
};
use cc_model::bneck::{
    Size,
    experiment::{Churn, Protocol, Sample, Spread},
};

use crate::{
    lab::papers::{
        bench::{Bench, Job},
        report::Report,
    },
    report::{Chart, Figure, Series, Table},
};

type Error = fn(&Sample) -> Option<Spread>;

const ERRORS: [(&str, Error); 2] = [
    ("sources", |sample| sample.source_error),
    ("bottlenecks", |sample| sample.link_error),
];

/// One of Experiments 2a, 2b and 2c, with its results.
pub(super) struct Variation {
    pub(super) name: &'static str,
    pub(super) churn: Churn,
    /// Each protocol's samples, in the order of [`Protocol::ALL`].
    pub(super) runs: Vec<Vec<Sample>>,
}

impl Variation {
    pub(super) fn by_protocol(&self) -> impl Iterator<Item = (Protocol, &Vec<Sample>)> {
        Protocol::ALL.into_iter().zip(&self.runs)
    }

    pub(super) fn write_csv(&self, folder: &Path) -> io::Result<()> {
        let mut file = csv::Writer::from_path(folder.join(format!("experiment{}.csv", self.name)))?;
        file.write_record([
            "protocol",
            "time_s",
            "sessions",
            "source_error_p10",
            "source_error_mean",
            "source_error_p90",
            "link_error_p10",
            "link_error_mean",
            "link_error_p90",
            "queue_s",
            "control_packets_per_s",
        ])?;
        for (protocol, samples) in self.by_protocol() {
            for sample in samples {
                let errors = ERRORS.map(|(_, error)| {
                    error(sample).map_or([None; 3], |spread| {
                        [spread.p10, spread.mean, spread.p90].map(Some)
                    })
                });
                let Sample {
                    time_s,
                    sessions,
                    queue_s,
                    control_packets_per_s,
                    ..
                } = sample;
                file.serialize((
                    protocol.name(),
                    time_s,
                    sessions,
                    errors,
                    queue_s,
                    control_packets_per_s,
                ))?;
            }
        }
        file.flush()
    }
}

#[derive(Debug)]
struct Trial<'a> {
    variation: &'static str,
    churn: &'a Churn,
    protocol: Protocol,
}

impl Job for Trial<'_> {
    type Result = Vec<Sample>;

    fn name(&self) -> String {
        format!("experiment{}-{:?}", self.variation, self.protocol).to_lowercase()
    }

    fn run(&self) -> Vec<Sample> {
        self.churn.run(self.protocol)
    }
}

/// Experiments 2a, 2b and 2c. The paper does not say how long they run.
pub(super) fn variations(quick: bool, seed: u64) -> [(&'static str, Churn); 3] {
    let (medium, big, divisor) = if quick {
        (Size::Small, Size::Small, 100)
    } else {
        (Size::Medium, Size::Big, 1)
    };
    let joining = Churn {
        size: medium,
        seed,
        sessions: 50_000 / divisor,
        joining_s: 0.5,
        replaced: 0,
        replacing_s: 0.0,
        sized: false,
        duration_s: 2.5,
    };
    let replacing = Churn {
        replaced: 10_000 / divisor,
        replacing_s: 0.2,
        ..joining
    };
    let sized = Churn {
        sized: true,
        ..joining
    };
    let flooding = Churn {
        size: big,
        sessions: 180_000 / divisor,
        joining_s: 1.0,
        duration_s: 3.0,
        ..joining
    };
    [("2a", replacing), ("2b", sized), ("2c", flooding)]
}

pub(super) fn run(bench: &mut Bench, seed: u64) -> Result<Vec<Variation>> {
    let variations = variations(bench.options.quick, seed);
    let run = |(name, churn): (&'static str, Churn)| {
        let trials = Protocol::ALL.map(|protocol| Trial {
            variation: name,
            churn: &churn,
            protocol,
        });
        let runs = bench.run_all(&format!("Experiment {name}"), &trials)?;
        Ok(Variation { name, churn, runs })
    };
    variations.into_iter().map(run).collect()
}

pub(super) fn add_to(report: &mut Report, variations: &[Variation]) {
    report.page.heading("Experiment 2").paragraph(
        "Lines are means, and the dotted ones the 10th and 90th percentiles. The paper's other two \
         rivals, PIQI-RCP and BFYZ, are missing for want of their full descriptions.",
    );
    for variation in variations {
        let page = &mut report.page;
        match variation.name {
            "2a" => page
                .heading("2a: sessions join, then a fifth are replaced")
                .plot("figure10", errors("Figure 10", variation)),
            "2b" => {
                let title = "Figure 11: the longest queue";
                let queues = over_time(title, "Queue (ms)", variation, |s| s.queue_s * 1e3);
                page.heading("2b: sessions of a fixed size")
                    .plot("figure11", queues)
            }
            _ => {
                let title = "Figure 13: control traffic (RCP's rides in the data)";
                let packets = over_time(title, "Packets (million/s)", variation, |s| {
                    s.control_packets_per_s / 1e6
                });
                page.heading("2c: a flood of sessions")
                    .plot("figure12", errors("Figure 12", variation))
                    .plot("figure13", packets)
            }
        };
        let title = format!("Experiment {}: errors and queues", variation.name);
        report.headline(&title, table(variation));
    }
}

fn over_time(title: &str, label: &str, variation: &Variation, value: fn(&Sample) -> f64) -> Chart {
    let mut chart = Chart::new(title, "Time (s)", label);
    for (protocol, samples) in variation.by_protocol() {
        chart.add(Series::line(
            protocol.name(),
            samples.iter().map(|s| (s.time_s, value(s))),
        ));
    }
    chart
}

/// A row for each protocol, since their errors differ too much to share an axis.
fn errors(figure: &str, variation: &Variation) -> Figure {
    let mut charts = Vec::new();
    for (colour, (protocol, samples)) in variation.by_protocol().enumerate() {
        for (place, error) in ERRORS {
            let line = |part: fn(Spread) -> f64| {
                let points = samples
                    .iter()
                    .filter_map(|s| Some((s.time_s, 100.0 * part(error(s)?))));
                Series::line("", points).colour(colour)
            };
            let title = format!("{figure}: {} at {place}", protocol.name());
            let chart = Chart::new(title, "Time (s)", "Error (%)").with(line(|spread| spread.mean));
            charts.push(
                chart
                    .with(line(|s| s.p10).pattern(2))
                    .with(line(|s| s.p90).pattern(2)),
            );
        }
    }
    Figure::grid(ERRORS.len(), charts)
}

fn table(variation: &Variation) -> Table {
    let mut table = Table::new([
        "protocol",
        "highest mean error at sources",
        "at bottlenecks",
        "last mean error at sources",
        "at bottlenecks",
        "longest queue",
        "silent after the last join",
    ]);
    for (protocol, samples) in variation.by_protocol() {
        let means = |error: Error| samples.iter().filter_map(move |s| Some(error(s)?.mean));
        let highest =
            ERRORS.map(|(_, error)| Table::cell(means(error).reduce(f64::max), show_share));
        let last = ERRORS.map(|(_, error)| Table::cell(means(error).next_back(), show_share));
        let queue_s = samples.iter().map(|sample| sample.queue_s).reduce(f64::max);
        let talked = samples
            .iter()
            .rposition(|sample| sample.control_packets_per_s > 0.0);
        let silent_s = talked
            .filter(|at| at + 1 < samples.len())
            .map(|at| samples[at].time_s - variation.churn.steady_s());
        let times = [queue_s, silent_s].map(|time_s| Table::cell(time_s, show_time));
        table.row(
            [protocol.name().to_owned()]
                .iter()
                .chain(&highest)
                .chain(&last)
                .chain(&times),
        );
    }
    table
}
