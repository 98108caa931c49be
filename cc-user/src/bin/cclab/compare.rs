//! `cclab compare` and `cclab report`: errors and plots from stored results.

use std::path::{Path, PathBuf};

use cc_model::{
    Outcome,
    metrics::Difference,
    refuse,
    store::{self, Claim, Inputs, Kind, Replace},
};
use cclab::report::{self, Labelled};
use serde_json::json;

use crate::{
    destination::{self, Destination},
    output::Output,
};

#[derive(Debug, clap::Args)]
pub struct CompareArgs {
    /// Result folders; errors are against the first. A run alone is set beside its prediction
    #[arg(required = true, value_name = "RESULT")]
    results: Vec<PathBuf>,
    #[command(flatten)]
    destination: Destination,
}

#[derive(Debug, clap::Args)]
pub struct ReportArgs {
    /// A result folder; its report is redrawn in place unless -o names another
    result: PathBuf,
    #[command(flatten)]
    destination: Destination,
}

/// A stored result, with a warning for each of its series that is not whole.
pub fn read(path: &Path) -> anyhow::Result<Outcome> {
    let mut outcome = store::read(path)?;
    for gap in store::gaps(path, &outcome) {
        log::warn!("{gap}");
        outcome.summary.warnings.push(gap);
    }
    Ok(outcome)
}

/// A stored result, and the prediction that `run` stored with it.
fn with_prediction(path: &Path) -> anyhow::Result<Vec<(String, Outcome)>> {
    let predicted = Some(store::folder_of(path).join(store::PREDICTED))
        .filter(|folder| folder.join(store::SUMMARY).exists());
    let read = |folder: &Path| -> anyhow::Result<_> {
        let outcome = read(folder)?;
        Ok((destination::label(&outcome).to_owned(), outcome))
    };
    [Some(path), predicted.as_deref()]
        .into_iter()
        .flatten()
        .map(read)
        .collect()
}

fn labelled(results: &[(String, Outcome)]) -> Vec<Labelled<'_>> {
    results
        .iter()
        .map(|(label, outcome)| (label.as_str(), outcome))
        .collect()
}

fn text(results: &[Labelled]) -> String {
    let summaries: Vec<_> = results
        .iter()
        .map(|(label, outcome)| (*label, &outcome.summary))
        .collect();
    match summaries[..] {
        [(_, only)] => report::summary_text(only),
        _ => report::comparison_text(&summaries),
    }
}

pub fn compare(args: CompareArgs, output: Output) -> anyhow::Result<()> {
    let inputs = args
        .results
        .iter()
        .fold(Inputs::default(), |inputs, path| inputs.result(path));
    args.destination.claim_or_number("comparison", inputs)?;
    let results = match &args.results[..] {
        [only] => with_prediction(only)?,
        paths => {
            let read =
                |path: &PathBuf| Ok((store::folder_of(path).display().to_string(), read(path)?));
            paths.iter().map(read).collect::<anyhow::Result<_>>()?
        }
    };
    let results = labelled(&results);
    let [(first_label, first), others @ ..] = &results[..] else {
        refuse!("name the results to compare");
    };
    if others.is_empty() {
        refuse!(
            "{} holds no prediction; name a second result to compare it with",
            args.results[0].display()
        );
    }
    for (label, other) in others {
        let counts = (other.summary.flows.len(), first.summary.flows.len());
        if counts.0 != counts.1 {
            log::warn!(
                "{label} has {} flows and {first_label} has {}; the table pairs them in order",
                counts.0,
                counts.1
            );
        }
    }

    let document = json!({
        "names": results.iter().map(|(label, _)| label).collect::<Vec<_>>(),
        "results": results.iter().map(|(_, outcome)| &outcome.summary).collect::<Vec<_>>(),
        "errors": others.iter().map(|(_, other)| Difference::between(&other.summary, &first.summary)).collect::<Vec<_>>(),
    });
    output.print(&document, || text(&results))?;
    args.destination.write(|folder| {
        std::fs::write(
            folder.join("comparison.json"),
            serde_json::to_string_pretty(&document)?,
        )?;
        report::write_report(folder, &results)?;
        Ok(())
    })
}

pub fn report(args: ReportArgs, output: Output) -> anyhow::Result<()> {
    let folder = store::folder_of(&args.result);
    let inputs = Inputs::default().result(folder);
    let elsewhere = args
        .destination
        .folder
        .as_ref()
        .is_some_and(|other| other.canonicalize().ok() != folder.canonicalize().ok());
    store::read_summary(folder)?;
    // It is claimed before it is read, so that the report is of the result that stays there.
    let in_place = if elsewhere {
        args.destination.claim(inputs)?;
        None
    } else {
        let mut terms = destination::terms(Kind::Result, Replace::EarlierResult, inputs);
        terms.report_only = true;
        Some(destination::claim(folder, terms)?)
    };
    let results = with_prediction(&args.result)?;
    let results = labelled(&results);
    match in_place {
        Some(claim) => {
            redraw(&claim, &results).map_err(|error| destination::explain(error, folder))?
        }
        None => args
            .destination
            .write(|draft| Ok(report::write_report(draft, &results).map(drop)?))?,
    }
    output.print(&results[0].1.summary, || text(&results))
}

fn redraw(claim: &Claim, results: &[Labelled]) -> Result<(), store::Error> {
    report::write_report(claim.draft(), results)?;
    claim.publish()?;
    log::info!("wrote {}", claim.folder().join("report.html").display());
    Ok(())
}
