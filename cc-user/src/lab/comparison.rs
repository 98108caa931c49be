//! Results beside each other.

use std::{
    fmt, io,
    path::{Path, PathBuf},
};

use cc_core::{Outcome, Result, metrics::Difference, store, summary::Summary};
use serde::{Serialize, Serializer};

use crate::report::{self, Named};

/// A stored result, with a warning for each of its series that is not whole.
pub fn read(path: &Path) -> Result<Outcome> {
    let mut outcome = store::read(path)?;
    for gap in store::gaps(path, &outcome) {
        log::warn!("{gap}");
        outcome.summary.warnings.push(gap);
    }
    Ok(outcome)
}

/// Named results, the first of which the others are judged against. It is shown as a table, and
/// serializes as `names`, `results` and `errors`.
#[derive(Clone, Debug)]
pub struct Comparison(Vec<(String, Outcome)>);

impl Comparison {
    /// Names each result after its engine: `measured`, `simulated`, `predicted`.
    pub fn of(outcomes: impl IntoIterator<Item = Outcome>) -> Self {
        let named = |outcome| (report::label(&outcome).to_owned(), outcome);
        Self::named(outcomes.into_iter().map(named))
    }

    /// Takes the results with their names, and warns where their flows do not pair up.
    pub fn named(results: impl IntoIterator<Item = (String, Outcome)>) -> Self {
        let results = Vec::from_iter(results);
        if let [(first_name, first), others @ ..] = &results[..] {
            let expected = first.summary.flows.len();
            for (name, other) in others {
                let flows = other.summary.flows.len();
                if flows != expected {
                    log::warn!(
                        "{name} has {flows} flows and {first_name} has {expected}; the table \
                         pairs them in order"
                    );
                }
            }
        }
        Self(results)
    }

    /// Stored results, each named after its folder.
    pub fn load(paths: &[PathBuf]) -> Result<Self> {
        let named =
            |path: &PathBuf| Ok((store::folder_of(path).display().to_string(), read(path)?));
        Ok(Self::named(
            paths.iter().map(named).collect::<Result<Vec<_>>>()?,
        ))
    }

    /// A stored result, and the prediction that was stored with it if there is one.
    pub fn load_with_prediction(path: &Path) -> Result<Self> {
        let mut outcomes = vec![read(path)?];
        let predicted = store::folder_of(path).join(store::PREDICTED);
        if predicted.join(store::SUMMARY).exists() {
            outcomes.push(read(&predicted)?);
        }
        Ok(Self::of(outcomes))
    }

    /// The results with their names.
    pub fn results(&self) -> Vec<Named<'_>> {
        self.0
            .iter()
            .map(|(name, outcome)| (name.as_str(), outcome))
            .collect()
    }

    /// Each result after the first, minus the first.
    pub fn errors(&self) -> Vec<Difference> {
        let Some(((_, first), others)) = self.0.split_first() else {
            return Vec::new();
        };
        let error = |(_, other): &(_, Outcome)| Difference::between(&other.summary, &first.summary);
        others.iter().map(error).collect()
    }

    /// Writes `comparison.json` and the report into `folder`.
    pub fn write(&self, folder: &Path) -> io::Result<()> {
        std::fs::write(
            folder.join("comparison.json"),
            serde_json::to_string_pretty(self)?,
        )?;
        report::write(folder, &self.results()).map(drop)
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, to: &mut fmt::Formatter<'_>) -> fmt::Result {
        let results = self.0.iter();
        let summaries: Vec<_> = results
            .map(|(name, it)| (name.as_str(), &it.summary))
            .collect();
        to.write_str(&match summaries[..] {
            [] => String::new(),
            [(_, only)] => report::summary_text(only),
            _ => report::comparison_text(&summaries),
        })
    }
}

impl Serialize for Comparison {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Document<'a> {
            names: Vec<&'a String>,
            results: Vec<&'a Summary>,
            errors: Vec<Difference>,
        }
        let (names, results) = self.0.iter().map(|(name, it)| (name, &it.summary)).unzip();
        Document {
            names,
            results,
            errors: self.errors(),
        }
        .serialize(to)
    }
}
