//! The task at a session's source (Figure 5).

use super::{Offer, Packet, Verdict};
use cc_core::maxmin::Bandwidth;

/// What a source does in answer to a packet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reaction {
    /// To be sent downstream.
    pub send: Option<Packet>,
    /// The `Rate` upcall: this is the session's max-min rate, until the next upcall.
    pub rate: Option<Bandwidth>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// A probe cycle is under way. `again` if the demand has changed since it began.
    Probing {
        again: bool,
    },
    /// It has a rate, but no link has said that it is the bottleneck.
    Idle,
    Settled,
    /// The printed source stays idle after `Leave`, so a packet still in flight revives it.
    Gone,
}

#[derive(Clone, Copy, Debug)]
pub struct Source {
    demand: Bandwidth,
    estimate: Option<Bandwidth>,
    state: State,
}

impl Source {
    /// `API.Join`: a session that wants at most `demand`, and the packet that announces it.
    pub fn join(demand: Bandwidth) -> (Self, Packet) {
        let source = Self {
            demand,
            estimate: None,
            state: State::Probing { again: false },
        };
        (source, Packet::Join(source.request()))
    }

    /// `API.Change`, with the packet to send.
    pub fn change(&mut self, demand: Bandwidth) -> Option<Packet> {
        self.demand = demand;
        match &mut self.state {
            State::Idle | State::Settled => return Some(self.probe()),
            State::Probing { again } => *again = true,
            State::Gone => {}
        }
        None
    }

    /// `API.Leave`, with the packet to send. SN28 holds it back until a probe cycle ends, which
    /// delays the other sessions by up to a round trip. Links drop the late response instead.
    pub fn leave(&mut self) -> Option<Packet> {
        self.estimate = None;
        (std::mem::replace(&mut self.state, State::Gone) != State::Gone).then_some(Packet::Leave)
    }

    /// What the latest probe found. It is the rate to send at: while sessions keep changing,
    /// the `Rate` upcall may never come.
    pub fn estimate(&self) -> Option<Bandwidth> {
        self.estimate
    }

    pub fn receive(&mut self, packet: Packet) -> Reaction {
        let send = match (self.state, packet) {
            (State::Idle | State::Settled, Packet::Update) => Some(self.probe()),
            (State::Idle, Packet::Bottleneck) => return self.settle(),
            (State::Probing { again }, Packet::Response(verdict, offer)) => {
                self.estimate = Some(offer.rate.min(self.demand));
                if again || verdict == Verdict::Update {
                    Some(self.probe())
                } else if verdict == Verdict::Bottleneck || offer.rate == self.demand {
                    return self.settle();
                } else {
                    self.state = State::Idle;
                    None
                }
            }
            _ => None,
        };
        Reaction { send, rate: None }
    }

    fn request(&self) -> Offer {
        Offer {
            rate: self.demand,
            by: Offer::SOURCE,
        }
    }

    fn probe(&mut self) -> Packet {
        self.state = State::Probing { again: false };
        Packet::Probe(self.request())
    }

    fn settle(&mut self) -> Reaction {
        self.state = State::Settled;
        let found = self.estimate == Some(self.demand);
        Reaction {
            send: Some(Packet::SetBottleneck { found }),
            rate: self.estimate,
        }
    }
}
