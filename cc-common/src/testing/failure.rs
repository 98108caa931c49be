//! What a property test found, and where.

use std::fmt;

/// Where a trial is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Place {
    pub(super) seed: u64,
    /// The events so far, this one included.
    pub(super) step: u32,
    pub(super) event: &'static str,
    pub(super) hook: &'static str,
}

/// A property that an algorithm does not have. It prints as a message for the algorithm's author.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    /// `None` for a fault in the declarations.
    pub(super) place: Option<Place>,
    pub(super) what: String,
    /// What the hook was given, a line each.
    pub(super) given: String,
}

impl Failure {
    /// The hook that failed, or `None` if the fault is in the algorithm's declarations.
    pub fn hook(&self) -> Option<&'static str> {
        self.place.map(|place| place.hook)
    }

    /// The seed that repeats the failure, for [`Properties::seeds`](super::Properties::seeds).
    pub fn seed(&self) -> Option<u64> {
        self.place.map(|place| place.seed)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(place) = self.place else {
            return f.write_str(&self.what);
        };
        writeln!(f, "`{}` {}", place.hook, self.what)?;
        write!(
            f,
            "  on {}, event {} of seed {}",
            place.event, place.step, place.seed
        )?;
        self.given
            .lines()
            .try_for_each(|line| write!(f, "\n  {line}"))
    }
}

impl std::error::Error for Failure {}
