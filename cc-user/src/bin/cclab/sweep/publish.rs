//! What a sweep leaves for people: its tables, its report and its closing words.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use cc_model::{
    sweep::{
        self, Folder, Plan, Shard,
        figures::{Disagreement, Estimate, Means, Metric},
    },
    units::show_number,
};
use cclab::report::{Page, Table};
use serde::Serialize;

use super::{Method, plots};
use crate::{destination, output::Output};

/// The most rows of a table on the terminal, and in the report. `sweep.csv` has them all.
const TERMINAL_ROWS: usize = 60;
const PAGE_ROWS: usize = 1000;
/// The metrics that the terminal has room for, and that errors are broken down for.
const MAIN_METRICS: usize = 4;

/// Makes `folder` ready for runs.
pub fn prepare(folder: &Folder, source: &str) -> Result<()> {
    let path = folder.path();
    if folder
        .begin(source)
        .map_err(|error| destination::explain(error, path))?
    {
        log::info!(
            "the sweep in {} has changed; only runs that are the same in both are reused",
            path.display()
        );
    }
    Ok(())
}

/// How the runs ended.
#[derive(Debug, Default, Serialize)]
pub struct Tally {
    folder: PathBuf,
    shard: Option<String>,
    runs: usize,
    valid: usize,
    invalid: usize,
    failed: usize,
    missing: usize,
    /// The engine that the others' errors are measured from.
    reference: Option<String>,
    errors: Vec<Error>,
    /// The first runs that are not valid, each with its reason.
    #[serde(skip)]
    troubles: Vec<[String; 2]>,
    #[serde(skip)]
    first_failure: Option<String>,
    #[serde(skip)]
    tables: String,
}

#[derive(Debug, Serialize)]
struct Error {
    engine: String,
    metric: String,
    scenarios: usize,
    mean_absolute: f64,
    bias: f64,
    largest: f64,
}

impl Tally {
    pub fn of_shard(folder: &Folder, shard: Shard) -> Self {
        Self {
            shard: Some(shard.to_string()),
            ..Self::of(folder, |at| shard.has(at))
        }
    }

    fn of(folder: &Folder, counts: impl Fn(usize) -> bool) -> Self {
        let plan = folder.plan();
        let mut tally = Self {
            folder: folder.path().to_owned(),
            ..Self::default()
        };
        for (_, run) in plan.runs.iter().enumerate().filter(|(at, _)| counts(*at)) {
            tally.runs += 1;
            let (count, why) = match folder.get(run).map(|record| (record.summary, record.error)) {
                Some((Some(summary), _)) if summary.valid => (&mut tally.valid, None),
                Some((Some(summary), _)) => (
                    &mut tally.invalid,
                    Some(format!("invalid: {}", summary.warnings.join("; "))),
                ),
                Some((None, error)) => {
                    let error = error.unwrap_or_default();
                    tally
                        .first_failure
                        .get_or_insert_with(|| format!("{}: {error}", plan.describe(run)));
                    (&mut tally.failed, Some(format!("failed: {error}")))
                }
                None => (&mut tally.missing, Some("missing".to_owned())),
            };
            *count += 1;
            if tally.troubles.len() < TERMINAL_ROWS {
                tally
                    .troubles
                    .extend(why.map(|why| [plan.describe(run), why]));
            }
        }
        tally
    }

    fn counts(&self) -> String {
        let others = [
            (self.invalid, "invalid"),
            (self.failed, "failed"),
            (self.missing, "missing"),
        ];
        let others = others.iter().filter(|(count, _)| *count > 0);
        let others: String = others
            .map(|(count, kind)| format!(", {count} {kind}"))
            .collect();
        format!("{} of {} runs are valid{others}.", self.valid, self.runs)
    }

    pub fn print(&self, output: Output) -> Result<()> {
        let mut text = self.tables.clone() + &self.counts();
        if self.invalid > 0 {
            text += " Means leave invalid runs out; the same command takes them again.";
        }
        if let Some(shard) = &self.shard {
            text +=
                &format!(" That was shard {shard}; when all are done, run `cclab sweep merge`.");
        }
        output.print(self, || text)
    }

    /// An error if any run failed.
    pub fn verdict(&self) -> Result<()> {
        let first = self.first_failure.as_deref().unwrap_or_default();
        ensure!(
            self.failed == 0,
            "{} of {} runs failed; the first is {first}",
            self.failed,
            self.runs
        );
        Ok(())
    }
}

/// Writes the tables and the report from the points in `folder`.
pub fn publish(folder: &Folder) -> Result<Tally> {
    let plan = folder.plan();
    let means = Means::of(folder);
    let errors = Errors {
        plan,
        means: &means,
        reference: Method::reference(&plan.engines),
    };
    let mut tally = Tally::of(folder, |_| true);
    tally.errors = errors
        .all()
        .map(|(engine, metric, apart)| Error {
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
        .with_context(|| {
            format!(
                "cannot write the report to {}; the runs are kept",
                path.display()
            )
        })?;
    log::info!(
        "wrote {} and {}",
        path.join("sweep.csv").display(),
        path.join("report.html").display()
    );
    Ok(tally)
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
