//! Results on disk: a folder of `summary.json`, `scenario.toml` and CSV files.
//!
//! A command takes a [`Claim`] on its folder before its work, and writes through it. That removes
//! or overwrites only files which the folder's ledger shows to be ours and unchanged.

mod claim;
mod gaps;
mod kind;
mod layout;
mod ledger;
#[doc(hidden)]
pub mod scratch;
mod sealed;
mod series;
mod terms;
mod unlisted;

use std::{io, os::unix::fs::MetadataExt, path::Path};

use crate::{
    Outcome, Result,
    algorithm::Registry,
    error,
    experiment::{Experiment, Reader},
    fail,
    summary::{FORMAT, Summary},
    text,
};

pub use claim::Claim;
pub(crate) use claim::split;
pub use gaps::gaps;
pub use kind::Kind;
use layout::{DOCUMENT_LIMIT_BYTES, SCENARIO};
pub use layout::{PREDICTED, SUMMARY, folder_of};
pub use scratch::abandon_drafts;
pub use sealed::write_sealed;
pub use series::{SeriesWriter, VariableWriter};
pub use terms::{Inputs, Replace, Terms};
#[doc(hidden)]
pub use unlisted::is_sweep_plan;

/// Writes `outcome` into `folder`, which should be the draft of a [`Claim`].
pub fn write(folder: &Path, outcome: &Outcome) -> io::Result<()> {
    std::fs::create_dir_all(folder)?;
    if let Some(experiment) = &outcome.experiment {
        write_scenario(folder, experiment)?;
    }
    series::write(folder, &outcome.trace)?;
    write_summary(folder, &outcome.summary)
}

/// Writes `summary.json` into `folder`.
pub fn write_summary(folder: &Path, summary: &Summary) -> io::Result<()> {
    std::fs::write(
        folder.join(SUMMARY),
        serde_json::to_string_pretty(summary)? + "\n",
    )
}

/// Writes `scenario.toml` into `folder`, with the traces that it needs, and returns its path.
pub fn write_scenario(folder: &Path, experiment: &Experiment) -> io::Result<std::path::PathBuf> {
    for (name, text) in experiment.trace_files() {
        std::fs::write(folder.join(name), text)?;
    }
    let path = folder.join(SCENARIO);
    std::fs::write(&path, experiment.to_toml())?;
    Ok(path)
}

/// Reads the result in `folder`.
pub fn read(folder: &Path) -> Result<Outcome> {
    read_with(folder, Registry::built_in())
}

/// Reads a result whose scenario may name the algorithms of `registry`.
pub fn read_with(folder: &Path, registry: &Registry) -> Result<Outcome> {
    let folder = folder_of(folder);
    // A summary is the first file to go when a result is replaced.
    let version = || {
        let file = folder.join(SUMMARY).metadata().ok()?;
        Some((file.ino(), file.modified().ok()))
    };
    let before = version();
    let outcome = read_files(folder, registry);
    if version() != before {
        fail!(Invalid, "{} was replaced while it was being read", folder.display(); "try again");
    }
    outcome
}

fn read_files(folder: &Path, registry: &Registry) -> Result<Outcome> {
    let summary = read_summary(folder)?;
    let path = folder.join(SCENARIO);
    let reader = Reader::new(registry)
        .allowing_no_flows()
        .with_limit(DOCUMENT_LIMIT_BYTES);
    let experiment = path.exists().then(|| reader.load(&path));
    Ok(Outcome {
        experiment: experiment.transpose()?,
        trace: series::read(folder, &summary)?,
        summary,
    })
}

/// Reads only the figures of the result in `folder`.
pub fn read_summary(folder: &Path) -> Result<Summary> {
    let path = folder.join(SUMMARY);
    if !path.is_file() {
        let error = error!(
            Invalid,
            "{} is not a result, which is a folder with a {SUMMARY}",
            folder.display()
        );
        return Err(match folder.is_file() {
            true => error
                .with_hint("importing a measurement file makes one")
                .with_remedy(crate::Remedy::Import),
            false => error,
        });
    }
    let damaged = |error| error!(Invalid, "{} is damaged: {error}", path.display());
    let document: serde_json::Value =
        serde_json::from_str(&text::read(&path, DOCUMENT_LIMIT_BYTES)?).map_err(damaged)?;
    match document["format"].as_u64() {
        None => fail!(
            Invalid,
            "{} has no `format` number, so cclab did not write it",
            path.display()
        ),
        Some(format) if format > FORMAT.into() => {
            fail!(
                Invalid,
                "{} has format {format}, and this cclab reads {FORMAT}", path.display();
                "upgrade it"
            )
        }
        Some(_) => serde_json::from_value(document).map_err(damaged),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trace::{Recorder, StateRow, Variable};

    fn outcome(folder: &Path) -> Outcome {
        std::fs::write(folder.join("lte"), "1\n3\n").unwrap();
        let text = "duration = '1s'\n[[link]]\nname = '-x'\ntrace = 'lte'\ndelay = '1ms'\n\
                    [[flow]]\nname = '=1+1,\"'\ncca = 'kernel:bbr'\ncount = 2";
        let experiment = Experiment::parse_at(text, folder).unwrap();
        let mut recorder = Recorder::for_experiment(&experiment);
        recorder.flow_bins[1][3].delivered_bytes = 1500.0 / 7.0;
        recorder.flows[1].delays_s.add(0.02, 3.0);
        recorder.flows[1].jitter_s = Some(0.001);
        recorder.state(
            1,
            StateRow {
                phase: Some("drain".into()),
                ..StateRow::default()
            },
        );
        let mut trace = recorder.into_trace(&experiment);
        trace.variables.push(Variable {
            owner: "-x".into(),
            name: "p".into(),
            points: vec![(0.0, 1.0), (1.0, 2.0)],
        });
        Outcome::of_run("test", &experiment, trace)
    }

    #[test]
    fn a_result_reads_back_equal_and_names_stay_text() {
        let root = tempfile::tempdir().unwrap();
        let (outcome, folder) = (outcome(root.path()), root.path().join("r"));
        write(&folder, &outcome).unwrap();
        assert_eq!(read(&folder).unwrap(), outcome);
        assert!(
            std::fs::read_to_string(folder.join("flows.csv"))
                .unwrap()
                .contains("\n1,\"'=1+1,")
        );
    }

    #[test]
    fn a_series_saved_by_a_european_spreadsheet_reads_the_same() {
        let root = tempfile::tempdir().unwrap();
        let (outcome, folder) = (outcome(root.path()), root.path().join("r"));
        write(&folder, &outcome).unwrap();
        let path = folder.join("links.csv");
        let text = std::fs::read_to_string(&path).unwrap();
        let saved = text
            .replace(',', ";")
            .replace('.', ",")
            .replace('\n', "\r\n");
        std::fs::write(&path, format!("\u{feff}{saved}")).unwrap();
        assert_eq!(read(&folder).unwrap(), outcome);
        std::fs::write(&path, text.replace("0.5,", "x,")).unwrap();
        assert!(read(&folder).unwrap_err().to_string().contains("links.csv"));
    }

    #[test]
    fn a_later_format_asks_for_an_upgrade() {
        let root = tempfile::tempdir().unwrap();
        std::fs::write(root.path().join(SUMMARY), r#"{"format": 2, "flows": 1}"#).unwrap();
        assert!(
            read(root.path())
                .unwrap_err()
                .to_string()
                .contains("upgrade")
        );
    }
}
