//! Fluid links joined by each flow's path: what leaves one link feeds the next.

mod capacity;
mod chunk;
mod fair;
mod fifo;
mod link;
mod receiver;
mod step;

use cc_core::{
    experiment::{Cca, Experiment},
    trace::{FlowBin, Timeline, Trace},
};
use fastrand::Rng;

use self::{link::Link, receiver::Receiver};
use super::solver::{Bins, Observer, Owner};

pub(super) use self::{
    chunk::{Chunk, Pipe, TxState, hypergeometric},
    receiver::size_pkt,
    step::Span,
};

/// A link, and one of its inlets.
type Place = (usize, usize);

/// One flow's traffic on its way to one link.
struct Inlet {
    pipe: Pipe,
    flow: usize,
    /// `None` at the path's last link.
    next: Option<Place>,
}

struct Route {
    entry: Place,
    access_s: f64,
    /// The time that ACKs take, where that is constant.
    return_s: Option<f64>,
    /// `None` for UDP.
    acks: Option<Pipe>,
    receiver: Receiver,
}

pub(super) struct Network<'a> {
    experiment: &'a Experiment,
    timeline: Timeline,
    links: Vec<Link<'a>>,
    /// By link.
    inlets: Vec<Vec<Inlet>>,
    /// By flow.
    routes: Vec<Route>,
    pub rng: Rng,
}

impl<'a> Network<'a> {
    pub(super) fn new(experiment: &'a Experiment, rng: Rng) -> Self {
        let timeline = Timeline::for_experiment(experiment);
        let mut inlets: Vec<Vec<Inlet>> = experiment.links.iter().map(|_| Vec::new()).collect();
        let mut entries = Vec::new();
        for (flow, settings) in experiment.flows.iter().enumerate() {
            entries.push(settings.path.iter().rev().fold(None, |next, &link| {
                let pipe = Pipe::new();
                inlets[link].push(Inlet { pipe, flow, next });
                Some((link, inlets[link].len() - 1))
            }));
        }
        let is_tcp = |flow: usize| experiment.flows[flow].cca != Cca::Udp;
        let links = experiment.links.iter().zip(&inlets).map(|(link, inlets)| {
            let is_tcp: Vec<bool> = inlets.iter().map(|inlet| is_tcp(inlet.flow)).collect();
            Link::new(experiment, link, &is_tcp)
        });
        let links: Vec<Link> = links.collect();
        let routes = experiment.flows.iter().zip(entries).map(|(flow, entry)| {
            let is_plain = flow
                .path
                .iter()
                .all(|&at| links[at].has_constant_return_delay());
            Route {
                entry: entry.unwrap_or_default(),
                access_s: experiment.access_delay_s(flow),
                return_s: is_plain.then_some(flow.rtt_s / 2.0),
                acks: (flow.cca != Cca::Udp).then(Pipe::new),
                receiver: Receiver::new(experiment, flow, &timeline),
            }
        });
        Self {
            experiment,
            routes: routes.collect(),
            timeline,
            links,
            inlets,
            rng,
        }
    }

    #[inline]
    pub(super) fn send(&mut self, flow: usize, mut chunk: Chunk) {
        let route = &self.routes[flow];
        chunk.delay(route.access_s);
        self.inlets[route.entry.0][route.entry.1].pipe.push(chunk);
    }

    /// When feedback next reaches a flow's sender.
    #[inline]
    pub(super) fn next_feedback_s(&self, flow: usize) -> f64 {
        (self.routes[flow].acks.as_ref()).map_or(f64::INFINITY, |acks| acks.next_s)
    }

    /// The next chunk that is back at its sender by `until_s`, as ACKs and gaps.
    #[inline]
    pub(super) fn take_feedback(&mut self, flow: usize, until_s: f64) -> Option<Chunk> {
        self.routes[flow]
            .acks
            .as_mut()?
            .take(until_s, &mut self.rng)
    }

    /// Whether anything that a flow has sent is still going to be acknowledged.
    pub(super) fn holds_surviving_traffic(&self, flow: usize) -> bool {
        let route = &self.routes[flow];
        let inlet = |(link, at): Place| &self.inlets[link][at];
        let path = std::iter::successors(Some(inlet(route.entry)), |at| at.next.map(inlet));
        let mut pipes = path.map(|inlet| &inlet.pipe).chain(&route.acks);
        pipes.any(Pipe::holds_surviving_traffic)
    }

    /// The memory of all traffic under way, queued traffic included.
    pub(super) fn traffic_bytes(&self) -> usize {
        let data = self.inlets.iter().flatten().map(|inlet| &inlet.pipe);
        let acks = self.routes.iter().flat_map(|route| &route.acks);
        data.chain(acks).map(Pipe::bytes).sum()
    }

    /// The RTT of a handshake at `now_s`.
    pub(super) fn handshake_s(&self, flow: usize, now_s: f64) -> f64 {
        let flow = &self.experiment.flows[flow];
        let extras_s = flow
            .path
            .iter()
            .map(|&at| self.links[at].extra_rtt_s(now_s));
        flow.rtt_s + extras_s.sum::<f64>()
    }

    #[inline]
    pub(super) fn step(&mut self, span: Span) {
        for at in 0..self.links.len() {
            let link = &mut self.links[at];
            for (number, inlet) in self.inlets[at].iter_mut().enumerate() {
                while let Some(chunk) = inlet.pipe.take(span.to_s, &mut self.rng) {
                    link.arrivals.chunks.push((number, chunk));
                }
            }
            link.step(span, &mut self.rng);
            let mut departures = std::mem::take(&mut link.arrivals.chunks);
            for (number, chunk) in departures.drain(..) {
                let inlet = &self.inlets[at][number];
                match inlet.next {
                    Some((link, number)) => self.inlets[link][number].pipe.push(chunk),
                    None => self.deliver(inlet.flow, chunk),
                }
            }
            self.links[at].arrivals.chunks = departures;
        }
    }

    #[inline]
    fn deliver(&mut self, flow: usize, mut chunk: Chunk) {
        let route = &mut self.routes[flow];
        route
            .receiver
            .receive(&chunk, &self.timeline, self.experiment.warmup_s);
        let Some(acks) = &mut route.acks else {
            return;
        };
        chunk.delay(route.return_s.unwrap_or(0.0));
        if route.return_s.is_none() {
            let path = self.experiment.flows[flow].path.iter().rev();
            for link in path.map(|&at| &self.links[at]) {
                chunk.first_s = link.ack_arrival_s(chunk.first_s);
                chunk.last_s = link.ack_arrival_s(chunk.last_s);
            }
            chunk.delay(route.access_s);
        }
        acks.push(chunk);
    }

    /// Writes the links' rows.
    pub(super) fn collect(&mut self, bins: &mut Bins, step_s: f64) {
        let (packet_bytes, now_s) = (self.experiment.packet_bytes, self.timeline.end_s(bins.bin));
        for (at, link) in self.links.iter_mut().enumerate() {
            bins.link(at, link.take_tally(now_s).bin(step_s, packet_bytes.into()));
        }
    }

    /// The receiver's part of a flow's row.
    pub(super) fn received(&self, flow: usize, bin: usize) -> FlowBin {
        (self.routes[flow].receiver).bin(self.experiment, &self.experiment.flows[flow], bin)
    }

    pub(super) fn observe(&self, observer: &mut dyn Observer) {
        for (at, link) in self.links.iter().enumerate() {
            observer.variable(Owner::Link(at), "q_pkt", link.level_pkt());
        }
    }

    /// Adds the figures that the receivers have gathered over the whole run.
    pub(super) fn finish(self, trace: &mut Trace) {
        let flows = self.experiment.flows.iter().zip(&mut trace.flows);
        for (route, (flow, traced)) in self.routes.into_iter().zip(flows) {
            route.receiver.finish(flow, traced);
        }
    }
}
