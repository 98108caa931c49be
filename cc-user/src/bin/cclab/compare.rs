//! `cclab compare` and `cclab report`: errors and plots from stored results.

use std::path::PathBuf;

use cc_core::{
    fail,
    store::{self, Inputs},
};
use cclab::{
    lab::{self, Comparison},
    report,
};

use crate::{destination::Destination, output::Output};

#[derive(Debug, clap::Args)]
pub(crate) struct CompareArgs {
    /// Result folders; errors are against the first. A run alone is set beside its prediction
    #[arg(required = true, value_name = "RESULT")]
    results: Vec<PathBuf>,
    #[command(flatten)]
    destination: Destination,
}

#[derive(Debug, clap::Args)]
pub(crate) struct ReportArgs {
    /// A result folder; its report is redrawn in place unless -o names another
    result: PathBuf,
    #[command(flatten)]
    destination: Destination,
}

pub(crate) fn compare(args: CompareArgs, output: Output) -> anyhow::Result<()> {
    let inputs = args
        .results
        .iter()
        .fold(Inputs::default(), |inputs, path| inputs.result(path));
    let destination = args.destination.claim_or_number("comparison", inputs)?;
    let comparison = match &args.results[..] {
        [only] => Comparison::load_with_prediction(only)?,
        paths => Comparison::load(paths)?,
    };
    if let ([only], [_]) = (&args.results[..], &comparison.results()[..]) {
        fail!(
            Invalid,
            "{} holds no prediction", only.display();
            "name a second result to compare it with"
        );
    }
    output.print(&comparison, || comparison.to_string())?;
    Ok(destination.write(|draft| comparison.write(draft))?)
}

pub(crate) fn report(args: ReportArgs, output: Output) -> anyhow::Result<()> {
    let folder = store::folder_of(&args.result);
    store::read_summary(folder)?;
    let is_elsewhere = |other: &PathBuf| other.canonicalize().ok() != folder.canonicalize().ok();
    // It is claimed before it is read, so that the report is of the result that stays there.
    let in_place;
    let destination = if args.destination.folder.as_ref().is_some_and(is_elsewhere) {
        args.destination
            .claim_or_number("report", Inputs::default().result(folder))?
    } else {
        in_place = lab::Destination::for_report(folder)?;
        &in_place
    };
    let comparison = Comparison::load_with_prediction(&args.result)?;
    let results = comparison.results();
    destination.write(|draft| report::write(draft, &results).map(drop))?;
    output.print(&results[0].1.summary, || comparison.to_string())
}
