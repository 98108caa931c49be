//! Figures 3 to 8 of Vardoyan, Hollot and Towsley, on the model, NHPL, the simulator and sockets.

mod case;

use std::path::Path;

use case::{Case, Run, Source};
use cc_core::units::{show_number, show_share, show_time};
use cc_model::analyze::{self, Stability};
use cclab::report::{Chart, Figure, Page, Series, Table};

use super::{stability, summary::guide};

/// `[number, caption, (scenario, seconds on real sockets)...]`. What has no time on sockets is
/// faster than the link emulator, or depends on an initial state that a socket cannot be given.
macro_rules! figures {
    ($([$number:literal, $caption:literal, $(($name:literal, $socket_s:expr)),+]),+ $(,)?) => {
        [$(($number, $caption, &[$(Case {
            name: $name,
            scenario: include_str!(concat!("../../../../../../testbed/scenarios/vardoyan/", $name, ".toml")),
            socket_s: $socket_s,
        }),+])),+]
    };
}

const FIGURES: [(u32, &str, &[Case]); 6] = figures![
    [
        3,
        "H-TCP and RTT scaling",
        ("fig3a", Some(18.0)),
        ("fig3b", Some(18.0)),
        ("fig3c", None)
    ],
    [
        4,
        "CUBIC with one flow and with twenty",
        ("fig4a", None),
        ("fig4b", None),
        ("fig4c", None),
        ("fig4d", None)
    ],
    [
        5,
        "CUBIC's initial conditions",
        ("fig5a", None),
        ("fig5b", None)
    ],
    [6, "CUBIC's convergence", ("fig6", Some(24.0))],
    [
        7,
        "H-TCP behind a PI queue",
        ("fig7a", Some(18.0)),
        ("fig7b", None),
        ("fig7c", None),
        ("fig7d", None)
    ],
    [8, "H-TCP behind a PI queue at 4 Gbit/s", ("fig8", None)],
];

/// Writes plots, CSV files and `report.html` into `folder`. With `quick`, runs are too short to
/// show anything but that they work.
pub fn reproduce(folder: &Path, quick: bool, sockets: bool) -> anyhow::Result<()> {
    let cases = || FIGURES.iter().flat_map(|(_, _, cases)| *cases);
    // Sockets first, so that a missing privilege shows at once.
    let sources = [
        Source::Sockets,
        Source::Model,
        Source::Nhpl,
        Source::Simulator,
    ];
    let mut runs = Vec::new();
    for source in sources
        .into_iter()
        .filter(|source| sockets || *source != Source::Sockets)
    {
        for case in cases() {
            runs.extend(case.run(source, quick)?);
        }
    }
    runs.sort_by_key(|run| (run.case, run.source));
    write_csv(folder, &runs)?;

    let mut page =
        Page::new("Vardoyan et al.: Towards Stability Analysis of Data Transport Mechanisms");
    if quick {
        page.warning(
            "This is the quick form. Its runs are too short to bear on the paper's claims.",
        );
    }
    page.paragraph(
        "Each line is the mean window of a run's flows. The swing is its range after the warm-up, over \
         its mean. Simulated and real flows begin with slow start, and have a buffer.",
    );
    for (number, caption, cases) in FIGURES {
        let own: Vec<&Run> = runs
            .iter()
            .filter(|run| cases.iter().any(|case| case.name == run.case))
            .collect();
        let charts = cases
            .iter()
            .map(|case| chart(case, &own))
            .collect::<anyhow::Result<Vec<_>>>()?;
        page.heading(&format!("Figure {number}: {caption}"));
        page.plot(
            &format!("figure-{number}"),
            Figure::grid(cases.len().min(2), charts),
        );
        page.table(&table(&own));
        for warning in own.iter().flat_map(|run| &run.warnings) {
            page.warning(warning);
        }
        add_stability(&mut page, number, &cases[0], quick)?;
    }
    page.write(folder)?;
    Ok(())
}

/// What the figure claims beyond its windows: a map of initial conditions, a bound, or a criterion.
fn add_stability(page: &mut Page, number: u32, case: &Case, quick: bool) -> anyhow::Result<()> {
    if ![3, 5, 6].contains(&number) {
        return Ok(());
    }
    if let Stability::Mwli(answer) =
        analyze::assess_stability(&case.load()?, number == 5 && !quick)?
    {
        page.paragraph(&answer.explanation.meaning.join(" "));
        if let Some(map) = &answer.map {
            page.plot("figure-5-map", stability::map_chart(map));
        }
        if number == 6 {
            page.plot("figure-6-bound", stability::mwli_trajectory(&answer));
        }
    }
    Ok(())
}

fn chart(case: &Case, runs: &[&Run]) -> anyhow::Result<Chart> {
    let title = case.load()?.title.clone().unwrap_or_default();
    let mut chart = Chart::new(title, "Time (s)", "Window (packets)");
    let runs: Vec<&Run> = runs
        .iter()
        .copied()
        .filter(|run| run.case == case.name)
        .collect();
    // The model last, on top.
    for run in runs.iter().rev() {
        chart.add(
            Series::line(run.source.name(), run.windows.iter().copied())
                .colour(run.source as usize),
        );
    }
    if let Some(model) = runs.first() {
        let level_pkt = model.fixed_point.cwnd_pkt;
        chart.add(guide("fixed point", model.to_s, level_pkt));
        // Slow start overshoots far beyond what the figure is about.
        let ratios = runs
            .iter()
            .flat_map(|run| run.settled().map(|window| window / level_pkt));
        let (low, high) = ratios.fold((0.75, 1.05), |(low, high), ratio| {
            (ratio.min(low), ratio.max(high))
        });
        chart = chart.y_range(0.9 * low * level_pkt..1.05 * high * level_pkt);
    }
    Ok(chart)
}

fn table(runs: &[&Run]) -> Table {
    let mut table = Table::new([
        "scenario",
        "on",
        "run",
        "mean window",
        "of the fixed point",
        "swing",
        "a loss every",
        "at the fixed point",
    ]);
    for run in runs {
        table.row([
            run.case.to_owned(),
            run.source.name().to_owned(),
            show_time(run.to_s),
            format!("{} pkt", show_number(run.mean_pkt())),
            show_share(run.mean_pkt() / run.fixed_point.cwnd_pkt),
            show_share(run.swing()),
            Table::cell(run.loss_interval_s, show_time),
            show_time(run.fixed_point.since_loss_s),
        ]);
    }
    table
}

fn write_csv(folder: &Path, runs: &[Run]) -> anyhow::Result<()> {
    let mut figures = csv::Writer::from_path(folder.join("figures.csv"))?;
    let mut windows = csv::Writer::from_path(folder.join("windows.csv"))?;
    figures.write_record([
        "scenario",
        "source",
        "valid",
        "from_s",
        "to_s",
        "cwnd_pkt",
        "swing",
        "loss_interval_s",
        "fixed_cwnd_pkt",
        "fixed_since_loss_s",
    ])?;
    windows.write_record(["scenario", "source", "time_s", "cwnd_pkt"])?;
    for run in runs {
        let (name, point) = (run.source.name(), run.fixed_point);
        let measured = (
            run.from_s,
            run.to_s,
            run.mean_pkt(),
            run.swing(),
            run.loss_interval_s,
        );
        figures.serialize((
            run.case,
            name,
            run.valid,
            measured,
            point.cwnd_pkt,
            point.since_loss_s,
        ))?;
        run.windows
            .iter()
            .try_for_each(|point| windows.serialize((run.case, name, point)))?;
    }
    figures.flush()?;
    Ok(windows.flush()?)
}
