//! A queue that all flows share, under any discipline but FQ-CoDel.
//!
//! The fluid level spreads each step's arrivals evenly, but senders emit bursts. Those that a step
//! does not resolve make the true queue ripple above the level. The ripple is all the queue that
//! linear RED sees on an underused link, and it overflows a buffer before the level reaches it.

use fastrand::Rng;

use super::{
    capacity::Capacity,
    chunk::{Chunk, binomial},
    step::{Arrivals, Span},
};
use crate::{
    fluid::{
        discipline::{PiLaw, RedLaw},
        queue::{Queue, Tally},
    },
    net::{Codel, nanoseconds},
};

/// A Brownian bridge dips, on average, by its deviation over this: sqrt(8 / pi).
const BRIDGE_DIP: f64 = 1.596;
/// The weight of a step in the mean size of the bursts.
const SMOOTHING: f64 = 0.125;

pub(super) enum Law {
    DropTail,
    RedLinear,
    Red(RedLaw),
    Pi(PiLaw),
    Codel(Codel),
    /// The level is the tokens spent, and nothing waits.
    Policer,
}

pub(super) struct Fifo {
    pub queue: Queue,
    law: Law,
    mean_variance: f64,
}

/// The mean work above the fluid level. `variance` is the sum of the squared burst sizes, one for
/// each chunk. With much `slack_pkt` this is the Pollaczek-Khinchine formula, and with none the
/// dip of a bridge. A step shorter than a burst resolves all but half of its own capacity.
#[inline]
fn ripple_pkt(variance: f64, slack_pkt: f64, capacity_pkt: f64) -> f64 {
    if variance <= 0.0 {
        return 0.0;
    }
    let unresolved = variance / (2.0 * slack_pkt.max(0.0) + BRIDGE_DIP * variance.sqrt());
    unresolved.min(capacity_pkt / 2.0)
}

#[inline]
fn burst_pkt(chunk: &Chunk) -> f64 {
    f64::from(chunk.burst.min(chunk.surviving()))
}

/// One step's load, from which follows the work that a burst finds ahead of it.
struct Load {
    level_pkt: f64,
    arriving_pkt: f64,
    capacity_pkt: f64,
    /// The ripple that the other bursts cause.
    ripple_pkt: f64,
    variance: f64,
}

impl Load {
    #[inline]
    fn new(level_pkt: f64, arrivals: &Arrivals, capacity_pkt: f64) -> Self {
        let (mut variance, mut chunks) = (0.0, 0.0_f64);
        for (_, chunk) in &arrivals.chunks {
            variance += burst_pkt(chunk).powi(2);
            chunks += 1.0;
        }
        let others = (chunks - 1.0).max(0.0) / chunks.max(1.0);
        let arriving_pkt = f64::from(arrivals.packets);
        let slack_pkt = capacity_pkt - others * arriving_pkt;
        Self {
            level_pkt,
            arriving_pkt,
            capacity_pkt,
            ripple_pkt: ripple_pkt(others * variance, slack_pkt, capacity_pkt),
            variance,
        }
    }

    /// For a burst that arrives when `elapsed` of the step has passed.
    #[inline]
    fn ahead_pkt(&self, burst_pkt: f64, elapsed: f64) -> f64 {
        let change_pkt = self.arriving_pkt - burst_pkt - self.capacity_pkt;
        (self.level_pkt + elapsed * change_pkt).max(0.0) + self.ripple_pkt
    }
}

impl Fifo {
    pub(super) fn new(queue: Queue, law: Law) -> Self {
        Self {
            queue,
            law,
            mean_variance: 0.0,
        }
    }

    pub(super) fn waiting_pkt(&self) -> f64 {
        match self.law {
            Law::Policer => 0.0,
            _ => self.queue.level_pkt,
        }
    }

    /// Drops from `arrivals`, and moves their times to when they leave.
    #[inline]
    pub(super) fn pass(
        &mut self,
        span: Span,
        capacity: &Capacity,
        arrivals: &mut Arrivals,
        tally: &mut Tally,
        rng: &mut Rng,
    ) {
        let capacity_pkt = capacity.between_pkt(span.from_s, span.to_s);
        if let Law::Policer = self.law {
            self.overflow(self.queue.buffer_pkt, capacity_pkt, arrivals, rng);
            self.queue.pass(f64::from(arrivals.packets), capacity_pkt);
            tally.served_pkt += f64::from(arrivals.packets);
            return;
        }
        self.signal(span, capacity, capacity_pkt, arrivals, rng);

        // The ripple lifts the mean queue above the level, and its peaks above the mean.
        let buffer_pkt = self.queue.buffer_pkt;
        let room_pkt = buffer_pkt - 2.0 * ripple_pkt(self.mean_variance, 0.0, capacity_pkt);
        self.overflow(room_pkt.max(buffer_pkt / 2.0), capacity_pkt, arrivals, rng);

        let load = Load::new(self.queue.level_pkt, arrivals, capacity_pkt);
        self.mean_variance += SMOOTHING * (load.variance - self.mean_variance);
        for (_, chunk) in &mut arrivals.chunks {
            let (burst_pkt, surviving_pkt) = (burst_pkt(chunk), f64::from(chunk.surviving()));
            let ahead_pkt = |time_s| load.ahead_pkt(burst_pkt, span.elapsed(time_s));
            let (first_ahead_pkt, last_ahead_pkt) =
                (ahead_pkt(chunk.first_s), ahead_pkt(chunk.last_s));
            let first_s = capacity.done_s(chunk.first_s, first_ahead_pkt + 1.0);
            let last_s = (capacity.done_s(chunk.last_s, last_ahead_pkt + burst_pkt))
                .max(capacity.done_s(chunk.first_s, first_ahead_pkt + surviving_pkt));
            let wait_s = (first_s - chunk.first_s + last_s - chunk.last_s) / 2.0;
            arrivals.wait_sum_s += surviving_pkt * wait_s;
            (chunk.first_s, chunk.last_s) = (first_s, last_s);
        }

        let served_pkt = self.queue.pass(load.arriving_pkt, capacity_pkt).served_pkt;
        let busy = served_pkt / capacity_pkt.max(f64::MIN_POSITIVE);
        let ripple_pkt = ripple_pkt(load.variance, capacity_pkt - served_pkt, capacity_pkt);
        // The packet being sent is not reported, and half of it is still in the level.
        let length_pkt = (load.level_pkt + self.queue.level_pkt - busy) / 2.0 + ripple_pkt;
        tally.served_pkt += served_pkt;
        tally.level_sum_pkt += length_pkt.min(buffer_pkt - 1.0).max(0.0);
    }

    /// Drops the whole packets that would lift the level above `room_pkt`.
    #[inline]
    fn overflow(&self, room_pkt: f64, capacity_pkt: f64, arrivals: &mut Arrivals, rng: &mut Rng) {
        let fitting_pkt = room_pkt + capacity_pkt - self.queue.level_pkt;
        if f64::from(arrivals.packets) > fitting_pkt {
            arrivals.drop_any(arrivals.packets - (fitting_pkt + 1e-9) as u32, rng);
        }
    }

    /// The discipline's early drops or marks.
    #[inline]
    fn signal(
        &mut self,
        span: Span,
        capacity: &Capacity,
        capacity_pkt: f64,
        arrivals: &mut Arrivals,
        rng: &mut Rng,
    ) {
        let level_pkt = self.queue.level_pkt;
        match &mut self.law {
            Law::DropTail | Law::Policer => {}
            Law::RedLinear => {
                let load = Load::new(level_pkt, arrivals, capacity_pkt);
                arrivals.signal(|chunk| {
                    let burst_pkt = burst_pkt(chunk);
                    let elapsed = span.elapsed((chunk.first_s + chunk.last_s) / 2.0);
                    let busy =
                        ((level_pkt + load.arriving_pkt - burst_pkt) / capacity_pkt).min(1.0);
                    let seen_pkt =
                        load.ahead_pkt(burst_pkt, elapsed) + (busy + burst_pkt - 1.0) / 2.0;
                    binomial(rng, chunk.surviving(), seen_pkt / self.queue.buffer_pkt)
                });
            }
            Law::Red(red) => {
                let arriving_pkt = f64::from(arrivals.packets);
                let share = red.drop_share(level_pkt, arriving_pkt.max(capacity_pkt - level_pkt));
                arrivals.signal(|chunk| binomial(rng, chunk.surviving(), share));
            }
            Law::Pi(pi) => {
                let share = pi.drop_share(level_pkt, span.to_s - span.from_s);
                arrivals.signal(|chunk| binomial(rng, chunk.surviving(), share));
            }
            Law::Codel(codel) => {
                let leaves_s = capacity.done_s(span.to_s, level_pkt);
                let signals = codel_signals(codel, span, leaves_s, level_pkt, arrivals.packets);
                arrivals.signal_any(signals, rng);
            }
        }
    }
}

/// How many of `packets` CoDel will object to. It judges them as they leave, at `leaves_s`, which
/// is known when they arrive.
pub(super) fn codel_signals(
    codel: &mut Codel,
    span: Span,
    leaves_s: f64,
    level_pkt: f64,
    packets: u32,
) -> u32 {
    let (now_ns, wait_ns) = (nanoseconds(leaves_s), nanoseconds(leaves_s - span.to_s));
    let signalled = (0..packets).take_while(|_| codel.signals(now_ns, wait_ns, level_pkt > 1.0));
    signalled.count() as u32
}
