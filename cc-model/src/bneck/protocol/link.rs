//! The task that shares out one link (Figure 4).
//!
//! The paper's sets are kept as counts, a list and a heap, so that a packet costs logarithmic
//! time for each session that it affects, however many cross the link.

use std::collections::BinaryHeap;

use super::{Offer, Packet, Verdict};
use cc_core::maxmin::Bandwidth;

/// A session's set (R or F) and state (μ) at this link.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum State {
    #[default]
    Absent,
    /// In R, waiting for a probe or for its response. No rule tells the two apart.
    Waiting,
    /// In R and idle at the link's offer, at this place in `at_offer`.
    AtOffer(u32),
    /// In R and idle at a lower rate.
    Below,
    /// In F: restricted elsewhere. It stays there after an update, until its probe comes.
    Elsewhere { idle: bool },
}

#[derive(Clone, Copy, Debug, Default)]
struct Session {
    /// Meaningful only while it is idle.
    rate: Bandwidth,
    state: State,
}

impl Session {
    fn is_slower(self) -> bool {
        matches!(self.state, State::Below | State::Elsewhere { .. })
    }
}

/// One directed link. Its caller gives each session that crosses it a small number, its *seat*.
#[derive(Clone, Debug)]
pub struct RouterLink {
    number: u32,
    capacity: Bandwidth,
    /// B: what the sessions in F leave to each one in R.
    offer: Bandwidth,
    /// The sizes of R and F.
    restricted: u32,
    elsewhere: u32,
    /// The sum of the rates in F.
    taken: u64,
    sessions: Vec<Session>,
    at_offer: Vec<u32>,
    /// The idle sessions below the offer, by rate. Entries that are out of date stay until they
    /// come up, or outnumber the seats.
    slower: BinaryHeap<(Bandwidth, u32)>,
}

impl RouterLink {
    /// `number` tells the link from the others on a path.
    pub fn new(number: u32, capacity: Bandwidth, seats: usize) -> Self {
        Self {
            number,
            capacity,
            offer: Bandwidth::UNLIMITED,
            restricted: 0,
            elsewhere: 0,
            taken: 0,
            sessions: vec![Session::default(); seats],
            at_offer: Vec::new(),
            slower: BinaryHeap::new(),
        }
    }

    /// Handles a packet of the session in `seat`, and calls `send` with the seat and the packet
    /// of each that results. A packet of a session that is not here is dropped.
    pub fn receive(&mut self, seat: u32, packet: Packet, send: &mut impl FnMut(u32, Packet)) {
        let Some(&Session { state, .. }) = self.sessions.get(seat as usize) else {
            return;
        };
        match (packet, state) {
            (Packet::Join(offer), _) => {
                let offer = self.probe(seat, offer, send);
                send(seat, Packet::Join(offer));
            }
            (_, State::Absent) => {}
            (Packet::Probe(offer), _) => {
                let offer = self.probe(seat, offer, send);
                send(seat, Packet::Probe(offer));
            }
            (Packet::Response(verdict, offer), State::Waiting) => {
                let response = self.respond(seat, verdict, offer, send);
                send(seat, response);
            }
            (Packet::Update, State::Elsewhere { idle: true }) => {
                self.sessions[seat as usize].state = State::Elsewhere { idle: false };
                send(seat, packet);
            }
            (Packet::Update, State::AtOffer(_) | State::Below) => {
                self.unseat(seat, State::Waiting);
                send(seat, packet);
            }
            (Packet::Bottleneck, State::AtOffer(_) | State::Below) => send(seat, packet),
            // RL75 sets the flag only if all of R is idle, and two sessions can spoil that for
            // each other for ever. Being at the offer is enough: if it moves, an update follows.
            (Packet::SetBottleneck { .. }, State::AtOffer(_)) => {
                send(seat, Packet::SetBottleneck { found: true });
            }
            (Packet::SetBottleneck { .. }, State::Below) => {
                self.wake_those_at_offer(send);
                self.release(seat);
                self.offer = self.share();
                send(seat, packet);
            }
            (Packet::Leave, _) => {
                self.unseat(seat, State::Absent);
                self.restricted -= 1;
                self.wake_those_at_offer(send);
                self.offer = self.share();
                send(seat, packet);
            }
            // The session is about to probe, or has been told already.
            _ => {}
        }
    }

    /// Changes the capacity, which the paper keeps fixed. Every session that it affects probes.
    pub fn set_capacity(&mut self, capacity: Bandwidth, send: &mut impl FnMut(u32, Packet)) {
        if capacity != self.capacity {
            self.capacity = capacity;
            self.renew_offer(send);
            self.wake_those_at_offer(send);
        }
    }

    /// Reads what a packet for `seat` will need, so that it is in the cache by then.
    pub(crate) fn touch(&self, seat: u32) -> u64 {
        let slower = self.slower.as_slice();
        let (last, parent) = (
            slower.last(),
            slower.get(slower.len().saturating_sub(1) / 2),
        );
        let heap = last.zip(parent).map_or(0, |(a, b)| a.1 ^ b.1);
        self.offer.0 ^ self.sessions[seat as usize].rate.0 ^ u64::from(heap)
    }

    fn share(&self) -> Bandwidth {
        let spare = self.capacity.0.saturating_sub(self.taken);
        (spare.checked_div(self.restricted.into())).map_or(Bandwidth::UNLIMITED, Bandwidth)
    }

    /// Counts a session in R, and gives it a state that is not idle.
    fn unseat(&mut self, seat: u32, state: State) {
        let session = self.sessions[seat as usize];
        match session.state {
            State::Absent => self.restricted += 1,
            State::Waiting | State::Below => {}
            State::AtOffer(place) => {
                self.at_offer.swap_remove(place as usize);
                if let Some(&moved) = self.at_offer.get(place as usize) {
                    self.sessions[moved as usize].state = State::AtOffer(place);
                }
            }
            State::Elsewhere { .. } => {
                self.restricted += 1;
                self.elsewhere -= 1;
                self.taken -= session.rate.0;
            }
        }
        self.sessions[seat as usize].state = state;
    }

    /// Makes a waiting session idle at `rate`, which is at most the offer.
    fn rest(&mut self, seat: u32, rate: Bandwidth) {
        let state = if rate == self.offer {
            self.at_offer.push(seat);
            State::AtOffer(self.at_offer.len() as u32 - 1)
        } else {
            self.remember_slower(seat, rate);
            State::Below
        };
        self.sessions[seat as usize] = Session { rate, state };
    }

    fn remember_slower(&mut self, seat: u32, rate: Bandwidth) {
        if self.slower.len() > 2 * self.sessions.len() {
            let current = self.sessions.iter().zip(0..).filter(|(s, _)| s.is_slower());
            self.slower.clear();
            self.slower.extend(current.map(|(s, seat)| (s.rate, seat)));
        }
        self.slower.push((rate, seat));
    }

    fn wake_those_at_offer(&mut self, send: &mut impl FnMut(u32, Packet)) {
        for seat in self.at_offer.drain(..) {
            self.sessions[seat as usize].state = State::Waiting;
            send(seat, Packet::Update);
        }
    }

    /// RL17-25 and RL49-59.
    fn probe(&mut self, seat: u32, offer: Offer, send: &mut impl FnMut(u32, Packet)) -> Offer {
        let restricted = self.restricted;
        self.unseat(seat, State::Waiting);
        if self.restricted != restricted {
            self.renew_offer(send);
        }
        if offer.rate <= self.offer {
            return offer;
        }
        Offer {
            rate: self.offer,
            by: self.number,
        }
    }

    /// RL27-47.
    fn respond(
        &mut self,
        seat: u32,
        verdict: Verdict,
        offer: Offer,
        send: &mut impl FnMut(u32, Packet),
    ) -> Packet {
        let raised = offer.by == self.number && offer.rate < self.offer;
        if verdict == Verdict::Update || offer.rate > self.offer || raised {
            return Packet::Response(Verdict::Update, offer);
        }
        self.rest(seat, offer.rate);
        if self.at_offer.len() < self.restricted as usize {
            return Packet::Response(verdict, offer);
        }
        for &other in self.at_offer.iter().filter(|&&other| other != seat) {
            send(other, Packet::Bottleneck);
        }
        let by = self.number;
        Packet::Response(Verdict::Bottleneck, Offer { by, ..offer })
    }

    /// Whether all of R could have one unit more than `rate`, with `margin` units to spare.
    fn has_room_above(&self, rate: Bandwidth, margin: u32) -> bool {
        let restricted = u128::from(self.restricted) * (u128::from(rate.0) + 1);
        u128::from(self.taken) + u128::from(margin) + restricted <= u128::from(self.capacity.0)
    }

    /// `ProcessNewRestricted` (RL5-15): finds the offer, which may have fallen, takes the
    /// sessions that it now restricts back into R, and has those above it probe.
    ///
    /// RL6 takes a session back if its rate is not below the offer. With shares that are rounded
    /// down, that would give the remainder to whoever came last. Here the link restricts a rate
    /// unless every session at or above it could have one unit more, as in the centralized solver.
    fn renew_offer(&mut self, send: &mut impl FnMut(u32, Packet)) {
        let mut reached: Vec<(u32, Session)> = Vec::new();
        let mut taken_back = 0;
        while let Some(&(rate, _)) = self.slower.peek()
            && !self.has_room_above(rate, self.elsewhere)
        {
            while let Some(&(_, seat)) = self.slower.peek().filter(|top| top.0 == rate) {
                self.slower.pop();
                let session = self.sessions[seat as usize];
                if session.is_slower() && session.rate == rate {
                    self.unseat(seat, State::Waiting);
                    reached.push((seat, session));
                }
            }
            if !self.has_room_above(rate, 0) {
                taken_back = reached.len();
            }
        }
        for (seat, session) in reached.split_off(taken_back) {
            self.remember_slower(seat, session.rate);
            if session.state != State::Below {
                self.release(seat);
            }
            self.sessions[seat as usize] = session;
        }
        let offer = self.share();
        if offer != self.offer {
            self.wake_those_at_offer(send);
            self.offer = offer;
        }
        reached.retain(|(_, session)| session.state != State::Elsewhere { idle: false });
        for (seat, session) in reached {
            if session.rate > offer {
                send(seat, Packet::Update);
            } else {
                self.rest(seat, session.rate);
            }
        }
    }

    /// Moves a session whose rate is below the offer from R to F.
    fn release(&mut self, seat: u32) {
        let session = &mut self.sessions[seat as usize];
        session.state = State::Elsewhere { idle: true };
        self.restricted -= 1;
        self.elsewhere += 1;
        self.taken += session.rate.0;
    }
}
