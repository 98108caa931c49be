//! Carries any protocol's packets between the tasks on each session's path, in simulated time.

use std::hint::black_box;

use super::{Topology, timing_wheel::TimingWheel, topology::Wire};

/// Who handles a packet. A link's task sits where the link begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Task {
    Source { session: u32 },
    Link { link: u32, seat: u32 },
    Destination,
}

/// One task on one session's path. A session's stops are numbered consecutively.
#[derive(Clone, Copy, Debug)]
struct Stop {
    task: Task,
    /// The wire to the next stop.
    onward: u32,
}

#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
struct Channel {
    wire: Wire,
    idle_from_ns: u64,
    last_arrival_ns: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct Transport<P> {
    pub(crate) now_ns: u64,
    /// Counts a packet once for each wire that it has crossed.
    pub(crate) packets: u64,
    stops: Vec<Stop>,
    /// The stop of each session's source.
    sources: Vec<u32>,
    /// The stops at each link, by seat.
    seats: Vec<Vec<u32>>,
    channels: Vec<Channel>,
    wheel: TimingWheel<(u32, P)>,
}

impl<P: Copy> Transport<P> {
    pub(crate) fn new(topology: &Topology) -> Self {
        let network = &topology.network;
        let mut seats = vec![Vec::new(); network.links()];
        let (mut stops, mut sources) = (Vec::new(), Vec::new());
        for session in 0..network.sessions() as u32 {
            sources.push(stops.len() as u32);
            let (task, onward) = (
                Task::Source { session },
                topology.access_wires[session as usize],
            );
            stops.push(Stop { task, onward });
            for &link in network.path(session as usize) {
                let seat = seats[link as usize].len() as u32;
                seats[link as usize].push(stops.len() as u32);
                let (task, onward) = (
                    Task::Link { link, seat },
                    topology.link_wires[link as usize],
                );
                stops.push(Stop { task, onward });
            }
            let task = Task::Destination;
            stops.push(Stop { task, onward: 0 });
        }
        let channels = topology.wires.iter().map(|&wire| Channel {
            wire,
            idle_from_ns: 0,
            last_arrival_ns: 0,
        });
        Self {
            now_ns: 0,
            packets: 0,
            stops,
            sources,
            seats,
            channels: channels.collect(),
            wheel: TimingWheel::new(),
        }
    }

    pub(crate) fn source_stop(&self, session: usize) -> u32 {
        self.sources[session]
    }

    /// The stops at a link, by seat.
    pub(crate) fn seats(&self, link: u32) -> &[u32] {
        &self.seats[link as usize]
    }

    /// Changes the delay of a wire and its twin.
    pub(crate) fn set_delay(&mut self, wire: u32, delay_ns: u64) {
        for wire in [wire, wire ^ 1] {
            self.channels[wire as usize].wire.delay_ns = delay_ns;
        }
    }

    /// A session's round trip while no packet queues.
    pub(crate) fn idle_rtt_ns(&self, session: usize) -> u64 {
        let stops = self.stops[self.sources[session] as usize..].iter();
        let stops = stops.take_while(|stop| stop.task != Task::Destination);
        let wires = stops.flat_map(|stop| [stop.onward, stop.onward ^ 1]);
        let wires = wires.map(|wire| self.channels[wire as usize].wire);
        wires.map(|wire| wire.transmit_ns + wire.delay_ns).sum()
    }

    /// Sends `packet` from `stop` to its neighbour.
    pub(crate) fn send(&mut self, stop: u32, upstream: bool, packet: P) {
        let (to, wire) = if upstream {
            (stop - 1, self.stops[stop as usize - 1].onward ^ 1)
        } else {
            (stop + 1, self.stops[stop as usize].onward)
        };
        let channel = &mut self.channels[wire as usize];
        channel.idle_from_ns = channel.idle_from_ns.max(self.now_ns) + channel.wire.transmit_ns;
        // Strictly after the packet before it, even on a wire that is infinitely fast or whose
        // delay has just fallen.
        channel.last_arrival_ns =
            (channel.idle_from_ns + channel.wire.delay_ns).max(channel.last_arrival_ns + 1);
        self.wheel.push(channel.last_arrival_ns, (to, packet));
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.wheel.is_empty()
    }

    /// When the next packet arrives.
    pub(crate) fn next_ns(&self) -> Option<u64> {
        self.wheel.next_ns()
    }

    /// The next packet to arrive by `limit_ns`, with its stop and task.
    pub(crate) fn deliver(&mut self, limit_ns: u64) -> Option<(u32, Task, P)> {
        self.deliver_warm(limit_ns, |_| 0)
    }

    /// The same, but `touch` reads the state of tasks that will soon run. In a large network each
    /// packet misses the cache several times; made for a batch, those reads overlap.
    pub(crate) fn deliver_warm(
        &mut self,
        limit_ns: u64,
        touch: impl Fn(Task) -> u64,
    ) -> Option<(u32, Task, P)> {
        let (time_ns, (stop, packet)) = self.wheel.pop(limit_ns, |events| {
            let stops = events.iter().map(|&(_, (stop, _))| stop as usize);
            let wires = stops.clone().flat_map(|stop| {
                [
                    self.stops[stop].onward,
                    self.stops[stop.saturating_sub(1)].onward ^ 1,
                ]
            });
            black_box(wires.fold(0, |all, wire| {
                all ^ self.channels[wire as usize].idle_from_ns
            }));
            black_box(stops.fold(0, |all, stop| all ^ touch(self.stops[stop].task)));
        })?;
        self.now_ns = time_ns;
        self.packets += 1;
        Some((stop, self.stops[stop as usize].task, packet))
    }
}
