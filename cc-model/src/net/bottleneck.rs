//! A buffer under a queue discipline, and the transmitter that drains it.
//!
//! A packet takes up room until its last bit has left. The buffer's limit, RED and PI therefore
//! count the packet being sent. The reported queue and delay cover only the wait before that.

use std::collections::VecDeque;

use cc_core::{
    experiment::{Buffer, Experiment, Link, Loss, Queue, Rate},
    trace::{LinkBin, Timeline},
};
use fastrand::Rng;

use super::{
    Codel, NEVER, Packet, Transit,
    early::{Pi, Policer, Red},
    fair_queue::FairQueue,
    loss::RandomLoss,
    meter::LinkMeter,
    seconds,
    transmitter::Transmitter,
};

#[derive(Debug)]
enum Discipline<P> {
    DropTail,
    RedLinear,
    Red(Red),
    Pi(Pi),
    Policer(Policer),
    Codel(Codel),
    FqCodel(FairQueue<P>),
}

#[derive(Debug)]
pub(super) struct Bottleneck<P> {
    discipline: Discipline<P>,
    /// The packet being sent, then those that wait, unless the discipline holds them.
    fifo: VecDeque<Transit<P>>,
    buffer: Buffer,
    packet_bytes: u32,
    ecn: bool,
    loss: RandomLoss,
    transmitter: Transmitter,
    started_ns: u64,
    ends_ns: u64,
    meter: LinkMeter,
    rng: Rng,
}

impl<P: Packet> Bottleneck<P> {
    /// A plain queue that keeps no account.
    pub(super) fn drop_tail(experiment: &Experiment, rate_bps: f64, buffer: Buffer) -> Self {
        Self {
            discipline: Discipline::DropTail,
            fifo: VecDeque::new(),
            buffer,
            packet_bytes: experiment.packet_bytes,
            ecn: false,
            loss: RandomLoss::new(Loss::default()),
            transmitter: Transmitter::new(&Rate::constant(rate_bps)),
            started_ns: 0,
            ends_ns: NEVER,
            meter: LinkMeter::new(None),
            rng: Rng::with_seed(experiment.seed),
        }
    }

    pub(super) fn forward(
        experiment: &Experiment,
        link: &Link,
        timeline: &Timeline,
        rng: Rng,
    ) -> Self {
        let (flows, packet_bytes) = (experiment.flows.len(), experiment.packet_bytes);
        let discipline = match link.queue {
            Queue::DropTail => Discipline::DropTail,
            Queue::RedLinear => Discipline::RedLinear,
            Queue::Red(red) => Discipline::Red(Red::new(red, &link.rate, packet_bytes)),
            Queue::Pi(pi) => Discipline::Pi(Pi::new(pi)),
            Queue::Codel(codel) => Discipline::Codel(Codel::new(codel)),
            Queue::FqCodel(codel) => {
                Discipline::FqCodel(FairQueue::new(codel, flows, packet_bytes))
            }
            Queue::Policer { burst_bytes } => {
                Discipline::Policer(Policer::new(&link.rate, burst_bytes))
            }
            other => unreachable!("no discipline for the {} queue", other.name()),
        };
        Self {
            transmitter: match discipline {
                Discipline::Policer(_) => Transmitter::Instant,
                _ => Transmitter::new(&link.rate),
            },
            discipline,
            ecn: link.ecn,
            loss: RandomLoss::new(link.loss),
            meter: LinkMeter::new(Some(timeline)),
            rng,
            ..Self::drop_tail(experiment, 0.0, link.buffer)
        }
    }

    /// When the packet being sent will have left.
    #[inline]
    pub(super) fn next_ns(&self) -> u64 {
        self.ends_ns
    }

    /// Takes a packet in. Every departure due by `now_ns` must have been taken out.
    #[inline(always)]
    pub(super) fn arrive(
        &mut self,
        now_ns: u64,
        mut transit: Transit<P>,
        discard: &mut impl FnMut(P),
    ) {
        self.advance(now_ns);
        self.meter.bin.arrived_pkt += 1.0;
        if self.loss.strikes(&mut self.rng) || !self.admits(now_ns, &mut transit.packet) {
            self.meter.bin.dropped_pkt += 1.0;
            return discard(transit.packet);
        }
        transit.stamp_ns = now_ns;
        let is_idle = self.fifo.is_empty();
        self.meter.add(transit.packet.bytes());
        if let Discipline::FqCodel(queues) = &mut self.discipline {
            queues.push(transit);
            while exceeds(self.buffer, self.meter.packets, self.meter.bytes) {
                queues.shed(|transit| drop_queued(&mut self.meter, transit, discard));
            }
        } else {
            self.fifo.push_back(transit);
        }
        if is_idle {
            self.start_next(now_ns, discard);
        }
    }

    /// Finishes the packet being sent, and returns it with the time at which it left.
    #[inline(always)]
    pub(super) fn depart(&mut self, discard: &mut impl FnMut(P)) -> Option<(u64, Transit<P>)> {
        let now_ns = self.ends_ns;
        let transit = self.fifo.pop_front_if(|_| now_ns != NEVER)?;
        let bytes = transit.packet.bytes();
        self.advance(now_ns);
        self.meter.remove(bytes);
        self.meter.bin.departed_pkt += 1.0;
        self.meter.bin.departed_bytes += f64::from(bytes);
        self.meter.bin.wait_sum_s += seconds(self.started_ns - transit.stamp_ns);
        self.start_next(now_ns, discard);
        Some((now_ns, transit))
    }

    pub(super) fn backlog_bytes(&self) -> u64 {
        self.meter.bytes
    }

    pub(super) fn finish(self, now_ns: u64) -> Vec<LinkBin> {
        self.meter.finish(now_ns)
    }

    #[inline(always)]
    fn advance(&mut self, now_ns: u64) {
        match &mut self.discipline {
            Discipline::Pi(pi) => pi.catch_up(now_ns, self.meter.packets),
            Discipline::Red(red) if self.meter.packets == 0 => {
                red.idled(self.meter.now_ns(), now_ns);
            }
            _ => {}
        }
        self.meter.advance(now_ns);
    }

    #[inline]
    fn admits(&mut self, now_ns: u64, packet: &mut P) -> bool {
        let (packets, bytes) = (self.meter.packets, self.meter.bytes);
        let signal = match &mut self.discipline {
            Discipline::DropTail | Discipline::Codel(_) => false,
            Discipline::RedLinear => match self.buffer {
                Buffer::Packets(limit) => self.rng.f64() * f64::from(limit) < f64::from(packets),
                Buffer::Bytes(limit) => self.rng.f64() * (limit as f64) < bytes as f64,
            },
            Discipline::Red(red) => red.signals(bytes, &mut self.rng),
            Discipline::Pi(pi) => pi.signals(&mut self.rng),
            Discipline::Policer(policer) => return policer.admits(now_ns, packet.bytes()),
            Discipline::FqCodel(_) => return true,
        };
        !exceeds(self.buffer, packets + 1, bytes + u64::from(packet.bytes()))
            && (!signal || mark(self.ecn, &mut self.meter, packet))
    }

    #[inline(always)]
    fn start_next(&mut self, now_ns: u64, discard: &mut impl FnMut(P)) {
        if let Discipline::Codel(_) | Discipline::FqCodel(_) = self.discipline {
            self.let_codel_choose(now_ns, discard);
        }
        self.started_ns = now_ns;
        let bytes = self.fifo.front().map(|transit| transit.packet.bytes());
        self.meter.sending_bytes = bytes.unwrap_or(0);
        self.ends_ns = bytes.map_or(NEVER, |bytes| self.transmitter.end_ns(now_ns, bytes));
    }

    /// Puts the next packet that CoDel lets through at the front.
    #[inline(never)]
    fn let_codel_choose(&mut self, now_ns: u64, discard: &mut impl FnMut(P)) {
        let mut survives = |codel: &mut Codel, mut head: Transit<P>| {
            let behind_bytes = self.meter.bytes - u64::from(head.packet.bytes());
            let backlogged = behind_bytes > u64::from(self.packet_bytes);
            if codel.signals(now_ns, now_ns - head.stamp_ns, backlogged)
                && !mark(self.ecn, &mut self.meter, &mut head.packet)
            {
                drop_queued(&mut self.meter, head, discard);
                return None;
            }
            Some(head)
        };
        let chosen = match &mut self.discipline {
            Discipline::FqCodel(queues) => queues.pop(survives),
            Discipline::Codel(codel) => {
                std::iter::from_fn(|| self.fifo.pop_front()).find_map(|head| survives(codel, head))
            }
            _ => None,
        };
        if let Some(transit) = chosen {
            self.fifo.push_front(transit);
        }
    }
}

#[inline]
fn exceeds(buffer: Buffer, packets: u32, bytes: u64) -> bool {
    match buffer {
        Buffer::Packets(limit) => packets > limit,
        Buffer::Bytes(limit) => bytes > limit,
    }
}

/// Marks a packet in place of dropping it, if the link and the packet both allow that.
fn mark(ecn: bool, meter: &mut LinkMeter, packet: &mut impl Packet) -> bool {
    let marked = ecn && packet.mark();
    meter.bin.marked_pkt += f64::from(marked);
    marked
}

fn drop_queued<P: Packet>(meter: &mut LinkMeter, transit: Transit<P>, discard: &mut impl FnMut(P)) {
    meter.remove(transit.packet.bytes());
    meter.bin.dropped_pkt += 1.0;
    discard(transit.packet);
}
