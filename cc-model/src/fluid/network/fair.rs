//! FQ-CoDel: a fluid queue for each flow, with the capacity shared max-min fairly among them.

use cc_core::experiment;
use fastrand::Rng;

use super::{
    capacity::Capacity,
    fifo::codel_signals,
    step::{Arrivals, Span},
};
use crate::{
    fluid::queue::{Queue, Tally},
    net::Codel,
};

struct FlowQueue {
    queue: Queue,
    arriving_pkt: f64,
    codel: Codel,
}

impl FlowQueue {
    fn demand_pkt(&self) -> f64 {
        self.queue.level_pkt + self.arriving_pkt
    }
}

pub(super) struct FairQueues {
    queues: Vec<FlowQueue>,
    buffer_pkt: f64,
    pub level_pkt: f64,
    /// The part of the link that a backlogged flow got in the last step.
    share: f64,
}

impl FairQueues {
    pub(super) fn new(settings: experiment::Codel, flows: usize, buffer_pkt: f64) -> Self {
        let empty = || FlowQueue {
            queue: Queue::new(f64::INFINITY, 0.0),
            arriving_pkt: 0.0,
            codel: Codel::new(settings),
        };
        Self {
            queues: std::iter::repeat_with(empty).take(flows).collect(),
            buffer_pkt,
            level_pkt: 0.0,
            share: 1.0,
        }
    }

    /// The most that any flow keeps when `total_pkt` is shared out and none gets more than it asks.
    fn water_level_pkt(&self, total_pkt: f64) -> f64 {
        let (mut level_pkt, mut last_above) = (0.0, usize::MAX);
        loop {
            let demands = || self.queues.iter().map(FlowQueue::demand_pkt);
            let met_pkt: f64 = demands().filter(|&demand| demand <= level_pkt).sum();
            match demands().filter(|&demand| demand > level_pkt).count() {
                0 => return total_pkt,
                above if above >= last_above => return level_pkt,
                above => (level_pkt, last_above) = ((total_pkt - met_pkt) / above as f64, above),
            }
        }
    }

    /// Drops from `arrivals`, and moves their times to when they leave.
    pub(super) fn pass(
        &mut self,
        span: Span,
        capacity: &Capacity,
        arrivals: &mut Arrivals,
        tally: &mut Tally,
        rng: &mut Rng,
    ) {
        let capacity_pkt = capacity.between_pkt(span.from_s, span.to_s);
        arrivals.signal_by_inlet(|inlet, chunk| {
            let FlowQueue { queue, codel, .. } = &mut self.queues[inlet];
            let leaves_s = capacity.done_s(span.to_s, queue.level_pkt / self.share);
            codel_signals(codel, span, leaves_s, queue.level_pkt, chunk.surviving())
        });
        for (inlet, chunk) in &arrivals.chunks {
            self.queues[*inlet].arriving_pkt += f64::from(chunk.surviving());
        }
        self.overflow(capacity_pkt, arrivals, rng);

        let turn_pkt = self.water_level_pkt(capacity_pkt);
        if capacity_pkt > 0.0 {
            self.share = (turn_pkt / capacity_pkt).clamp(1.0 / self.queues.len() as f64, 1.0);
        }
        for (inlet, chunk) in &mut arrivals.chunks {
            let (flow, surviving_pkt) = (&self.queues[*inlet], f64::from(chunk.surviving()));
            let first_ahead_pkt =
                (flow.queue.level_pkt - turn_pkt * span.elapsed(chunk.first_s)).max(0.0);
            let last_ahead_pkt =
                (flow.demand_pkt() - 1.0 - turn_pkt * span.elapsed(chunk.last_s)).max(0.0);
            let first_s = capacity.done_s(chunk.first_s, first_ahead_pkt / self.share + 1.0);
            let last_s = capacity.done_s(chunk.last_s, last_ahead_pkt / self.share + 1.0);
            let wait_s = (first_s - chunk.first_s + last_s - chunk.last_s) / 2.0;
            arrivals.wait_sum_s += surviving_pkt * wait_s;
            (chunk.first_s, chunk.last_s) = (first_s, last_s);
        }
        self.level_pkt = 0.0;
        for flow in &mut self.queues {
            let arriving_pkt = std::mem::take(&mut flow.arriving_pkt);
            tally.served_pkt += flow.queue.pass(arriving_pkt, turn_pkt).served_pkt;
            self.level_pkt += flow.queue.level_pkt;
        }
        tally.level_sum_pkt += self.level_pkt.min(self.buffer_pkt);
    }

    /// A full buffer costs the longest queues their arrivals.
    fn overflow(&mut self, capacity_pkt: f64, arrivals: &mut Arrivals, rng: &mut Rng) {
        let room_pkt = self.buffer_pkt + capacity_pkt;
        if self.level_pkt + f64::from(arrivals.packets) <= room_pkt {
            return;
        }
        let longest_pkt = self.water_level_pkt(room_pkt);
        for (inlet, chunk) in &mut arrivals.chunks {
            let flow = &mut self.queues[*inlet];
            let lost =
                ((flow.demand_pkt() - longest_pkt + rng.f64()) as u32).min(chunk.surviving());
            chunk.lose(lost);
            flow.arriving_pkt -= f64::from(lost);
            arrivals.packets -= lost;
        }
    }
}
