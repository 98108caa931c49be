//! What a sweep leaves for people: its tables, its report and its closing words.

use std::{fs, io, path::Path};

use cc_core::{Result, units::show_number};
use cc_model::sweep::{
    self, Folder, Plan,
    figures::{Disagreement, Estimate, Means, Metric},
};

use super::{
    plots,
    tally::{EngineError, Tally},
};
use crate::{
    lab::{destination, names::ENGINES},
    report::{Page, Table},
};

/// The most rows of a table on the terminal, and in the report. `sweep.csv` has them all.
const TERMINAL_ROWS: usize = 60;
const PAGE_ROWS: usize = 1000;
/// The metrics that the terminal has room for, and that errors are broken down for.
const MAIN_METRICS: usize = 4;

/// Makes `folder` ready for runs.
pub(super) fn prepare(folder: &Folder, source: &str) -> Result<()> {
    let path = folder.path();
    if folder
        .begin(source)
        .map_err(|error| destination::naming(path, error))?
    {
        log::info!(
            "the sweep in {} has changed; only runs that are the same in both are reused",
            path.display()
        );
    }
    Ok(())
}

/// Writes the tables and the report from the points in `folder`.
pub(super) fn publish(folder: &Folder) -> Result<Tally> {
    let plan = folder.plan();
    let means = Means::of(folder);
    let errors = Errors {
        plan,
        means: &means,
        reference: reference(&plan.engines),
    };
    let mut tally = Tally::of(folder, |_| true);
    tally.errors = errors
        .all()
        .map(|(engine, metric, apart)| EngineError {
            engine: plan.engines[engine].clone(),
            metric: metric.column.clone(),
            scenarios: apart.cells,
            mean_absolute: apart.mean_absolute,
            bias: apart.bias,
            largest: apart.largest,
        })
        .collect();
    if plan.engines.len() * plan.cells() <= TERMINAL_ROWS {
        tally.tables = format!("{}\n", means_table(plan, &means, MAIN_METRICS));
    }
    if !tally.errors.is_empty() {
        tally.reference = Some(plan.engines[errors.reference].clone());
        tally.tables += &format!("{}\n{}\n", errors.heading(), errors.table(MAIN_METRICS));
    }

    let path = folder.path();
    let page = page(folder, &means, &errors, &tally);
    folder
        .publish(|draft| write(folder, &page, draft))
        .map_err(|error| {
            error.at(format_args!(
                "cannot write the report to {} (the runs are kept)",
                path.display()
            ))
        })?;
    log::info!(
        "wrote {} and {}",
        path.join("sweep.csv").display(),
        path.join("report.html").display()
    );
    Ok(tally)
}

/// Which of `names` the others are judged against: the closest to a real network.
fn reference(names: &[String]) -> usize {
    let position = |known: &&str| names.iter().position(|name| name == known);
    ENGINES.iter().find_map(position).unwrap_or(0)
}

fn write(folder: &Folder, page: &Page, draft: &Path) -> io::Result<()> {
    sweep::write_tables(folder, draft)?;
    fs::create_dir(draft.join("plots"))?;
    fs::rename(page.write(&draft.join("plots"))?, draft.join("report.html"))
}

fn page(folder: &Folder, means: &Means, errors: &Errors, tally: &Tally) -> Page {
    let plan = folder.plan();
    let mut page = Page::new(plan.title.as_deref().unwrap_or("Sweep"));
    page.paragraph(&format!(
        "{} Figures are means over valid repeats, and error bars are their 95% confidence \
         intervals. A link's figures are those of each run's busiest link. Made by cclab {}.",
        tally.counts(),
        env!("CARGO_PKG_VERSION")
    ));
    if !tally.troubles.is_empty() {
        let mut table = Table::new(["run", "what happened"]);
        tally.troubles.iter().for_each(|row| table.row(row));
        page.warning("Some runs are left out of the means. The first are listed here.")
            .table(&table);
    }
    if !tally.errors.is_empty() {
        page.heading(&errors.heading())
            .table(&errors.table(usize::MAX));
        for axis in
            (0..plan.axes.len()).filter(|&axis| plan.axes[axis].labels.len() <= TERMINAL_ROWS)
        {
            page.paragraph(&format!("Mean absolute error by {}:", plan.axes[axis].key));
            page.table(&errors.by_value(axis));
        }
    }
    plots::add(&mut page, plan, means);
    if plan.engines.len() * plan.cells() <= PAGE_ROWS {
        page.heading("Means")
            .table(&means_table(plan, means, usize::MAX));
    }
    if let Ok(source) = folder.source() {
        page.heading("Scenario").code(&source);
    }
    page
}

/// `value` in the unit of [`Metric::label`].
fn show(metric: &Metric, value: f64) -> String {
    show_number(value * metric.unit.1)
}

fn means_table(plan: &Plan, means: &Means, metrics: usize) -> Table {
    let metrics = || means.metrics.iter().enumerate().take(metrics);
    let keys = plan.axes.iter().map(|axis| axis.key.clone());
    let labels = metrics().map(|(_, metric)| metric.label());
    let mut table = Table::new(keys.chain(["engine".to_owned()]).chain(labels));
    for cell in 0..plan.cells() {
        for (engine, name) in plan.engines.iter().enumerate() {
            let figures = metrics().map(|(at, metric)| match means.get(engine, cell, at) {
                Some(Estimate {
                    mean,
                    ci95: Some(ci95),
                }) if ci95 > mean.abs() * 1e-4 => {
                    format!("{} ± {}", show(metric, mean), show(metric, ci95))
                }
                estimate => {
                    Table::cell(estimate.map(|known| known.mean), |mean| show(metric, mean))
                }
            });
            let values = plan
                .axes
                .iter()
                .zip(plan.place(cell))
                .map(|(axis, at)| axis.labels[at].clone());
            table.row(values.chain([name.clone()]).chain(figures));
        }
    }
    table.known_columns()
}

/// Each engine against the one that is closest to a real network.
struct Errors<'a> {
    plan: &'a Plan,
    means: &'a Means,
    reference: usize,
}

impl Errors<'_> {
    fn heading(&self) -> String {
        format!("Errors against {}", self.plan.engines[self.reference])
    }

    fn others(&self) -> impl Iterator<Item = usize> {
        (0..self.plan.engines.len()).filter(|&engine| engine != self.reference)
    }

    fn of_metrics(&self, count: usize) -> impl Iterator<Item = (usize, &Metric, Disagreement)> {
        self.others().flat_map(move |engine| {
            let metrics = self.means.metrics.iter().enumerate().take(count);
            metrics.filter_map(move |(at, metric)| {
                let apart =
                    self.means
                        .disagreement(engine, self.reference, at, 0..self.plan.cells())?;
                Some((engine, metric, apart))
            })
        })
    }

    fn all(&self) -> impl Iterator<Item = (usize, &Metric, Disagreement)> {
        self.of_metrics(usize::MAX)
    }

    fn table(&self, metrics: usize) -> Table {
        let mut table = Table::new([
            "engine",
            "metric",
            "scenarios",
            "mean absolute",
            "bias",
            "largest",
            "largest at",
        ]);
        for (engine, metric, apart) in self.of_metrics(metrics) {
            let place = self
                .plan
                .axes
                .iter()
                .zip(self.plan.place(apart.largest_in_cell));
            let place: Vec<&str> = place.map(|(axis, at)| axis.labels[at].as_str()).collect();
            table.row([
                self.plan.engines[engine].clone(),
                metric.label(),
                apart.cells.to_string(),
                show(metric, apart.mean_absolute),
                show(metric, apart.bias),
                show(metric, apart.largest),
                place.join(", "),
            ]);
        }
        table
    }

    fn by_value(&self, axis: usize) -> Table {
        let sweep::Axis { key, labels } = &self.plan.axes[axis];
        let metrics = || self.means.metrics.iter().enumerate().take(MAIN_METRICS);
        let heads = metrics().map(|(_, metric)| metric.label());
        let mut table = Table::new([key.clone(), "engine".to_owned()].into_iter().chain(heads));
        let mut cells = vec![Vec::new(); labels.len()];
        (0..self.plan.cells()).for_each(|cell| cells[self.plan.place(cell)[axis]].push(cell));
        for (label, cells) in labels.iter().zip(&cells) {
            for engine in self.others() {
                let errors = metrics().map(|(at, metric)| {
                    let apart =
                        self.means
                            .disagreement(engine, self.reference, at, cells.iter().copied());
                    Table::cell(apart.map(|apart| apart.mean_absolute), |error| {
                        show(metric, error)
                    })
                });
                table.row(
                    [label.clone(), self.plan.engines[engine].clone()]
                        .into_iter()
                        .chain(errors),
                );
            }
        }
        table.known_columns()
    }
}
