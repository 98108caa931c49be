//! What a flow's application writes, and when.

use cc_core::experiment::{Cca, Experiment, Flow};

/// iperf3's own size of a write.
const BLOCK_BYTES: u64 = 128 << 10;

/// All in bytes of payload.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Load {
    pub udp: bool,
    /// One write, which is a whole number of packets.
    pub block_bytes: u64,
    pub size_bytes: Option<u64>,
    bytes_per_s: Option<f64>,
}

impl Load {
    pub(crate) fn of(experiment: &Experiment, flow: &Flow) -> Self {
        let udp = flow.cca == Cca::Udp;
        let payload_bytes = u64::from(experiment.payload_bytes(flow));
        let pkt_per_s = (flow.max_rate_bps).map(|bps| bps / f64::from(8 * experiment.packet_bytes));
        let most_pkt = if udp { 1 } else { BLOCK_BYTES / payload_bytes };
        // A millisecond's worth at a time is as smooth as iperf3's timer allowed before 3.18.
        let block_pkt = pkt_per_s.map_or(most_pkt, |rate| ((rate / 1e3) as u64).clamp(1, most_pkt));
        Self {
            udp,
            block_bytes: block_pkt * payload_bytes,
            size_bytes: flow.size_bytes,
            bytes_per_s: pkt_per_s.map(|rate| rate * payload_bytes as f64),
        }
    }

    /// How long after the first write the one that follows `written_bytes` is due, if any does.
    pub(crate) fn due_s(&self, written_bytes: u64) -> Option<f64> {
        let more = self.size_bytes.is_none_or(|size| written_bytes < size);
        more.then(|| (self.bytes_per_s).map_or(0.0, |rate| written_bytes as f64 / rate))
    }

    /// The same for iperf3's client, which is never given the size.
    pub(super) fn options(&self) -> String {
        let mut options = format!("--time 0 --length {}", self.block_bytes);
        if let Some(bytes_per_s) = self.bytes_per_s {
            // Rounded down, a slow flow would fall ever further behind.
            options += &format!(" --bitrate {:.0}", (8.0 * bytes_per_s).ceil());
        }
        if self.udp {
            options += " --udp";
        }
        options
    }
}
