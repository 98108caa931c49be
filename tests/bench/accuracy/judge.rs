//! Mean absolute errors against a measured set: in all, per algorithm and per regime.

use std::collections::BTreeSet;

use cclab::report::Table;
use rayon::prelude::*;

use super::{
    errors::{distance, mean, measured, predicted},
    set::{self, Case},
};

/// How much of each metric counts as one unit of badness when cases are ranked.
const SCALES: [f64; 4] = [0.08, 0.015, 0.08, 0.008];

type Regime = (&'static str, fn(&Case) -> bool);

const REGIMES: [Regime; 9] = [
    ("drop-tail", |case| case.queue == "droptail"),
    ("linear RED", |case| case.queue != "droptail"),
    ("buffer under 1 BDP", |case| buffer_bdp(case) < 1.0),
    ("buffer of 1-3 BDP", |case| {
        (1.0..3.0).contains(&buffer_bdp(case))
    }),
    ("buffer over 3 BDP", |case| buffer_bdp(case) >= 3.0),
    ("1-4 flows", |case| case.ccas.len() <= 4),
    ("5 or more flows", |case| case.ccas.len() > 4),
    ("under 5 packets of BDP a flow", |case| {
        case.bdp_pkt() < 5.0 * case.ccas.len() as f64
    }),
    ("5 or more packets of BDP a flow", |case| {
        case.bdp_pkt() >= 5.0 * case.ccas.len() as f64
    }),
];

fn buffer_bdp(case: &Case) -> f64 {
    f64::from(case.buffer_pkt) / case.bdp_pkt()
}

pub fn run() -> anyhow::Result<()> {
    let mut paths = match std::env::var("ACCURACY_SET") {
        Ok(name) => vec![set::path(&name)],
        Err(_) => std::fs::read_dir(set::folder())?
            .map(|entry| Ok(entry?.path()))
            .collect::<std::io::Result<_>>()?,
    };
    paths.retain(|path| {
        path.extension()
            .is_some_and(|extension| extension == "jsonl")
    });
    paths.sort();
    let engines = std::env::var("ACCURACY_ON").unwrap_or("sim,linux".to_owned());
    for path in paths {
        let mut cases = set::read(&path)?;
        let drawn = cases.len();
        cases.retain(|case| !case.runs.is_empty());
        for engine in engines.split(',') {
            let name = path.file_stem().unwrap_or_default().display();
            println!(
                "{engine} against {name}: {} of {drawn} cases have valid runs",
                cases.len()
            );
            let predictions = cases.par_iter().map(|case| predicted(engine, case));
            judge(&cases, &predictions.collect::<anyhow::Result<Vec<_>>>()?);
        }
    }
    Ok(())
}

fn judge(cases: &[Case], predictions: &[[f64; 4]]) {
    let errors: Vec<_> = cases
        .iter()
        .zip(predictions)
        .map(|(case, got)| distance(measured(case), *got))
        .collect();
    let mut table = Table::new(["", "cases", "Jain", "loss", "occupancy", "utilization"]);
    let mut row = |name: &str, errors: Vec<[f64; 4]>| {
        if !errors.is_empty() {
            let count = errors.len().to_string();
            let means = mean(errors.into_iter()).map(|error| format!("{error:.4}"));
            table.row([name.to_owned(), count].into_iter().chain(means));
        }
    };
    let among = |chosen: &dyn Fn(&Case) -> bool| -> Vec<[f64; 4]> {
        cases
            .iter()
            .zip(&errors)
            .filter(|(case, _)| chosen(case))
            .map(|(_, error)| *error)
            .collect()
    };
    row("all", errors.clone());
    row(
        "Linux: one run against the others",
        cases
            .iter()
            .filter(|case| case.runs.len() > 1)
            .map(scatter)
            .collect(),
    );
    for cca in cases
        .iter()
        .flat_map(|case| &case.ccas)
        .collect::<BTreeSet<_>>()
    {
        row(
            &format!("with {cca}"),
            among(&|case| case.ccas.contains(cca)),
        );
    }
    for (name, chosen) in REGIMES {
        row(name, among(&chosen));
    }
    println!("{table}");

    let worst = std::env::var("ACCURACY_WORST")
        .ok()
        .and_then(|count| count.parse().ok())
        .unwrap_or(0);
    let badness = |at: &usize| {
        errors[*at]
            .iter()
            .zip(SCALES)
            .map(|(error, scale)| error / scale)
            .sum::<f64>()
    };
    let mut order: Vec<usize> = (0..cases.len()).collect();
    order.sort_by(|a, b| badness(b).total_cmp(&badness(a)));
    for at in order.into_iter().take(worst) {
        let case = &cases[at];
        println!(
            "line {}: {} Mbit/s, BDP {:.0}, buffer {} {}, {} flows of {:?}\n  measured {:.3?} predicted {:.3?}",
            at + 1,
            case.mbps,
            case.bdp_pkt(),
            case.buffer_pkt,
            case.queue,
            case.ccas.len(),
            case.ccas.iter().collect::<BTreeSet<_>>(),
            measured(case),
            predictions[at]
        );
    }
}

/// How well the other runs of a case predict each of its runs.
fn scatter(case: &Case) -> [f64; 4] {
    let others = |at: usize| {
        case.runs
            .iter()
            .enumerate()
            .filter(move |(other, _)| *other != at)
            .map(|(_, run)| run.metrics())
    };
    mean(
        case.runs
            .iter()
            .enumerate()
            .map(|(at, run)| distance(run.metrics(), mean(others(at)))),
    )
}
