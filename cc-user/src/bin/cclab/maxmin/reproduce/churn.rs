//! Experiment 2: B-Neck and its rivals while sessions come and go (Figures 10 to 13).

use std::path::Path;

use cc_core::units::{show_share, show_time};
use cc_model::bneck::{
    Size,
    experiment::{Churn, Protocol, Sample, Spread},
};
use cclab::report::{Chart, Figure, Page, Series, Table};
use rayon::prelude::*;

use super::SEED;

/// Each protocol's samples, in the order of [`Protocol::ALL`].
type Runs = Vec<Vec<Sample>>;
type Error = fn(&Sample) -> Option<Spread>;

const ERRORS: [(&str, Error); 2] = [
    ("sources", |sample| sample.source_error),
    ("bottlenecks", |sample| sample.link_error),
];

/// Experiments 2a, 2b and 2c. The paper does not say how long they run.
fn variations(quick: bool) -> [Churn; 3] {
    let (medium, big, divisor) = if quick {
        (Size::Small, Size::Small, 100)
    } else {
        (Size::Medium, Size::Big, 1)
    };
    let joining = Churn {
        size: medium,
        seed: SEED,
        sessions: 50_000 / divisor,
        joining_s: 0.5,
        replaced: 0,
        replacing_s: 0.0,
        sized: false,
        duration_s: 2.5,
    };
    [
        Churn {
            replaced: 10_000 / divisor,
            replacing_s: 0.2,
            ..joining
        },
        Churn {
            sized: true,
            ..joining
        },
        Churn {
            size: big,
            sessions: 180_000 / divisor,
            joining_s: 1.0,
            duration_s: 3.0,
            ..joining
        },
    ]
}

pub fn add(page: &mut Page, folder: &Path, quick: bool) -> anyhow::Result<()> {
    let run = |name: &str, churn: &Churn| {
        log::info!("Experiment {name}, {} sessions", churn.sessions);
        let runs: Runs = Protocol::ALL
            .par_iter()
            .map(|&protocol| churn.run(protocol))
            .collect();
        write_csv(&folder.join(format!("experiment{name}.csv")), &runs).map(|()| runs)
    };
    let [replacing, sized, flooding] = variations(quick);
    page.heading("Experiment 2").paragraph(
        "Lines are means, and the dotted ones the 10th and 90th percentiles. The paper's other two \
         rivals, PIQI-RCP and BFYZ, are missing for want of their full descriptions.",
    );

    let runs = run("2a", &replacing)?;
    page.heading("2a: sessions join, then a fifth are replaced")
        .plot("figure10", errors("Figure 10", &runs))
        .table(&table(&replacing, &runs));

    let runs = run("2b", &sized)?;
    let queues = over_time("Figure 11: the longest queue", "Queue (ms)", &runs, |s| {
        s.queue_s * 1e3
    });
    page.heading("2b: sessions of a fixed size")
        .plot("figure11", queues)
        .table(&table(&sized, &runs));

    let runs = run("2c", &flooding)?;
    let title = "Figure 13: control traffic (RCP's rides in the data)";
    let packets = over_time(title, "Packets (million/s)", &runs, |s| {
        s.control_packets_per_s / 1e6
    });
    page.heading("2c: a flood of sessions")
        .plot("figure12", errors("Figure 12", &runs))
        .plot("figure13", packets)
        .table(&table(&flooding, &runs));
    Ok(())
}

fn over_time(title: &str, label: &str, runs: &Runs, value: fn(&Sample) -> f64) -> Chart {
    let mut chart = Chart::new(title, "Time (s)", label);
    for (protocol, samples) in Protocol::ALL.iter().zip(runs) {
        chart.add(Series::line(
            protocol.name(),
            samples.iter().map(|s| (s.time_s, value(s))),
        ));
    }
    chart
}

/// A row for each protocol, since their errors differ too much to share an axis.
fn errors(figure: &str, runs: &Runs) -> Figure {
    let mut charts = Vec::new();
    for (colour, (protocol, samples)) in Protocol::ALL.iter().zip(runs).enumerate() {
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

fn table(churn: &Churn, runs: &Runs) -> Table {
    let mut table = Table::new([
        "protocol",
        "highest mean error at sources",
        "at bottlenecks",
        "last mean error at sources",
        "at bottlenecks",
        "longest queue",
        "silent after the last join",
    ]);
    for (protocol, samples) in Protocol::ALL.iter().zip(runs) {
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
            .map(|at| samples[at].time_s - churn.steady_s());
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

fn write_csv(path: &Path, runs: &Runs) -> anyhow::Result<()> {
    let mut file = csv::Writer::from_path(path)?;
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
    for (protocol, samples) in Protocol::ALL.iter().zip(runs) {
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
    Ok(file.flush()?)
}
