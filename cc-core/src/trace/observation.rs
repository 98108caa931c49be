//! An algorithm's own variables and phase, with their names and in a result's units.

use cc_common::observe::{self, Measure, Readings};
use serde::{Serialize, Serializer};

use super::rows::Variable;
use crate::algorithm::Algorithm;

/// What an algorithm reported of itself at one instant. The default has nothing.
///
/// It serializes as a map from each [`series_name`] to its value, which is null if unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Observation {
    /// The algorithm's variables.
    pub variables: &'static [observe::Variable],
    /// The algorithm's phases.
    pub phases: &'static [&'static str],
    /// By their places in those.
    pub readings: Readings,
}

impl Observation {
    /// That of `algorithm`, with nothing known yet.
    pub fn of(algorithm: &Algorithm) -> Self {
        Self {
            variables: algorithm.variables(),
            phases: algorithm.phases(),
            readings: Readings::default(),
        }
    }

    /// The algorithm's own phase, which takes the place of its snapshot's.
    pub fn phase(&self) -> Option<&'static str> {
        self.phases.get(self.readings.phase()?).copied()
    }

    /// The variable at `index`, in seconds if it is a time and in bits per second if it is a rate.
    pub fn value(&self, index: usize) -> Option<f64> {
        Some(self.variables.get(index)?.to_si(self.readings.get(index)?))
    }

    /// Each variable that is known, with its [`Self::value`].
    pub fn values(&self) -> impl Iterator<Item = (&'static observe::Variable, f64)> {
        let variables = self.variables.iter().enumerate();
        variables.filter_map(|(at, variable)| Some((variable, self.value(at)?)))
    }

    /// Whether the algorithm has no variables.
    pub fn has_no_variables(&self) -> bool {
        self.variables.is_empty()
    }
}

impl Serialize for Observation {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let variables = self.variables.iter().enumerate();
        serializer.collect_map(variables.map(|(at, each)| (series_name(each), self.value(at))))
    }
}

/// A variable's name in a result, which ends in its unit there: `base_rtt` becomes `base_rtt_s`,
/// and so does `base_rtt_us`.
pub fn series_name(variable: &observe::Variable) -> String {
    let endings: &[&str] = match variable.unit {
        Measure::Packets => &["_pkt", "_packets"],
        Measure::Bytes => &["_bytes"],
        Measure::Micros => &["_s", "_us"],
        Measure::BytesPerSecond => &["_bps", "_bytes_per_s"],
        _ => &[""],
    };
    let name = variable.name;
    let stem = endings.iter().find_map(|ending| name.strip_suffix(ending));
    format!("{}{}", stem.unwrap_or(name), endings[0])
}

/// Collects one flow's observations as series.
#[derive(Clone, Debug, Default)]
pub struct OwnSeries(Vec<(&'static observe::Variable, Vec<(f64, f64)>)>);

impl OwnSeries {
    /// Adds a point for each variable that is known.
    pub fn add(&mut self, time_s: f64, observation: &Observation) {
        for (variable, value) in observation.values() {
            match self.0.iter_mut().find(|series| series.0 == variable) {
                Some((_, points)) => points.push((time_s, value)),
                None => self.0.push((variable, vec![(time_s, value)])),
            }
        }
    }

    /// The series, as those of the flow called `owner`.
    pub fn into_variables(self, owner: &str) -> impl Iterator<Item = Variable> {
        self.0.into_iter().map(move |(variable, points)| Variable {
            owner: owner.to_owned(),
            name: series_name(variable),
            points,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_end_in_the_units_of_their_values() {
        const VARIABLES: &[observe::Variable] = &[
            observe::Variable::micros("base_rtt_us", ""),
            observe::Variable::bytes_per_s("target", ""),
            observe::Variable::packets("queued", "").scaled(4),
            observe::Variable::ratio("gain", 256, ""),
            observe::Variable::bytes("credit", ""),
        ];
        let mut observation = Observation {
            variables: VARIABLES,
            phases: &["up"],
            ..Observation::default()
        };
        for (at, reading) in [30_000, 1000, -6, 320].into_iter().enumerate() {
            observation.readings.set(at, reading);
        }
        assert_eq!(
            serde_json::to_value(observation).unwrap(),
            serde_json::json!({
                "base_rtt_s": 0.03, "target_bps": 8000.0, "queued_pkt": -1.5, "gain": 1.25,
                "credit_bytes": null,
            })
        );
        for (index, phase) in [(0, Some("up")), (1, None)] {
            observation.readings.set_phase(index);
            assert_eq!(observation.phase(), phase);
        }
    }
}
