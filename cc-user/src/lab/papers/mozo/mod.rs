//! Figures 7 to 13 of Mozo et al., "A distributed and quiescent max-min fair algorithm for network
//! congestion control".

mod churn;
mod claims;
mod convergence;

use cc_core::{Doing, Result};

use self::claims::Experiments;
use super::{bench::Bench, report::Report, source::Source};

const SEED: u64 = 1;

pub(super) fn reproduce(mut bench: Bench) -> Result<Report> {
    let found = Experiments {
        points: convergence::run(&mut bench, SEED)?,
        variations: churn::run(&mut bench, SEED)?,
    };
    if found.points.iter().any(|point| !point.end.agrees) {
        let warning = "B-Neck fell silent at other rates than the centralized ones.";
        bench.warnings.push(warning.to_owned());
    }
    let draft = bench.shelf.draft();
    convergence::write_csv(draft, &found.points).doing("write the figures")?;
    for variation in &found.variations {
        variation.write_csv(draft).doing("write the figures")?;
    }

    let mut report = bench.into_report();
    report.judge(&claims::claims(), &found, &[Source::Protocols]);
    convergence::add_to(&mut report, &found.points);
    churn::add_to(&mut report, &found.variations);
    Ok(report)
}
