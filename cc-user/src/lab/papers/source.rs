//! What yields the figures that a claim is judged by.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Source {
    /// Shyamkumar's bound on the throughput.
    Theorem2,
    /// Scherrer et al.'s fluid model.
    PaperModel,
    LinuxModel,
    /// Vardoyan et al.'s fluid model.
    MwliModel,
    /// Their simulator of non-homogeneous Poisson loss.
    Nhpl,
    Simulator,
    Sockets,
    /// B-Neck and its rivals in simulated time, on generated networks.
    Protocols,
}

impl Source {
    /// Those that send packets.
    pub(super) const PACKETS: &[Self] = &[Self::Simulator, Self::Sockets];
    /// Those that run Linux's algorithms.
    pub(super) const LINUX: &[Self] = &[Self::LinuxModel, Self::Simulator, Self::Sockets];

    pub(super) fn label(self) -> &'static str {
        match self {
            Self::Theorem2 => "Theorem 2",
            Self::PaperModel => "paper model",
            Self::LinuxModel => "linux model",
            Self::MwliModel => "model",
            Self::Nhpl => "NHPL",
            Self::Simulator => "simulator",
            Self::Sockets => "sockets",
            Self::Protocols => "protocol simulation",
        }
    }
}
