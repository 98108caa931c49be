//! One stage of a route: perhaps a bottleneck, then a delay line.

use std::collections::VecDeque;

use cc_core::{
    experiment::{Experiment, Link, Schedule},
    trace::{LinkBin, Timeline},
};
use fastrand::Rng;

use super::{NEVER, Packet, Transit, bottleneck::Bottleneck, nanoseconds, seconds};

/// The bottleneck runs lazily: it catches up when a packet enters or leaves the hop. Its
/// departures therefore cost no events of their own while the line holds a packet.
#[derive(Debug)]
pub(super) struct Hop<P> {
    bottleneck: Option<Box<Bottleneck<P>>>,
    line: Line<P>,
}

impl<P: Packet> Hop<P> {
    /// A constant delay and nothing else.
    pub(super) fn wire(delay_s: f64) -> Self {
        Self {
            bottleneck: None,
            line: Line::new(Delay::Constant(nanoseconds(delay_s))),
        }
    }

    /// A link as data crosses it.
    pub(super) fn forward(
        experiment: &Experiment,
        link: &Link,
        timeline: &Timeline,
        rng: &mut Rng,
    ) -> Self {
        let bottleneck = Bottleneck::forward(experiment, link, timeline, rng.fork());
        Self {
            bottleneck: Some(Box::new(bottleneck)),
            line: Line::new(Delay::new(&link.delay_s, link.jitter_s, 0.0, rng.fork())),
        }
    }

    /// A link as ACKs cross it; `None` if it is a plain wire to them.
    pub(super) fn backward(experiment: &Experiment, link: &Link, rng: &mut Rng) -> Option<Self> {
        let delay = Delay::new(&link.delay_s, 0.0, link.ack_aggregation_s, rng.fork());
        let bottleneck = (link.return_rate_bps)
            .map(|rate_bps| Bottleneck::drop_tail(experiment, rate_bps, link.return_buffer));
        (bottleneck.is_some() || !matches!(delay, Delay::Constant(_))).then(|| Self {
            bottleneck: bottleneck.map(Box::new),
            line: Line::new(delay),
        })
    }

    #[inline]
    pub(super) fn next_ns(&self) -> u64 {
        match (self.line.packets.front(), &self.bottleneck) {
            (Some(first), _) => first.stamp_ns,
            (None, Some(bottleneck)) => bottleneck.next_ns(),
            (None, None) => NEVER,
        }
    }

    #[inline(always)]
    pub(super) fn enter(&mut self, now_ns: u64, transit: Transit<P>, discard: &mut impl FnMut(P)) {
        self.catch_up(now_ns, discard);
        match &mut self.bottleneck {
            Some(bottleneck) => bottleneck.arrive(now_ns, transit, discard),
            None => self.line.push(now_ns, transit),
        }
    }

    /// [`Self::enter`] for a hop without a bottleneck. Returns when the packet is due.
    #[inline(always)]
    pub(super) fn enter_wire(&mut self, now_ns: u64, transit: Transit<P>) -> u64 {
        self.line.push(now_ns, transit);
        self.line.last_due_ns
    }

    /// The packet that is due at the far end, if one is.
    #[inline(always)]
    pub(super) fn leave(&mut self, now_ns: u64, discard: &mut impl FnMut(P)) -> Option<Transit<P>> {
        self.catch_up(now_ns, discard);
        self.line
            .packets
            .pop_front_if(|first| first.stamp_ns <= now_ns)
    }

    #[inline(always)]
    fn catch_up(&mut self, now_ns: u64, discard: &mut impl FnMut(P)) {
        if let Some(bottleneck) = &mut self.bottleneck {
            while bottleneck.next_ns() <= now_ns
                && let Some((left_ns, transit)) = bottleneck.depart(discard)
            {
                self.line.push(left_ns, transit);
            }
        }
    }

    pub(super) fn backlog_bytes(&self) -> u64 {
        (self.bottleneck.as_deref()).map_or(0, Bottleneck::backlog_bytes)
    }

    pub(super) fn finish(mut self, now_ns: u64) -> Vec<LinkBin> {
        self.catch_up(now_ns, &mut drop);
        self.bottleneck
            .map_or_else(Vec::new, |bottleneck| bottleneck.finish(now_ns))
    }
}

/// Packets in flight. None overtakes another, even when the delay falls.
#[derive(Debug)]
struct Line<P> {
    delay: Delay,
    packets: VecDeque<Transit<P>>,
    last_due_ns: u64,
}

impl<P> Line<P> {
    fn new(delay: Delay) -> Self {
        Self {
            delay,
            packets: VecDeque::new(),
            last_due_ns: 0,
        }
    }

    #[inline(always)]
    fn push(&mut self, now_ns: u64, mut transit: Transit<P>) {
        let due_ns = match &mut self.delay {
            Delay::Constant(delay_ns) => now_ns.saturating_add(*delay_ns),
            Delay::Varying(delay) => delay.due_ns(now_ns),
        };
        self.last_due_ns = self.last_due_ns.max(due_ns);
        transit.stamp_ns = self.last_due_ns;
        self.packets.push_back(transit);
    }
}

#[derive(Debug)]
enum Delay {
    Constant(u64),
    Varying(Box<VaryingDelay>),
}

impl Delay {
    fn new(delay_s: &Schedule, jitter_s: f64, aggregation_s: f64, rng: Rng) -> Self {
        match delay_s.fixed() {
            Some(delay_s) if jitter_s == 0.0 && aggregation_s == 0.0 => {
                Self::Constant(nanoseconds(delay_s))
            }
            _ => Self::Varying(Box::new(VaryingDelay {
                delay_s: delay_s.clone(),
                jitter_s,
                aggregation_ns: nanoseconds(aggregation_s).max(1),
                rng,
            })),
        }
    }
}

#[derive(Debug)]
struct VaryingDelay {
    delay_s: Schedule,
    jitter_s: f64,
    /// Packets set out only at multiples of this time.
    aggregation_ns: u64,
    rng: Rng,
}

impl VaryingDelay {
    fn due_ns(&mut self, now_ns: u64) -> u64 {
        let start_ns = (now_ns.checked_next_multiple_of(self.aggregation_ns)).unwrap_or(NEVER);
        let delay_s = self.delay_s.at(seconds(start_ns)) + self.jitter_s * self.rng.f64();
        start_ns.saturating_add(nanoseconds(delay_s))
    }
}
