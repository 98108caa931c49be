//! B-Neck in simulated time, with the transmission, propagation and queueing of its packets.

mod timing_wheel;
mod topology;
mod transport;

pub use topology::Topology;
pub(crate) use topology::{Wire, to_ns, to_s};
pub(crate) use transport::{Task, Transport};

use cc_core::{
    experiment::Experiment,
    maxmin::{Allocation, Bandwidth, capacity_steps},
};

use super::protocol::{Packet, RouterLink, Source, destination};

/// The paper's Figure 8 averages the longest round trip of each interval this long.
const RTT_INTERVAL_NS: u64 = 1_000_000;

/// Something that happens to a session or a link, by its number. A session joins at most once.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Call {
    Join(usize, Bandwidth),
    Change(usize, Bandwidth),
    Leave(usize),
    Capacity(usize, Bandwidth),
    /// A link's new one-way delay, in seconds.
    Delay(usize, f64),
}

/// What a scenario changes before its end, as `(time_s, call)` in order of time.
///
/// Every flow is a session, whatever its algorithm, so that the others leave it its share.
pub fn calls_in(experiment: &Experiment) -> Vec<(f64, Call)> {
    let mut calls = Vec::new();
    for (at, link) in experiment.links.iter().enumerate() {
        let rates = capacity_steps(link, experiment.duration_s);
        calls.extend((rates[1..].iter()).map(|&(time_s, rate)| (time_s, Call::Capacity(at, rate))));
        let delays = link.delay_s.steps()[1..].iter();
        calls.extend(delays.map(|&(time_s, delay_s)| (time_s, Call::Delay(at, delay_s))));
    }
    for (at, flow) in experiment.flows.iter().enumerate() {
        let demand = Bandwidth::demand(flow.max_rate_bps);
        calls.push((flow.start_s, Call::Join(at, demand)));
        calls.push((flow.stop_s, Call::Leave(at)));
    }
    calls.retain(|call| call.0 < experiment.duration_s);
    calls.sort_by(|a, b| a.0.total_cmp(&b.0));
    calls
}

/// What the protocol has cost so far.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Traffic {
    /// Counts a packet once for each link that it has crossed.
    pub packets: u64,
    pub probe_cycles: u64,
    /// When the latest packet arrived.
    pub last_packet_s: f64,
    /// The longest probe cycle: the RTT of Theorem 4.
    pub longest_rtt_s: f64,
    /// The mean, over milliseconds, of the longest probe cycle that ended in each.
    pub typical_rtt_s: f64,
}

#[derive(Clone, Copy, Debug)]
struct Session {
    source: Source,
    probed_at_ns: u64,
    /// From the latest `Rate` upcall.
    rate: Option<Bandwidth>,
}

/// The durations of probe cycles.
#[derive(Clone, Debug, Default)]
struct Cycles {
    count: u64,
    /// The number of the latest interval, and the longest cycle of each that had one.
    interval: u64,
    longest_ns: Vec<u64>,
}

impl Cycles {
    fn add(&mut self, from_ns: u64, to_ns: u64) {
        self.count += 1;
        match self.longest_ns.last_mut() {
            Some(longest_ns) if self.interval == to_ns / RTT_INTERVAL_NS => {
                *longest_ns = (to_ns - from_ns).max(*longest_ns);
            }
            _ => self.longest_ns.push(to_ns - from_ns),
        }
        self.interval = to_ns / RTT_INTERVAL_NS;
    }
}

#[derive(Clone, Debug)]
pub(super) struct Simulation {
    transport: Transport<Packet>,
    links: Vec<RouterLink>,
    link_wires: Vec<u32>,
    sessions: Vec<Option<Session>>,
    cycles: Cycles,
    last_packet_ns: u64,
}

impl Simulation {
    /// A silent network that no session has joined.
    pub(super) fn new(topology: &Topology) -> Self {
        let transport = Transport::new(topology);
        let links = (topology.network.capacities.iter().zip(0..))
            .map(|(&capacity, link)| RouterLink::new(link, capacity, transport.seats(link).len()));
        Self {
            links: links.collect(),
            link_wires: topology.link_wires.clone(),
            sessions: vec![None; topology.network.sessions()],
            cycles: Cycles::default(),
            last_packet_ns: 0,
            transport,
        }
    }

    /// When the next packet arrives; `None` if the network is silent.
    pub(super) fn next_s(&self) -> Option<f64> {
        self.transport.next_ns().map(to_s)
    }

    /// The rate of a session's latest `Rate` upcall, while the session is active.
    pub(super) fn rate(&self, session: usize) -> Option<Bandwidth> {
        self.sessions[session]?.rate
    }

    pub(super) fn is_silent(&self) -> bool {
        self.transport.is_empty()
    }

    /// Whether the latest upcalls gave exactly these rates.
    pub(super) fn agrees_with(&self, fair: &Allocation) -> bool {
        let mut shares = fair.shares.iter().enumerate();
        shares.all(|(at, share)| self.rate(at) == share.map(|share| share.rate))
    }

    pub(super) fn packets(&self) -> u64 {
        self.transport.packets
    }

    pub(super) fn traffic(&self) -> Traffic {
        let longest_ns = &self.cycles.longest_ns;
        // A session that leaves at once never finishes a cycle.
        let joined = (0..self.sessions.len()).filter(|&at| self.sessions[at].is_some());
        let idle_rtts_ns = joined.map(|at| self.transport.idle_rtt_ns(at));
        Traffic {
            packets: self.packets(),
            probe_cycles: self.cycles.count,
            last_packet_s: to_s(self.last_packet_ns),
            longest_rtt_s: to_s(
                longest_ns
                    .iter()
                    .copied()
                    .chain(idle_rtts_ns)
                    .max()
                    .unwrap_or(0),
            ),
            typical_rtt_s: to_s(longest_ns.iter().sum()) / longest_ns.len().max(1) as f64,
        }
    }

    /// Makes a call at the time that the simulation has reached.
    pub(super) fn call(&mut self, call: Call) {
        match call {
            Call::Join(session, demand) if self.sessions[session].is_none() => {
                let (source, packet) = Source::join(demand);
                self.sessions[session] = Some(Session {
                    source,
                    probed_at_ns: 0,
                    rate: None,
                });
                self.at_source(session, |_| Some(packet));
            }
            Call::Join(session, demand) | Call::Change(session, demand) => {
                self.at_source(session, |session| session.source.change(demand));
            }
            Call::Leave(session) => self.at_source(session, |session| {
                session.rate = None;
                session.source.leave()
            }),
            Call::Capacity(link, capacity) => {
                let transport = &mut self.transport;
                self.links[link].set_capacity(capacity, &mut |seat, packet| {
                    transport.send(transport.seats(link as u32)[seat as usize], true, packet);
                });
            }
            Call::Delay(link, delay_s) => {
                (self.transport).set_delay(self.link_wires[link], to_ns(delay_s));
            }
        }
    }

    /// Runs until `until_s`, which may be infinite, and calls `estimated` with the time, the
    /// session and the rate whenever a source's estimate changes.
    pub(super) fn advance(
        &mut self,
        until_s: f64,
        mut estimated: impl FnMut(f64, usize, Bandwidth),
    ) {
        let limit_ns = to_ns(until_s);
        while let Some((stop, task, packet)) = self.next_packet(limit_ns) {
            let now_ns = self.transport.now_ns;
            self.last_packet_ns = now_ns;
            match task {
                Task::Link { link, seat } => {
                    let transport = &mut self.transport;
                    self.links[link as usize].receive(seat, packet, &mut |to, packet| {
                        let stop = if to == seat {
                            stop
                        } else {
                            transport.seats(link)[to as usize]
                        };
                        transport.send(stop, packet.is_upstream(), packet);
                    });
                }
                Task::Destination => {
                    if let Some(answer) = destination(packet) {
                        self.transport.send(stop, true, answer);
                    }
                }
                Task::Source { session } => {
                    let at = session as usize;
                    if let (Packet::Response(..), Some(session)) = (packet, &self.sessions[at]) {
                        self.cycles.add(session.probed_at_ns, now_ns);
                    }
                    self.at_source(at, |session| {
                        let before = session.source.estimate();
                        let reaction = session.source.receive(packet);
                        session.rate = reaction.rate.or(session.rate);
                        let estimate = session.source.estimate();
                        if let Some(rate) = estimate.filter(|_| estimate != before) {
                            estimated(to_s(now_ns), at, rate);
                        }
                        reaction.send
                    });
                }
            }
        }
        self.transport.now_ns = self.transport.now_ns.max(limit_ns);
    }

    fn next_packet(&mut self, limit_ns: u64) -> Option<(u32, Task, Packet)> {
        self.transport.deliver_warm(limit_ns, |task| match task {
            Task::Link { link, seat } => self.links[link as usize].touch(seat),
            Task::Source { session } => {
                self.sessions[session as usize].map_or(0, |s| s.probed_at_ns)
            }
            Task::Destination => 0,
        })
    }

    /// Lets a session that has joined act, and sends the packet that results.
    fn at_source(&mut self, at: usize, act: impl FnOnce(&mut Session) -> Option<Packet>) {
        let Some(session) = &mut self.sessions[at] else {
            return;
        };
        let Some(packet) = act(session) else { return };
        if matches!(packet, Packet::Join(_) | Packet::Probe(_)) {
            session.probed_at_ns = self.transport.now_ns;
        }
        (self.transport).send(self.transport.source_stop(at), false, packet);
    }
}
