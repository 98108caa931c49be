//! The papers.

use serde::Serialize;

/// A paper whose experiments are built in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Paper {
    /// Scherrer et al., "Model-Based Insights on the Performance, Fairness, and Stability of BBR".
    Scherrer,
    /// Zhang, "An Evaluation of BBR and its variants".
    Zhang,
    /// Vardoyan et al., "Towards Stability Analysis of Data Transport Mechanisms".
    Vardoyan,
    /// Shyamkumar, "Steady State Analysis of BBR".
    Shyamkumar,
    /// Mozo et al., "A distributed and quiescent max-min fair algorithm for network congestion
    /// control".
    Mozo,
}

impl Paper {
    /// Its first author, in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Scherrer => "scherrer",
            Self::Zhang => "zhang",
            Self::Vardoyan => "vardoyan",
            Self::Shyamkumar => "shyamkumar",
            Self::Mozo => "mozo",
        }
    }

    pub(super) fn authors(self) -> &'static str {
        match self {
            Self::Scherrer => "Scherrer et al.",
            Self::Zhang => "Zhang",
            Self::Vardoyan => "Vardoyan et al.",
            Self::Shyamkumar => "Shyamkumar",
            Self::Mozo => "Mozo et al.",
        }
    }
}
