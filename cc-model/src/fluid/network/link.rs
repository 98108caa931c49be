//! A link: its own loss, its queue, its delay, and the way back for ACKs.

use cc_core::experiment::{self, Experiment};
use fastrand::Rng;

use super::{
    capacity::Capacity,
    chunk::binomial,
    fair::FairQueues,
    fifo::{Fifo, Law},
    step::{Arrivals, Span},
};
use crate::{
    fluid::{
        discipline::{PiLaw, RedLaw},
        queue::{Queue, Tally},
    },
    net::Codel,
};

/// An ACK's IP and TCP headers, with timestamps.
const ACK_BYTES: u32 = 52;
const PACKETS_PER_ACK: f64 = 2.0;

enum Buffer {
    Shared(Fifo),
    PerFlow(FairQueues),
}

/// The queue of a constrained return path, counted in ACKs.
struct AckQueue {
    queue: Queue,
    acks_per_s: f64,
}

pub(super) struct Link<'a> {
    settings: &'a experiment::Link,
    capacity: Capacity<'a>,
    buffer: Buffer,
    acks: Option<AckQueue>,
    /// The packets that the present run of losses will still take.
    losing: u32,
    pub arrivals: Arrivals,
    /// Since the last row of the trace.
    pub tally: Tally,
    admitted_pkt: f64,
}

impl<'a> Link<'a> {
    /// `is_tcp` tells of each inlet whether it carries TCP.
    pub(super) fn new(
        experiment: &Experiment,
        settings: &'a experiment::Link,
        is_tcp: &[bool],
    ) -> Self {
        let buffer_pkt = settings.buffer.packets(experiment.packet_bytes);
        let shared = |law| Buffer::Shared(Fifo::new(Queue::new(buffer_pkt, 0.0), law));
        let buffer = match settings.queue {
            experiment::Queue::DropTail => shared(Law::DropTail),
            experiment::Queue::RedLinear => shared(Law::RedLinear),
            experiment::Queue::Red(red) => shared(Law::Red(RedLaw::new(red))),
            experiment::Queue::Pi(pi) => shared(Law::Pi(PiLaw::new(pi, 0.0))),
            experiment::Queue::Codel(codel) => shared(Law::Codel(Codel::new(codel))),
            experiment::Queue::FqCodel(codel) => {
                Buffer::PerFlow(FairQueues::new(codel, is_tcp.len().max(1), buffer_pkt))
            }
            experiment::Queue::Policer { burst_bytes } => {
                let bucket_pkt = burst_bytes as f64 / f64::from(experiment.packet_bytes);
                Buffer::Shared(Fifo::new(Queue::new(bucket_pkt, 0.0), Law::Policer))
            }
            other => unreachable!("no fluid law for the {} queue", other.name()),
        };
        Self {
            settings,
            capacity: Capacity::new(&settings.rate, experiment.packet_bytes),
            buffer,
            acks: settings.return_rate_bps.map(|bps| AckQueue {
                queue: Queue::new(settings.return_buffer.packets(ACK_BYTES), 0.0),
                acks_per_s: bps / f64::from(8 * ACK_BYTES),
            }),
            losing: 0,
            arrivals: Arrivals {
                marks: is_tcp.iter().map(|&tcp| tcp && settings.ecn).collect(),
                ..Arrivals::default()
            },
            tally: Tally::default(),
            admitted_pkt: 0.0,
        }
    }

    pub(super) fn level_pkt(&self) -> f64 {
        match &self.buffer {
            Buffer::Shared(fifo) => fifo.waiting_pkt(),
            Buffer::PerFlow(fair) => fair.level_pkt,
        }
    }

    /// How much longer than at time zero a new flow's first packet and its ACK take.
    pub(super) fn extra_rtt_s(&self, now_s: f64) -> f64 {
        let wait_s = match &self.buffer {
            Buffer::Shared(fifo) if fifo.waiting_pkt() > 0.0 => {
                self.capacity.done_s(now_s, fifo.waiting_pkt()) - now_s
            }
            _ => 0.0,
        };
        wait_s + 2.0 * (self.settings.delay_s.at(now_s) - self.settings.delay_s.at(0.0))
    }

    /// Takes [`Self::arrivals`] through the link, to its far end.
    #[inline]
    pub(super) fn step(&mut self, span: Span, rng: &mut Rng) {
        let arrivals = &mut self.arrivals;
        let arrived = arrivals.chunks.iter().map(|(_, p)| p.surviving()).sum();
        arrivals.packets = arrived;
        if self.settings.loss.share > 0.0 {
            self.lose_at_random(rng);
        }
        let (arrivals, tally) = (&mut self.arrivals, &mut self.tally);
        let served_before_pkt = tally.served_pkt;
        match &mut self.buffer {
            Buffer::Shared(fifo) => fifo.pass(span, &self.capacity, arrivals, tally, rng),
            Buffer::PerFlow(fair) => fair.pass(span, &self.capacity, arrivals, tally, rng),
        }
        tally.arrived_pkt += f64::from(arrived);
        tally.dropped_pkt += f64::from(arrived - arrivals.packets);
        tally.marked_pkt += f64::from(std::mem::take(&mut arrivals.marked));
        self.admitted_pkt += f64::from(arrivals.packets);

        if let Some(acks) = &mut self.acks {
            let arriving = (tally.served_pkt - served_before_pkt) / PACKETS_PER_ACK;
            acks.queue.pass(arriving, acks.acks_per_s / span.per_s);
        }
        let experiment::Link {
            delay_s, jitter_s, ..
        } = self.settings;
        let fixed_s = delay_s.fixed();
        for (_, chunk) in &mut arrivals.chunks {
            chunk.delay(fixed_s.unwrap_or_else(|| delay_s.at(chunk.first_s)));
            if *jitter_s > 0.0 {
                // No packet overtakes, so the last is held by the largest of all the draws.
                chunk.first_s += jitter_s * rng.f64();
                chunk.last_s += jitter_s * rng.f64().powf(1.0 / f64::from(chunk.packets));
            }
            chunk.burst = 1;
        }
    }

    fn lose_at_random(&mut self, rng: &mut Rng) {
        let experiment::Loss { share, burst_pkt } = self.settings.loss;
        for (_, chunk) in &mut self.arrivals.chunks {
            let surviving = chunk.surviving();
            let lost = match burst_pkt {
                None => binomial(rng, surviving, share),
                Some(mean_pkt) => {
                    for _ in 0..binomial(rng, surviving, share / mean_pkt) {
                        let more = (1.0 - rng.f64()).ln() / (1.0 - 1.0 / mean_pkt).ln();
                        self.losing = self.losing.saturating_add((1.0 + more) as u32);
                    }
                    let lost = self.losing.min(surviving);
                    self.losing -= lost;
                    lost
                }
            };
            chunk.lose(lost);
            self.arrivals.packets -= lost;
        }
    }

    /// Whether ACKs cross in a constant time.
    pub(super) fn has_constant_return_delay(&self) -> bool {
        let settings = self.settings;
        settings.delay_s.fixed().is_some()
            && settings.ack_aggregation_s == 0.0
            && self.acks.is_none()
    }

    /// When an ACK that sets out at `time_s` has crossed.
    pub(super) fn ack_arrival_s(&self, mut time_s: f64) -> f64 {
        if let Some(acks) = &self.acks {
            time_s += (acks.queue.level_pkt + 1.0) / acks.acks_per_s;
        }
        let batch_s = self.settings.ack_aggregation_s;
        if batch_s > 0.0 {
            time_s = (time_s / batch_s).ceil() * batch_s;
        }
        time_s + self.settings.delay_s.at(time_s)
    }

    /// The sums since the last call.
    pub(super) fn take_tally(&mut self, now_s: f64) -> Tally {
        let mut tally = std::mem::take(&mut self.tally);
        let admitted_pkt = std::mem::take(&mut self.admitted_pkt);
        let sojourn_s = std::mem::take(&mut self.arrivals.wait_sum_s) / admitted_pkt.max(1.0);
        let sending_s = self.capacity.done_s(now_s, 1.0) - now_s;
        // Those that never leave have no wait to report.
        tally.wait_sum_s = tally.served_pkt * (sojourn_s - sending_s).clamp(0.0, now_s);
        tally
    }
}
