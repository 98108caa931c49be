//! What reaches a flow's receiver. It is known ahead of time, and counted in its arrival's row.

use cc_core::{
    experiment::{Experiment, Flow},
    trace::{FlowBin, FlowTrace, Histogram, Timeline},
};

use super::chunk::Chunk;

#[derive(Clone, Copy, Default)]
struct Row {
    packets: f64,
    delay_sum_s: f64,
}

pub(super) struct Receiver {
    rows: Vec<Row>,
    row: usize,
    /// The last packet's time.
    last_s: f64,
    last_delay_s: Option<f64>,
    jitter_sum_s: f64,
    measured_pkt: f64,
    delays_s: Histogram,
    /// Of a flow with a size.
    missing_pkt: u64,
    /// The row in which a flow with a size ends, and the time.
    end: Option<(usize, f64)>,
}

/// How many packets a flow has to deliver.
pub(crate) fn size_pkt(experiment: &Experiment, flow: &Flow) -> u64 {
    let payload_bytes = u64::from(experiment.payload_bytes(flow));
    (flow.size_bytes).map_or(u64::MAX, |bytes| bytes.div_ceil(payload_bytes).max(1))
}

impl Receiver {
    pub(super) fn new(experiment: &Experiment, flow: &Flow, timeline: &Timeline) -> Self {
        Self {
            rows: vec![Row::default(); timeline.bins()],
            row: 0,
            last_s: 0.0,
            last_delay_s: None,
            jitter_sum_s: 0.0,
            measured_pkt: 0.0,
            delays_s: Histogram::default(),
            missing_pkt: size_pkt(experiment, flow),
            end: None,
        }
    }

    #[inline]
    pub(super) fn receive(&mut self, chunk: &Chunk, timeline: &Timeline, warmup_s: f64) {
        if chunk.surviving() == 0 {
            return;
        }
        let first_s = chunk.first_s.max(self.last_s);
        self.last_s = chunk.last_s.max(first_s);
        while self.row < self.rows.len() && timeline.end_s(self.row) <= self.last_s {
            self.row += 1;
        }
        let Some(row) = self.rows.get_mut(self.row) else {
            return;
        };
        let packets = f64::from(chunk.surviving());
        let delays_s = (
            first_s - chunk.first_sent_s,
            self.last_s - chunk.last_sent_s,
        );
        let delay_s = (delays_s.0 + delays_s.1) / 2.0;
        row.packets += packets;
        row.delay_sum_s += packets * delay_s;
        if self.last_s >= warmup_s {
            let before_s = self.last_delay_s.replace(delays_s.1).unwrap_or(delays_s.0);
            self.jitter_sum_s += (delays_s.0 - before_s).abs() + (delays_s.1 - delays_s.0).abs();
            self.measured_pkt += packets;
            self.delays_s.add(delay_s, packets);
        }
        self.missing_pkt = self.missing_pkt.saturating_sub(chunk.surviving().into());
        if self.missing_pkt == 0 {
            self.end.get_or_insert((self.row, self.last_s));
        }
    }

    /// The receiver's part of a row.
    pub(super) fn bin(&self, experiment: &Experiment, flow: &Flow, bin: usize) -> FlowBin {
        let Row {
            packets,
            delay_sum_s,
        } = self.rows[bin];
        let payload_bytes = f64::from(experiment.payload_bytes(flow));
        let short_bytes = match (self.end, flow.size_bytes) {
            (Some((row, _)), Some(size_bytes)) if row == bin => {
                size_pkt(experiment, flow) as f64 * payload_bytes - size_bytes as f64
            }
            _ => 0.0,
        };
        FlowBin {
            delivered_bytes: packets * f64::from(experiment.packet_bytes) - short_bytes,
            payload_bytes: packets * payload_bytes - short_bytes,
            delay_sum_s,
            delay_weight: packets,
            ..FlowBin::default()
        }
    }

    pub(super) fn finish(self, flow: &Flow, trace: &mut FlowTrace) {
        trace.delays_s = self.delays_s;
        trace.jitter_s = (self.measured_pkt > 1.0).then(|| self.jitter_sum_s / self.measured_pkt);
        trace.completion_s = self.end.map(|(_, end_s)| end_s - flow.start_s);
    }
}
