//! Figures 4 to 6 to the letter, with plain sets: what the counterexamples are run against.
//! Its cases must have rates that divide without remainder.

use std::collections::{BTreeMap, BTreeSet};

use cc_core::maxmin::Bandwidth;

use super::{Case, Ending};
use crate::bneck::{
    Call,
    protocol::{Offer, Packet, Verdict, destination},
    simulation::{Task, Transport, to_ns, to_s},
};

/// Sessions are named by their stops.
#[derive(Clone, Default)]
struct Link {
    capacity: u64,
    r: BTreeSet<u32>,
    f: BTreeSet<u32>,
    idle: BTreeSet<u32>,
    rate: BTreeMap<u32, u64>,
}

impl Link {
    fn b(&self) -> u64 {
        let taken: u64 = self.f.iter().map(|s| self.rate[s]).sum();
        let spare = self.capacity.saturating_sub(taken);
        spare.checked_div(self.r.len() as u64).unwrap_or(u64::MAX)
    }

    fn idle_in_r(&self, test: fn(&u64, &u64) -> bool) -> Vec<u32> {
        let (b, idle) = (self.b(), self.r.intersection(&self.idle));
        idle.filter(|s| test(&self.rate[s], &b)).copied().collect()
    }

    fn is_bottleneck(&self) -> bool {
        self.idle_in_r(u64::eq).len() == self.r.len()
    }

    fn update(&mut self, test: fn(&u64, &u64) -> bool, out: &mut Vec<(u32, Packet)>) {
        for s in self.idle_in_r(test) {
            self.idle.remove(&s);
            out.push((s, Packet::Update));
        }
    }

    fn process_new_restricted(&mut self, out: &mut Vec<(u32, Packet)>) {
        while let Some(top) = self.f.iter().map(|s| self.rate[s]).max()
            && top >= self.b()
        {
            (self.r).extend(self.f.extract_if(.., |s| self.rate[s] == top));
        }
        self.update(u64::gt, out);
    }

    fn receive(&mut self, e: u32, s: u32, mut packet: Packet) -> Vec<(u32, Packet)> {
        let mut out = Vec::new();
        let joins = matches!(packet, Packet::Join(_));
        match &mut packet {
            Packet::Join(offer) | Packet::Probe(offer) => {
                self.idle.remove(&s);
                if self.f.remove(&s) || joins {
                    self.r.insert(s);
                    self.process_new_restricted(&mut out);
                }
                if offer.rate.0 > self.b() {
                    (offer.rate.0, offer.by) = (self.b(), e);
                }
            }
            Packet::Response(Verdict::Update, _) => {}
            Packet::Response(verdict, offer) => {
                if offer.rate.0 > self.b() || (offer.by == e && offer.rate.0 < self.b()) {
                    *verdict = Verdict::Update;
                } else {
                    self.idle.insert(s);
                    self.rate.insert(s, offer.rate.0);
                }
                if self.is_bottleneck() {
                    (*verdict, offer.by) = (Verdict::Bottleneck, e);
                    let others = self.r.iter().filter(|&&r| r != s);
                    out.extend(others.map(|&r| (r, Packet::Bottleneck)));
                }
            }
            Packet::Update if self.idle.remove(&s) => {}
            Packet::Bottleneck if self.idle.contains(&s) && self.r.contains(&s) => {}
            Packet::SetBottleneck { found } if self.is_bottleneck() => *found = true,
            Packet::SetBottleneck { .. } if self.idle.contains(&s) => {
                if self.rate[&s] < self.b() {
                    self.update(u64::eq, &mut out);
                    self.r.remove(&s);
                    self.f.insert(s);
                }
            }
            Packet::Leave => {
                self.update(u64::eq, &mut out);
                out.retain(|sent| sent.0 != s);
                self.r.remove(&s);
                self.f.remove(&s);
            }
            _ => return out,
        }
        out.push((s, packet));
        out
    }
}

#[derive(Clone, Default)]
struct Source {
    demand: Bandwidth,
    rate: Bandwidth,
    idle: bool,
    bneck_rcv: bool,
    pending_probe: bool,
    pending_leave: bool,
    upcall: Option<Bandwidth>,
    probed_at_ns: u64,
}

impl Source {
    fn start_cycle(&mut self, now_ns: u64) -> Offer {
        (self.idle, self.bneck_rcv, self.probed_at_ns) = (false, false, now_ns);
        self.pending_probe = false;
        let (rate, by) = (self.demand, Offer::SOURCE);
        Offer { rate, by }
    }

    fn receive(&mut self, now_ns: u64, packet: Packet) -> Option<Packet> {
        match packet {
            Packet::Response(..) if self.pending_leave => return Some(Packet::Leave),
            Packet::Update if self.idle => return Some(Packet::Probe(self.start_cycle(now_ns))),
            Packet::Response(verdict, _) if verdict == Verdict::Update || self.pending_probe => {
                return Some(Packet::Probe(self.start_cycle(now_ns)));
            }
            Packet::Response(verdict, offer) => {
                (self.rate, self.idle) = (offer.rate, true);
                if verdict != Verdict::Bottleneck && self.rate != self.demand {
                    return None;
                }
            }
            Packet::Bottleneck if self.idle && !self.bneck_rcv => {}
            _ => return None,
        }
        (self.bneck_rcv, self.upcall) = (true, Some(self.rate));
        let found = self.rate == self.demand;
        Some(Packet::SetBottleneck { found })
    }
}

/// Runs a case with fixed links, for at most 20 s after the last.
pub(super) fn run(case: &Case) -> Ending {
    let mut transport = Transport::new(&case.topology());
    let mut links = vec![Link::default(); case.links.len()];
    for (link, (capacity, _)) in links.iter_mut().zip(&case.links) {
        link.capacity = capacity.0;
    }
    let mut sources = vec![Source::default(); case.sessions.len()];
    let (mut last_ns, mut rtt_ns) = (0, 0);
    let calls = case.calls.iter().map(|&(at_s, call)| (at_s, Some(call)));
    for (time_s, call) in calls.chain([(case.last_call_s() + 20.0, None)]) {
        while let Some((stop, task, packet)) = transport.deliver(to_ns(time_s)) {
            last_ns = transport.now_ns;
            let own = |packet: Option<Packet>| Vec::from_iter(packet.map(|packet| (stop, packet)));
            let out = match task {
                Task::Link { link, .. } => links[link as usize].receive(link, stop, packet),
                Task::Destination => own(destination(packet)),
                Task::Source { session } => {
                    let source = &mut sources[session as usize];
                    if let Packet::Response(..) = packet {
                        rtt_ns = rtt_ns.max(last_ns - source.probed_at_ns);
                    }
                    own(source.receive(last_ns, packet))
                }
            };
            for (stop, packet) in out {
                transport.send(stop, packet.is_upstream(), packet);
            }
        }
        transport.now_ns = to_ns(time_s);
        let (session, packet) = match call {
            Some(Call::Join(at, demand)) => {
                sources[at].demand = demand;
                (at, Packet::Join(sources[at].start_cycle(transport.now_ns)))
            }
            Some(Call::Change(at, demand)) => {
                sources[at].demand = demand;
                if !sources[at].idle {
                    sources[at].pending_probe = true;
                    continue;
                }
                (at, Packet::Probe(sources[at].start_cycle(transport.now_ns)))
            }
            Some(Call::Leave(at)) => {
                sources[at].upcall = None;
                if !sources[at].idle {
                    sources[at].pending_leave = true;
                    continue;
                }
                (at, Packet::Leave)
            }
            Some(call) => panic!("{call:?} is not transcribed"),
            None => break,
        };
        transport.send(transport.source_stop(session), false, packet);
    }
    Ending {
        rates: sources.iter().map(|source| source.upcall).collect(),
        silent_s: transport.next_ns().is_none().then_some(to_s(last_ns)),
        rtt_s: to_s(rtt_ns),
    }
}
