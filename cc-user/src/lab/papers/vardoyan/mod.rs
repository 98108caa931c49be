//! Figures 3 to 8 of Vardoyan, Hollot and Towsley, on the model, NHPL, the simulator and sockets.

mod case;
mod claims;

use std::{io, path::Path};

use cc_core::{
    Doing, Result,
    units::{show_number, show_share, show_time},
};
use cc_model::analyze::{self, Stability, mwli};

use self::{
    case::{Case, FIGURES, Run},
    claims::Runs,
};
use super::{bench::Bench, report::Report, source::Source};
use crate::{
    lab::analysis::{guide, map_chart, mwli_trajectory},
    report::{Chart, Figure, Series, Table},
};

const SOURCES: [Source; 4] = [
    Source::MwliModel,
    Source::Nhpl,
    Source::Simulator,
    Source::Sockets,
];

pub(super) fn reproduce(mut bench: Bench) -> Result<Report> {
    let (shelf, options) = (bench.shelf, bench.options);
    let is_wanted = |source: &Source| *source != Source::Sockets || options.sockets.is_some();
    let sources = Vec::from_iter(SOURCES.into_iter().filter(is_wanted));
    let mut runs = Runs::default();
    // Sockets first, so that a missing privilege shows at once.
    for &source in sources.iter().rev() {
        for case in FIGURES.iter().flat_map(|(_, _, cases)| *cases) {
            runs.all.extend(case.run(source, &mut bench)?);
        }
    }
    runs.all
        .sort_by(|a, b| (&a.case, a.source).cmp(&(&b.case, b.source)));
    bench.progress.begin("assessing stability");
    let mut theories = Vec::new();
    for (number, _, cases) in FIGURES {
        theories.push(theory(number, &cases[0], options.quick)?);
        if let (6, Some(Some(theory))) = (number, theories.last()) {
            runs.norms = theory
                .trajectory
                .iter()
                .map(|it| (it.norm, it.bound))
                .collect();
        }
    }
    for run in runs.all.iter().filter(|run| !run.valid) {
        let (case, on) = (&run.case, run.source.label());
        bench.warnings.push(format!(
            "The run of {case} on {on} is invalid, and decides no claim."
        ));
    }
    write_csv(shelf.draft(), &runs.all).doing("write the figures")?;

    let mut report = bench.into_report();
    report.judge(&claims::claims(), &runs, &sources);
    report.page.paragraph(
        "Each line is the mean window of a run's flows. The swing is its range after the warm-up, \
         over its mean. Simulated and real flows begin with slow start, and have a buffer.",
    );
    for (figure, theory) in FIGURES.into_iter().zip(theories) {
        add_figure(&mut report, figure, &runs.all, theory)?;
    }
    Ok(report)
}

/// What a figure claims beyond its windows: a criterion, a map of initial conditions, or a bound.
fn theory(number: u32, case: &Case, quick: bool) -> Result<Option<Box<mwli::Stability>>> {
    if ![3, 5, 6].contains(&number) {
        return Ok(None);
    }
    Ok(
        match analyze::assess_stability(&case.load()?, number == 5 && !quick)? {
            Stability::Mwli(theory) => Some(theory),
            Stability::Bbr(_) => None,
        },
    )
}

fn add_figure(
    report: &mut Report,
    (number, caption, cases): (u32, &str, &[Case]),
    runs: &[Run],
    theory: Option<Box<mwli::Stability>>,
) -> Result<()> {
    let is_own = |run: &&Run| cases.iter().any(|case| case.name == run.case);
    let own = Vec::from_iter(runs.iter().filter(is_own));
    let charts = cases.iter().map(|case| chart(case, &own));
    let figure = Figure::grid(cases.len().min(2), charts.collect::<Result<Vec<_>>>()?);
    let name = format!("figure-{number}");
    report
        .page
        .heading(&format!("Figure {number}: {caption}"))
        .plot(&name, figure);
    report.headline(
        &format!("Windows and losses in Figure {number}"),
        table(&own),
    );
    let page = &mut report.page;
    for run in own {
        for warning in &run.warnings {
            page.warning(&format!("{}, {}: {warning}", run.case, run.source.label()));
        }
    }
    if let Some(theory) = theory {
        page.paragraph(&theory.explanation.meaning.join(" "));
        if let Some(map) = &theory.map {
            page.plot("figure-5-map", map_chart(map));
        }
        if number == 6 {
            page.plot("figure-6-bound", mwli_trajectory(&theory));
        }
    }
    Ok(())
}

fn colour(source: Source) -> usize {
    SOURCES.iter().take_while(|it| **it != source).count()
}

fn chart(case: &Case, runs: &[&Run]) -> Result<Chart> {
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
            Series::line(run.source.label(), run.windows.iter().copied())
                .colour(colour(run.source)),
        );
    }
    if let Some(model) = runs.first() {
        let level_pkt = model.fixed_cwnd_pkt;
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
            run.case.clone(),
            run.source.label().to_owned(),
            show_time(run.to_s) + if run.valid { "" } else { " (invalid)" },
            format!("{} pkt", show_number(run.mean_pkt())),
            show_share(run.mean_pkt() / run.fixed_cwnd_pkt),
            show_share(run.swing()),
            Table::cell(run.loss_interval_s, show_time),
            show_time(run.fixed_since_loss_s),
        ]);
    }
    table
}

fn write_csv(folder: &Path, runs: &[Run]) -> io::Result<()> {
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
        let case = &run.case;
        let name = match run.source {
            Source::Sockets => "Linux",
            other => other.label(),
        };
        let measured = (
            run.from_s,
            run.to_s,
            run.mean_pkt(),
            run.swing(),
            run.loss_interval_s,
        );
        figures.serialize((
            case,
            name,
            run.valid,
            measured,
            run.fixed_cwnd_pkt,
            run.fixed_since_loss_s,
        ))?;
        run.windows
            .iter()
            .try_for_each(|point| windows.serialize((case, name, point)))?;
    }
    figures.flush()?;
    windows.flush()
}
