//! The three tasks of B-Neck as state machines without I/O. `RL`, `SN` and `DN` with a number
//! name lines of the paper's Figures 4, 5 and 6.
//!
//! A session's packets must reach the next task on its path reliably and in order.

mod link;
mod source;

pub use link::RouterLink;
pub use source::{Reaction, Source};

use cc_core::maxmin::Bandwidth;

/// The lowest rate that a probe has met so far (λ), and where (η).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Offer {
    pub rate: Bandwidth,
    /// A link's number, or [`Offer::SOURCE`].
    pub by: u32,
}

impl Offer {
    /// Stands for the session's own demand.
    pub const SOURCE: u32 = u32::MAX;
}

/// What a response tells the source (τ).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Every link still stands by the offer.
    Accepted,
    /// The offer is out of date: probe again.
    Update,
    /// Accepted, and a link has found that it is the session's bottleneck.
    Bottleneck,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packet {
    /// Announces a session, and is its first probe.
    Join(Offer),
    /// Collects the lowest offer on the path.
    Probe(Offer),
    /// Brings that offer back.
    Response(Verdict, Offer),
    /// Asks the source to probe.
    Update,
    /// Tells the source that its rate is final.
    Bottleneck,
    /// Tells the links so. `found` (β) records whether one of them restricts the session.
    SetBottleneck { found: bool },
    /// Removes a session.
    Leave,
}

impl Packet {
    /// Whether it travels towards the source.
    pub fn is_upstream(self) -> bool {
        matches!(self, Self::Response(..) | Self::Update | Self::Bottleneck)
    }
}

/// The destination's task, which has no state: its answer to `packet`.
pub fn destination(packet: Packet) -> Option<Packet> {
    match packet {
        Packet::Join(offer) | Packet::Probe(offer) => {
            Some(Packet::Response(Verdict::Accepted, offer))
        }
        Packet::SetBottleneck { found: false } => Some(Packet::Update),
        _ => None,
    }
}
