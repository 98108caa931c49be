//! A link's queue, as a level of fluid between empty and full.

use cc_core::trace::LinkBin;

pub(super) struct Queue {
    pub level_pkt: f64,
    pub buffer_pkt: f64,
}

/// What left a queue in one step.
#[derive(Clone, Copy)]
pub(super) struct Outflow {
    pub served_pkt: f64,
    pub overflow_pkt: f64,
}

impl Queue {
    pub(super) fn new(buffer_pkt: f64, level_pkt: f64) -> Self {
        Self {
            level_pkt: level_pkt.min(buffer_pkt),
            buffer_pkt,
        }
    }

    /// One step in which `inflow_pkt` arrives evenly and the link can serve `capacity_pkt`.
    #[inline(always)]
    pub(super) fn pass(&mut self, inflow_pkt: f64, capacity_pkt: f64) -> Outflow {
        let unbounded_pkt = self.level_pkt + (inflow_pkt - capacity_pkt);
        self.level_pkt = unbounded_pkt.clamp(0.0, self.buffer_pkt);
        Outflow {
            served_pkt: capacity_pkt + unbounded_pkt.min(0.0),
            overflow_pkt: (unbounded_pkt - self.buffer_pkt).max(0.0),
        }
    }
}

/// A link's sums over the steps of one row of the trace.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub steps: f64,
    pub arrived_pkt: f64,
    pub dropped_pkt: f64,
    pub marked_pkt: f64,
    pub served_pkt: f64,
    pub level_sum_pkt: f64,
    /// The packets served, each times its wait.
    pub wait_sum_s: f64,
}

impl Tally {
    pub(super) fn bin(&self, step_s: f64, packet_bytes: f64) -> LinkBin {
        LinkBin {
            arrived_pkt: self.arrived_pkt,
            dropped_pkt: self.dropped_pkt,
            marked_pkt: self.marked_pkt,
            departed_pkt: self.served_pkt,
            departed_bytes: self.served_pkt * packet_bytes,
            queue_pkt_s: self.level_sum_pkt * step_s,
            queue_byte_s: self.level_sum_pkt * step_s * packet_bytes,
            wait_sum_s: self.wait_sum_s,
        }
    }
}
