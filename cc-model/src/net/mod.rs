//! A scenario's links and paths without I/O. The emulator drives them with real packets and a real
//! clock, and the simulator with its own.
//!
//! Times are nanoseconds since the scenario's time zero. A packet moves from hop to hop at the
//! exact time that it is due, however late the caller asks, so lateness never changes a queue.

mod bottleneck;
mod codel;
mod deadlines;
mod early;
mod fair_queue;
mod hop;
mod loss;
mod meter;
#[cfg(test)]
mod tests;
mod transmitter;

use cc_core::{experiment::Experiment, trace::Recorder};
pub(crate) use codel::Codel;
pub(crate) use deadlines::Deadlines;
use hop::Hop;
use meter::FlowMeter;

/// The time of something that will not happen.
pub const NEVER: u64 = u64::MAX;

/// Seconds as the nearest whole nanoseconds.
pub fn nanoseconds(seconds: f64) -> u64 {
    (seconds * 1e9).round() as u64
}

/// Nanoseconds as seconds.
#[inline]
pub fn seconds(nanoseconds: u64) -> f64 {
    // The signed conversion is a single instruction, and right for 292 years.
    nanoseconds.cast_signed() as f64 * 1e-9
}

/// What the network needs of the things that it carries. They are moved often, so keep them small.
pub trait Packet {
    /// The length of the whole IP packet.
    fn bytes(&self) -> u32;

    /// Sets "congestion experienced" if the packet is ECN-capable, and tells whether it is.
    fn mark(&mut self) -> bool;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// From a flow's sender to its receiver, through the queues under study.
    Data,
    /// Back to the sender.
    Ack,
}

/// A packet that has reached the end of its path.
#[derive(Debug)]
pub struct Delivery<P> {
    pub packet: P,
    pub flow: usize,
    pub direction: Direction,
    /// When it was due.
    pub at_ns: u64,
}

/// A packet on its way.
#[derive(Debug)]
struct Transit<P> {
    packet: P,
    flow: u32,
    /// Its place in [`Network::steps`].
    step: u32,
    sent_ns: u64,
    /// When it entered the queue that it is in, or is due out of the delay line that it is in.
    stamp_ns: u64,
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Cross(u32),
    Deliver(Direction),
}

/// All links of a scenario, the paths over them, and the account of what they carried.
///
/// It allocates only while a queue or a delay line grows beyond its longest length so far.
#[derive(Debug)]
pub struct Network<P> {
    /// The scenario's links come first, in its order.
    hops: Vec<Hop<P>>,
    /// Every route, one after the other.
    steps: Vec<Step>,
    /// For each flow, the first step in each direction.
    routes: Vec<[u32; 2]>,
    deadlines: Deadlines,
    clock_ns: u64,
    meter: FlowMeter,
    recorder: Recorder,
}

impl<P: Packet> Network<P> {
    /// An empty network whose random choices follow from the scenario's seed.
    pub fn for_experiment(experiment: &Experiment) -> Self {
        let recorder = Recorder::for_experiment(experiment);
        let mut rng = fastrand::Rng::with_seed(experiment.seed);
        let mut hops: Vec<_> = (experiment.links.iter())
            .map(|link| Hop::forward(experiment, link, &recorder.timeline, &mut rng))
            .collect();
        let mut add = |hop| {
            hops.push(hop);
            Step::Cross(hops.len() as u32 - 1)
        };
        let shared_returns: Vec<_> = (experiment.links.iter())
            .map(|link| Hop::backward(experiment, link, &mut rng).map(&mut add))
            .collect();

        let (mut steps, mut routes) = (Vec::new(), Vec::new());
        for flow in &experiment.flows {
            let access_s = experiment.access_delay_s(flow);
            let data = steps.len() as u32;
            steps.push(add(Hop::wire(access_s)));
            steps.extend(flow.path.iter().map(|&link| Step::Cross(link as u32)));
            steps.push(Step::Deliver(Direction::Data));

            // Links that only delay ACKs by a constant are crossed in one step. Every route
            // starts with such a wire, so that sending never drops.
            routes.push([data, steps.len() as u32]);
            let mut wire_s = 0.0;
            for &link in flow.path.iter().rev() {
                match shared_returns[link] {
                    Some(step) => {
                        steps.extend([add(Hop::wire(std::mem::take(&mut wire_s))), step]);
                    }
                    None => wire_s += experiment.links[link].delay_s.at(0.0),
                }
            }
            steps.push(add(Hop::wire(wire_s + access_s)));
            steps.push(Step::Deliver(Direction::Ack));
        }
        Self {
            deadlines: Deadlines::new(hops.len()),
            hops,
            steps,
            routes,
            clock_ns: 0,
            meter: FlowMeter::new(experiment, &recorder.timeline),
            recorder,
        }
    }

    /// Takes a packet from one end of flow number `flow`. A time before the last event that
    /// [`Self::pop`] handled counts as the time of that event.
    #[inline(always)]
    pub fn send(&mut self, now_ns: u64, flow: usize, direction: Direction, packet: P) {
        let now_ns = now_ns.max(self.clock_ns);
        if direction == Direction::Data {
            self.meter
                .sent(&mut self.recorder, now_ns, flow, packet.bytes());
        }
        let transit = Transit {
            packet,
            flow: flow as u32,
            step: self.routes[flow][direction as usize],
            sent_ns: now_ns,
            stamp_ns: now_ns,
        };
        if let Step::Cross(at) = self.steps[transit.step as usize] {
            let hop = &mut self.hops[at as usize];
            self.deadlines
                .bring_forward(at as usize, hop.enter_wire(now_ns, transit));
        }
    }

    /// When [`Self::pop`] next has work, which need not be a delivery; [`NEVER`] if it has none.
    #[inline]
    pub fn next_ns(&self) -> u64 {
        self.deadlines.first().0
    }

    /// The next packet that arrives by `now_ns`. Packets dropped on the way go to `discard`.
    #[inline]
    pub fn pop(&mut self, now_ns: u64, mut discard: impl FnMut(P)) -> Option<Delivery<P>> {
        loop {
            let (due_ns, at) = self.deadlines.first();
            if due_ns > now_ns || due_ns == NEVER {
                return None;
            }
            self.clock_ns = due_ns;
            let hop = &mut self.hops[at];
            let left = hop.leave(due_ns, &mut discard);
            self.deadlines.set(at, hop.next_ns());
            if let Some(mut transit) = left {
                transit.step += 1;
                if let Some(delivery) = self.forward(due_ns, transit, &mut discard) {
                    return Some(delivery);
                }
            }
        }
    }

    #[inline(always)]
    fn forward(
        &mut self,
        now_ns: u64,
        transit: Transit<P>,
        discard: &mut impl FnMut(P),
    ) -> Option<Delivery<P>> {
        match self.steps[transit.step as usize] {
            Step::Cross(at) => {
                let hop = &mut self.hops[at as usize];
                hop.enter(now_ns, transit, discard);
                self.deadlines.set(at as usize, hop.next_ns());
                None
            }
            Step::Deliver(direction) => {
                if direction == Direction::Data {
                    self.meter.delivered(&mut self.recorder, now_ns, &transit);
                }
                Some(Delivery {
                    packet: transit.packet,
                    flow: transit.flow as usize,
                    direction,
                    at_ns: now_ns,
                })
            }
        }
    }

    /// The bytes in the buffer of link number `link`, when a packet last entered or left that link.
    pub fn backlog_bytes(&self, link: usize) -> u64 {
        self.hops[link].backlog_bytes()
    }

    /// For what only the ends know: payload, retransmissions, RTTs, windows and states.
    #[inline]
    pub fn recorder(&mut self) -> &mut Recorder {
        &mut self.recorder
    }

    /// Closes the account at `now_ns`. It holds every link's bins, and every flow's sent and
    /// delivered bytes, one-way delays and jitter, up to the scenario's duration.
    pub fn finish(mut self, now_ns: u64) -> Recorder {
        while self.pop(now_ns, drop).is_some() {}
        for (bins, hop) in self.recorder.link_bins.iter_mut().zip(self.hops) {
            *bins = hop.finish(now_ns.max(self.clock_ns));
        }
        self.meter.finish(&mut self.recorder);
        self.recorder
    }
}
