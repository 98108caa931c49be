//! Holds the simulator and the model to the errors that `docs/accuracy.md` publishes.

mod errors;
#[expect(dead_code, reason = "the benchmarks also write sets")]
mod set;

use rayon::prelude::*;

const METRICS: [&str; 4] = ["Jain", "loss", "occupancy", "utilization"];
/// Runs are chaotic, so a harmless change draws every case's error anew. The mean of 48 errors
/// whose spread is about their size has a standard error of 15%, and this allows twice that.
const MARGIN: f64 = 1.3;

fn assert_as_published(engine: &str, published: [f64; 4]) -> anyhow::Result<()> {
    let cases = set::read(&set::path("random-2026"))?;
    assert_eq!(cases.len(), 48);
    let each = cases.par_iter().map(|case| {
        let predicted = errors::predicted(engine, case)?;
        Ok(errors::distance(errors::measured(case), predicted))
    });
    let means = errors::mean(each.collect::<anyhow::Result<Vec<_>>>()?.into_iter());
    println!("{engine}: {means:.4?}");
    for ((metric, error), published) in METRICS.into_iter().zip(means).zip(published) {
        assert!(
            error <= MARGIN * published,
            "{engine}'s error in {metric} is {error:.4}, and {published} is published"
        );
    }
    Ok(())
}

#[test]
fn the_model_is_as_accurate_as_published() -> anyhow::Result<()> {
    assert_as_published("linux", [0.041, 0.0043, 0.015, 0.0010])
}

#[test]
fn the_simulator_is_as_accurate_as_published() -> anyhow::Result<()> {
    assert_as_published("sim", [0.030, 0.0037, 0.013, 0.0007])
}
