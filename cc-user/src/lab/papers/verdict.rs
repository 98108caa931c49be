//! A claim with what each source says of it.

use std::fmt;

use serde::Serialize;

/// Whether a source bears a claim out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// Every condition of the criterion is met.
    Holds,
    /// At least one is not.
    DoesNotHold,
    /// None is refuted, but one needs a scenario of which there is no valid run.
    Undecided,
}

impl fmt::Display for Verdict {
    fn fmt(&self, to: &mut fmt::Formatter<'_>) -> fmt::Result {
        to.pad(match self {
            Self::Holds => "holds",
            Self::DoesNotHold => "does not hold",
            Self::Undecided => "undecided",
        })
    }
}

/// Something that a paper says, judged by each source that it is about.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct JudgedClaim {
    /// A name for programs, unique within the paper.
    pub id: &'static str,
    /// Where the paper says it, such as `Insight 2`.
    pub place: &'static str,
    /// What it says.
    pub claim: &'static str,
    /// The conditions under which it holds.
    pub criterion: String,
    /// One for each source that it is about.
    pub verdicts: Vec<Judgement>,
}

/// What one source says of a claim.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Judgement {
    /// Such as `simulator`.
    pub source: &'static str,
    /// The conclusion.
    pub verdict: Verdict,
    /// A figure for each condition, in the criterion's order.
    pub evidence: Vec<Evidence>,
}

impl Judgement {
    pub(super) fn figures(&self) -> String {
        Vec::from_iter(self.evidence.iter().map(|it| it.shown.as_str())).join("; ")
    }
}

/// The figure that one condition is about.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Evidence {
    /// What it is.
    pub figure: String,
    /// In SI units, with shares as fractions.
    pub value: Option<f64>,
    /// Whether it meets the condition; `None` if a scenario that it covers has no valid run.
    pub met: Option<bool>,
    /// How many invalid or failed runs it leaves out.
    pub runs_left_out: usize,
    #[serde(skip)]
    pub(super) shown: String,
}
