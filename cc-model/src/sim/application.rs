//! What a flow has to send, and when.

use cc_core::experiment::{Cca, Experiment, Flow};

use crate::net::{NEVER, nanoseconds};

/// A rate-limited TCP application writes this often at most, as iperf3 does by default.
const WRITE_INTERVAL_S: f64 = 1e-3;

/// The sizes of a flow's packets.
#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub(super) header_bytes: u32,
    pub(super) mss: u32,
    /// `u64::MAX` for a flow without a size.
    pub(super) packets: u64,
    last_payload_bytes: u32,
}

impl Layout {
    pub(super) fn new(experiment: &Experiment, flow: &Flow) -> Self {
        let mss = experiment.payload_bytes(flow);
        let size_bytes = flow.size_bytes.map(|bytes| bytes.max(1));
        Self {
            header_bytes: experiment.header_bytes(flow),
            mss,
            packets: size_bytes.map_or(u64::MAX, |bytes| bytes.div_ceil(u64::from(mss))),
            last_payload_bytes: size_bytes
                .map_or(mss, |bytes| ((bytes - 1) % u64::from(mss)) as u32 + 1),
        }
    }

    /// The length of the IP packet numbered `seq`.
    #[inline]
    pub(super) fn bytes(&self, seq: u64) -> u32 {
        let is_last = seq + 1 == self.packets;
        self.header_bytes
            + if is_last {
                self.last_payload_bytes
            } else {
                self.mss
            }
    }
}

/// Writes everything at the start, or at a steady rate. What the network does not take at once
/// waits in the send buffer, so a rate-limited flow catches up after a stall.
#[derive(Debug)]
pub(super) struct Application {
    start_ns: u64,
    total_pkt: u64,
    write_pkt: u64,
    write_gap_ns: f64,
    writes: u64,
}

impl Application {
    pub(super) fn new(experiment: &Experiment, flow: &Flow, layout: &Layout) -> Self {
        let packet_s =
            (flow.max_rate_bps).map(|bps| 8.0 * f64::from(experiment.packet_bytes) / bps);
        let write_pkt = match packet_s {
            None => u64::MAX,
            Some(_) if flow.cca == Cca::Udp => 1,
            Some(packet_s) => (WRITE_INTERVAL_S / packet_s).ceil() as u64,
        };
        Self {
            start_ns: nanoseconds(flow.start_s),
            total_pkt: layout.packets,
            write_pkt,
            write_gap_ns: packet_s.map_or(0.0, |packet_s| packet_s * 1e9 * write_pkt as f64),
            writes: 0,
        }
    }

    /// The packets written so far.
    pub(super) fn written(&self) -> u64 {
        (self.writes.saturating_mul(self.write_pkt)).min(self.total_pkt)
    }

    pub(super) fn next_write_ns(&self) -> u64 {
        if self.written() == self.total_pkt {
            return NEVER;
        }
        self.start_ns
            .saturating_add((self.writes as f64 * self.write_gap_ns) as u64)
    }

    pub(super) fn write(&mut self) {
        self.writes += 1;
    }
}
