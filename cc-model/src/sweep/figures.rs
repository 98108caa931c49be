//! The figures of a run, and their means over repeats.

use std::collections::HashSet;

use cc_core::{
    metrics::mean_and_ci95,
    summary::{FlowSummary, LinkSummary, Summary},
};

use super::{Folder, Plan};

/// One number that sums up a run.
#[derive(Clone, Debug)]
pub struct Metric {
    /// Its column in `sweep.csv`, where it is in SI units or a fraction.
    pub column: String,
    pub title: String,
    /// The unit for people, and how many of it make one of the column's.
    pub unit: (&'static str, f64),
    source: Source,
}

#[derive(Clone, Debug)]
enum Source {
    Run(fn(&Summary) -> Option<f64>),
    Link(fn(&LinkSummary) -> Option<f64>),
    Total(OfFlow),
    Mean(OfFlow),
    /// The part of the throughput that one algorithm's flows take.
    Share(String),
}

type OfFlow = fn(&FlowSummary) -> Option<f64>;

const PERCENT: (&str, f64) = ("%", 100.0);
const MS: (&str, f64) = ("ms", 1e3);
const MBIT: (&str, f64) = ("Mbit/s", 1e-6);

#[rustfmt::skip]
const COMMON: [(&str, &str, (&str, f64), Source); 10] = [
    ("jain", "Jain index", ("", 1.0), Source::Run(|run| run.jain)),
    ("utilization", "Utilization", PERCENT, Source::Link(|link| link.utilization)),
    ("loss", "Loss", PERCENT, Source::Link(|link| link.loss)),
    ("queue_occupancy", "Queue occupancy", PERCENT, Source::Link(|link| link.queue_occupancy)),
    ("queue_delay_s", "Queueing delay", MS, Source::Link(|link| link.queue_delay_s)),
    ("throughput_bps", "Total throughput", MBIT, Source::Total(|flow| flow.throughput_bps)),
    ("goodput_bps", "Total goodput", MBIT, Source::Total(|flow| flow.goodput_bps)),
    ("rtt_s", "Mean RTT", MS, Source::Mean(|flow| flow.rtt_s)),
    ("jitter_s", "Mean jitter", MS, Source::Mean(|flow| flow.jitter_s)),
    ("convergence_s", "Convergence time", ("s", 1.0), Source::Run(|run| run.convergence_s)),
];

impl Metric {
    /// The metrics of a sweep: the common ones, and a share for each algorithm with a rival.
    pub fn all(plan: &Plan) -> Vec<Self> {
        let common = COMMON.map(|(column, title, unit, source)| Self {
            column: column.to_owned(),
            title: title.to_owned(),
            unit,
            source,
        });
        let plain =
            |cca: &String| format!("share_{}", cca.replace(|c: char| !c.is_alphanumeric(), "_"));
        let columns = distinct(plan.rivals.iter().map(plain).collect(), &[]);
        let shares = plan.rivals.iter().zip(columns).map(|(cca, column)| Self {
            column,
            title: format!("Share of {cca}"),
            unit: PERCENT,
            source: Source::Share(cca.clone()),
        });
        common.into_iter().chain(shares).collect()
    }

    /// The title with the unit for people.
    pub fn label(&self) -> String {
        match self.unit.0 {
            "" => self.title.clone(),
            unit => format!("{} ({unit})", self.title),
        }
    }

    pub fn of(&self, run: &Summary) -> Option<f64> {
        let all = || run.flows.iter();
        match &self.source {
            Source::Run(of) => of(run),
            Source::Link(of) => of(busiest_link(run)?),
            Source::Total(of) => total(all().filter_map(of)),
            Source::Mean(of) => mean(all().filter_map(of)),
            Source::Share(cca) => {
                let own = total(flows_of(run, cca).filter_map(|flow| flow.throughput_bps))?;
                let whole = total(all().filter_map(|flow| flow.throughput_bps))?;
                (whole > 0.0).then(|| own / whole)
            }
        }
    }
}

/// `names`, with `_2`, `_3` and so on after each that repeats an earlier one or is `reserved`.
pub(super) fn distinct(mut names: Vec<String>, reserved: &[&str]) -> Vec<String> {
    let mut taken: HashSet<String> = reserved.iter().map(|&name| name.to_owned()).collect();
    // Names that need no number are entered first, so that they all keep their spelling.
    let repeats: Vec<_> = names
        .iter_mut()
        .filter(|name| !taken.insert((*name).clone()))
        .collect();
    for name in repeats {
        let mut numbered = (2..usize::MAX).map(|number| format!("{name}_{number}"));
        *name = numbered
            .find(|name| taken.insert(name.clone()))
            .unwrap_or_default();
    }
    names
}

/// The link that stands for a run with several.
pub(super) fn busiest_link(run: &Summary) -> Option<&LinkSummary> {
    let load = |link: &LinkSummary| link.utilization.unwrap_or(0.0);
    run.links.iter().max_by(|a, b| load(a).total_cmp(&load(b)))
}

fn flows_of<'a>(run: &'a Summary, cca: &'a str) -> impl Iterator<Item = &'a FlowSummary> {
    run.flows
        .iter()
        .filter(move |flow| flow.cca.as_deref() == Some(cca))
}

fn total(values: impl Iterator<Item = f64>) -> Option<f64> {
    values.reduce(|sum, value| sum + value)
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    Some(mean_and_ci95(&values.collect::<Vec<_>>())?.0)
}

/// A mean over repeats.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub mean: f64,
    /// The half-width of its 95% confidence interval, if there were several.
    pub ci95: Option<f64>,
}

/// Where the flows of one algorithm ended up in one cell, as means over flows and repeats.
#[derive(Clone, Debug, PartialEq)]
pub struct OperatingPoint {
    pub engine: usize,
    pub cca: String,
    pub throughput_bps: f64,
    pub rtt_s: f64,
}

/// How far one engine's means lie from another's, over the cells that both have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Disagreement {
    pub cells: usize,
    pub mean_absolute: f64,
    /// The mean of the engine's value less the reference's.
    pub bias: f64,
    pub largest: f64,
    pub largest_in_cell: usize,
}

/// The means of a sweep's valid runs.
#[derive(Clone, Debug)]
pub struct Means {
    pub metrics: Vec<Metric>,
    pub operating_points: Vec<OperatingPoint>,
    cells: usize,
    /// By engine and cell, then by metric; empty where no run was valid.
    estimates: Vec<Vec<Option<Estimate>>>,
}

impl Means {
    pub fn of(folder: &Folder) -> Self {
        let plan = folder.plan();
        let mut means = Self {
            metrics: Metric::all(plan),
            operating_points: Vec::new(),
            cells: plan.cells(),
            estimates: vec![Vec::new(); plan.engines.len() * plan.cells()],
        };
        for repeats in plan
            .runs
            .chunk_by(|a, b| (a.engine, a.cell) == (b.engine, b.cell))
        {
            let runs = repeats.iter().filter_map(|run| folder.get(run)?.summary);
            let runs: Vec<Summary> = runs.filter(|run| run.valid).collect();
            means.add(repeats[0].engine, repeats[0].cell, &runs);
        }
        means
    }

    fn add(&mut self, engine: usize, cell: usize, runs: &[Summary]) {
        let estimate = |metric: &Metric| {
            let values: Vec<f64> = runs.iter().filter_map(|run| metric.of(run)).collect();
            mean_and_ci95(&values).map(|(mean, ci95)| Estimate { mean, ci95 })
        };
        self.estimates[engine * self.cells + cell] = self.metrics.iter().map(estimate).collect();

        let flows = runs.iter().flat_map(|run| &run.flows);
        let ccas: std::collections::BTreeSet<_> =
            flows.filter_map(|flow| flow.cca.as_ref()).collect();
        self.operating_points
            .extend(ccas.into_iter().filter_map(|cca| {
                let over_flows = |of: OfFlow| {
                    mean(
                        runs.iter()
                            .flat_map(|run| flows_of(run, cca))
                            .filter_map(of),
                    )
                };
                Some(OperatingPoint {
                    engine,
                    cca: cca.clone(),
                    throughput_bps: over_flows(|flow| flow.throughput_bps)?,
                    rtt_s: over_flows(|flow| flow.rtt_s)?,
                })
            }));
    }

    /// The mean of metric number `metric`; `None` if no valid run has it.
    pub fn get(&self, engine: usize, cell: usize, metric: usize) -> Option<Estimate> {
        *self
            .estimates
            .get(engine * self.cells + cell)?
            .get(metric)?
    }

    /// Compares `engine` with `reference` in `cells`.
    pub fn disagreement(
        &self,
        engine: usize,
        reference: usize,
        metric: usize,
        cells: impl Iterator<Item = usize>,
    ) -> Option<Disagreement> {
        let error = |cell| {
            let value = |engine| Some(self.get(engine, cell, metric)?.mean);
            Some((cell, value(engine)? - value(reference)?))
        };
        let errors: Vec<(usize, f64)> = cells.filter_map(error).collect();
        let largest = errors
            .iter()
            .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
        Some(Disagreement {
            cells: errors.len(),
            mean_absolute: mean(errors.iter().map(|(_, error)| error.abs()))?,
            bias: mean(errors.iter().map(|(_, error)| *error))?,
            largest: largest.1,
            largest_in_cell: largest.0,
        })
    }
}
