//! From a paper to its folder.

use std::path::Path;

use cc_core::{Remedy, Result, fail, progress::Progress};

use super::{
    bench::Bench, mozo, options::Options, paper::Paper, reproduction::Reproduction, scherrer,
    shelf::Shelf, shyamkumar, vardoyan, zhang,
};

/// Runs a paper's experiments, judges its claims, and writes `report.html` and `verdicts.md` into
/// `folder`. Runs are kept there as they end, so the same call resumes after an interruption.
///
/// A claim that does not hold is no error.
pub fn reproduce(
    paper: Paper,
    options: &Options,
    folder: &Path,
    progress: &mut dyn Progress,
) -> Result<Reproduction> {
    if paper == Paper::Mozo && options.sockets.is_some() {
        fail!(
            TooLarge,
            "that paper's networks are too large for sockets";
            "run a scenario with cca = \"bneck\" instead";
            Remedy::engine("netns")
        );
    }
    let shelf = Shelf::claim(folder, paper, options)?;
    let bench = Bench::new(paper, options, &shelf, progress);
    let report = match paper {
        Paper::Scherrer => scherrer::reproduce(bench),
        Paper::Zhang => zhang::reproduce(bench),
        Paper::Vardoyan => vardoyan::reproduce(bench),
        Paper::Shyamkumar => shyamkumar::reproduce(bench),
        Paper::Mozo => mozo::reproduce(bench),
    }?;
    let reproduction = report.write(shelf.draft())?;
    shelf.publish()?;
    Ok(reproduction)
}
