//! An algorithm's own variables and phases, on their way into a manifest and out of it.

use std::sync::{Mutex, PoisonError};

use cc_common::observe::{self, Measure, Variable};
use cc_core::trace::Observation;
use serde::{Deserialize, Serialize};

const UNITS: [(Measure, &str); 6] = [
    (Measure::Packets, "packets"),
    (Measure::Bytes, "bytes"),
    (Measure::Micros, "micros"),
    (Measure::BytesPerSecond, "bytes_per_s"),
    (Measure::Count, "count"),
    (Measure::Ratio, "ratio"),
];

/// A [`Variable`] as a [`Manifest`](super::Manifest) holds it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DeclaredVariable {
    /// See [`Variable::name`].
    pub name: String,
    /// See [`Variable::about`].
    pub about: String,
    /// `packets`, `bytes`, `micros`, `bytes_per_s`, `count` or `ratio`. Any other reads as a count.
    pub unit: String,
    /// See [`Variable::scale`].
    pub scale: u32,
}

impl DeclaredVariable {
    pub(super) fn of(variable: &Variable) -> Self {
        let unit = UNITS.iter().find(|(unit, _)| *unit == variable.unit);
        Self {
            name: variable.name.to_owned(),
            about: variable.about.to_owned(),
            unit: unit.map_or("count", |(_, word)| word).to_owned(),
            scale: variable.scale,
        }
    }

    fn leak(&self) -> Variable {
        let mut variable = Variable::count(self.name.clone().leak(), self.about.clone().leak());
        let unit = UNITS.iter().find(|(_, word)| *word == self.unit);
        variable.unit = unit.map_or(Measure::Count, |(unit, _)| *unit);
        variable.scaled(self.scale)
    }
}

/// An observation with these declarations and nothing known; an empty one if they are faulty.
///
/// Samples are `Copy`, so each distinct declaration is kept until the process ends.
pub(super) fn blank(variables: &[DeclaredVariable], phases: &[String]) -> Observation {
    type Entry = (Vec<DeclaredVariable>, Vec<String>, Observation);
    static KEPT: Mutex<Vec<Entry>> = Mutex::new(Vec::new());

    let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((.., known)) = kept.iter().find(|it| it.0 == variables && it.1 == phases) {
        return *known;
    }
    let mut blank = Observation::default();
    blank.variables = Vec::from_iter(variables.iter().map(DeclaredVariable::leak)).leak();
    blank.phases = Vec::from_iter(phases.iter().map(|name| &*name.clone().leak())).leak();
    if observe::fault(blank.variables, blank.phases).is_some() {
        blank = Observation::default();
    }
    kept.push((variables.to_vec(), phases.to_vec(), blank));
    blank
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn declarations_come_back_whole_and_are_kept_once() {
        let variables = [
            Variable::packets("a", "first").scaled(8),
            Variable::bytes("b", ""),
            Variable::micros("c", ""),
            Variable::bytes_per_s("d", ""),
            Variable::count("e", ""),
            Variable::ratio("f", 256, ""),
        ];
        let stored = variables.each_ref().map(DeclaredVariable::of);
        let read = |phase: &str| blank(&stored, &[phase.to_owned()]);
        assert_eq!(read("up").variables, variables);
        assert_eq!(read("up").phases, ["up"]);
        assert!(std::ptr::eq(read("up").variables, read("up").variables));
        assert_eq!(read("not a name"), Observation::default());
    }
}
