//! A case's four metrics as measured and as predicted, and how far apart they are.

use anyhow::Context;
use cc_model::{fluid, scenario::Scenario};

use super::set::{Case, Run};

/// The simulator is judged as Linux is, by the mean of this many runs.
const SIMULATIONS: u64 = 3;

pub(crate) fn mean(rows: impl Iterator<Item = [f64; 4]>) -> [f64; 4] {
    let rows: Vec<_> = rows.collect();
    std::array::from_fn(|at| rows.iter().map(|row| row[at]).sum::<f64>() / rows.len() as f64)
}

pub(crate) fn distance(a: [f64; 4], b: [f64; 4]) -> [f64; 4] {
    std::array::from_fn(|at| (a[at] - b[at]).abs())
}

pub(crate) fn measured(case: &Case) -> [f64; 4] {
    mean(case.runs.iter().map(Run::metrics))
}

pub(crate) fn predicted(engine: &str, case: &Case) -> anyhow::Result<[f64; 4]> {
    let scenario = case.scenario()?;
    let outcomes = match engine {
        "sim" => (1..=SIMULATIONS)
            .map(|seed| {
                cc_model::sim::run(&Scenario {
                    seed,
                    ..scenario.clone()
                })
            })
            .collect::<Result<_, _>>()?,
        model => {
            let options = fluid::Options {
                model: model.parse()?,
                ..fluid::Options::default()
            };
            vec![fluid::predict(&scenario, &options)?]
        }
    };
    let runs: Option<Vec<Run>> = outcomes
        .iter()
        .map(|outcome| Run::of(&outcome.summary))
        .collect();
    Ok(mean(
        runs.context("a prediction lacks a metric")?
            .iter()
            .map(Run::metrics),
    ))
}
