//! What a sweep is about to do.

use std::fmt;

use cc_core::units::show_roughly;

/// What a sweep is about to do.
#[derive(Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Forecast {
    /// How many the grid has.
    pub scenarios: usize,
    /// Their names.
    pub engines: Vec<String>,
    /// The part of the runs that the other figures are about, as `I/N`.
    pub shard: Option<String>,
    /// Finished or not.
    pub runs: usize,
    /// How many of them are still to make.
    pub to_run: usize,
    /// How long those should take.
    pub expected_s: f64,
}

impl fmt::Display for Forecast {
    fn fmt(&self, to: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = |number, noun| format!("{number} {noun}{}", if number == 1 { "" } else { "s" });
        write!(to, "{}", count(self.runs, "run"))?;
        if let Some(shard) = &self.shard {
            write!(to, " in shard {shard}")?;
        }
        write!(
            to,
            " of {} on {}",
            count(self.scenarios, "scenario"),
            self.engines.join(", ")
        )?;
        if self.to_run == 0 {
            return write!(to, "; all are done");
        }
        if self.to_run < self.runs {
            write!(to, "; {} still to run", self.to_run)?;
        }
        let expected = show_roughly(self.expected_s.max(1.0));
        write!(to, "; expected time about {expected}")
    }
}
