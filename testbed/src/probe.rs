//! Reads what a TCP flow's two sockets know of it.

use std::io;

use cc_core::{
    experiment::{Cca, Experiment, Flow},
    trace::{Recorder, StateRow},
};

use crate::{
    iperf::COOKIE_BYTES,
    stack,
    sys::{BbrInfo, Socket},
    validity::HostLimits,
};

/// What a flow's sockets have counted.
#[derive(Clone, Copy, Debug, Default)]
struct Counts {
    sent_pkt: u32,
    retransmitted_pkt: u32,
    arrived_pkt: u32,
    received_bytes: u64,
}

/// Watches one running flow.
#[derive(Debug)]
pub(crate) struct Probe {
    flow: usize,
    pub sender: Socket,
    receiver: Socket,
    /// The receiver's window is held here, so that it sends plain delayed ACKs. Linux acknowledges
    /// every packet while a window grows, and none before the application reads while it narrows.
    window_bytes: u32,
    /// Set where no emulator counts the flow's packets.
    counts: Option<Counts>,
    /// The first and the last reading after the warm-up, each with its time.
    watched: Option<[(f64, libc::tcp_info); 2]>,
    readings: u32,
    /// Those that found nothing waiting to be sent.
    empty_readings: u32,
    /// When the present run of those began, and the bytes that had been written by then.
    empty_since: Option<(f64, u64)>,
    stall_s: f64,
}

impl Probe {
    pub(crate) fn new(
        experiment: &Experiment,
        flow: usize,
        [sender, receiver]: [Socket; 2],
        count: bool,
    ) -> io::Result<Self> {
        receiver.outgrow_window();
        let (sent, received) = (sender.info()?, receiver.info()?);
        let least_bytes = stack::socket_buffer_bytes(experiment) / 8;
        Ok(Self {
            flow,
            sender,
            receiver,
            window_bytes: received.tcpi_rcv_ssthresh.max(least_bytes),
            counts: count.then(|| counts(&sent, &received)),
            watched: None,
            readings: 0,
            empty_readings: 0,
            empty_since: None,
            stall_s: 0.0,
        })
    }

    /// Adds a reading to `bin`, and tells whether the flow's last byte is acknowledged.
    pub(crate) fn read(
        &mut self,
        experiment: &Experiment,
        recorder: &mut Recorder,
        bin: usize,
        time_s: f64,
    ) -> io::Result<bool> {
        let flow = &experiment.flows[self.flow];
        // The kernel lifts the clamp whenever the packets change in size.
        self.receiver.clamp_window(self.window_bytes)?;
        let info = self.sender.info()?;
        let sums = &mut recorder.flow_bins[self.flow][bin];
        sums.rtt_sum_s += f64::from(info.tcpi_rtt) * 1e-6;
        sums.rtt_weight += 1.0;
        sums.cwnd_sum_pkt += f64::from(info.tcpi_snd_cwnd);
        sums.cwnd_weight += 1.0;
        if let Some(before) = self.counts {
            let now = counts(&info, &self.receiver.info()?);
            let packets = |now: u32, before: u32| f64::from(now.wrapping_sub(before));
            let packet_bytes = f64::from(experiment.packet_bytes);
            sums.sent_bytes += packets(now.sent_pkt, before.sent_pkt) * packet_bytes;
            sums.delivered_bytes += packets(now.arrived_pkt, before.arrived_pkt) * packet_bytes;
            sums.retransmitted_pkt += packets(now.retransmitted_pkt, before.retransmitted_pkt);
            sums.payload_bytes += now.received_bytes.saturating_sub(before.received_bytes) as f64;
            if (flow.size_bytes).is_some_and(|size| now.received_bytes >= size + COOKIE_BYTES) {
                let completion_s = &mut recorder.flows[self.flow].completion_s;
                completion_s.get_or_insert(time_s - flow.start_s);
            }
            self.counts = Some(now);
        }
        // Our own algorithms report their states themselves.
        if let Cca::Kernel(name) = &flow.cca {
            let bbr = name
                .starts_with("bbr")
                .then(|| self.sender.bbr_info())
                .flatten();
            recorder.state(self.flow, state(time_s, &info, bbr));
        }
        // iperf3 takes a moment to make its first write.
        if time_s >= experiment.warmup_s && info.tcpi_bytes_sent > COOKIE_BYTES {
            self.watched.get_or_insert([(time_s, info); 2])[1] = (time_s, info);
            self.readings += 1;
            let empty = starves(experiment, flow, time_s, &info);
            self.empty_readings += u32::from(empty);
            let now = (time_s, written_bytes(&info));
            let since = self.empty_since.filter(|since| since.1 == now.1);
            self.empty_since = empty.then_some(since.unwrap_or(now));
            if let Some((since_s, _)) = self.empty_since {
                self.stall_s = self.stall_s.max(time_s - since_s);
            }
        }
        // The SYN counts as a byte.
        Ok((flow.size_bytes).is_some_and(|size| info.tcpi_bytes_acked > size + COOKIE_BYTES))
    }

    pub(crate) fn host_limits(&self) -> HostLimits {
        let Some([(from_s, first), (to_s, last)]) = self.watched.filter(|_| self.readings > 1)
        else {
            return HostLimits::default();
        };
        let share = |last_us: u64, first_us| {
            last_us.saturating_sub(first_us) as f64 * 1e-6 / (to_s - from_s)
        };
        HostLimits {
            late_start_s: 0.0,
            receive_window: share(last.tcpi_rwnd_limited, first.tcpi_rwnd_limited),
            send_buffer: share(last.tcpi_sndbuf_limited, first.tcpi_sndbuf_limited),
            starved: f64::from(self.empty_readings.saturating_sub(1)) / f64::from(self.readings),
            stall_s: self.stall_s,
        }
    }
}

/// Whether the socket has nothing to send although the application should have given it more.
fn starves(experiment: &Experiment, flow: &Flow, time_s: f64, info: &libc::tcp_info) -> bool {
    /// How far iperf3 may fall behind a flow's `max_rate`, its late start included.
    const SLACK_S: f64 = 0.1;
    let payload_bytes = f64::from(experiment.payload_bytes(flow));
    let offered_bytes = flow.max_rate_bps.map_or(f64::INFINITY, |rate_bps| {
        let pkt_per_s = rate_bps / f64::from(8 * experiment.packet_bytes);
        (pkt_per_s * (time_s - flow.start_s - SLACK_S) - 1.0) * payload_bytes
    });
    let due_bytes = offered_bytes.min(flow.size_bytes.map_or(f64::INFINITY, |size| size as f64));
    info.tcpi_notsent_bytes == 0 && (written_bytes(info) as f64) < due_bytes
}

/// What the application has written, apart from what still waits to be sent.
fn written_bytes(info: &libc::tcp_info) -> u64 {
    info.tcpi_bytes_sent.saturating_sub(info.tcpi_bytes_retrans)
}

fn counts(sender: &libc::tcp_info, receiver: &libc::tcp_info) -> Counts {
    Counts {
        sent_pkt: sender.tcpi_data_segs_out,
        retransmitted_pkt: sender.tcpi_total_retrans,
        arrived_pkt: receiver.tcpi_data_segs_in,
        received_bytes: receiver.tcpi_bytes_received,
    }
}

fn state(time_s: f64, info: &libc::tcp_info, bbr: Option<BbrInfo>) -> StateRow {
    let left_pkt = f64::from(info.tcpi_sacked) + f64::from(info.tcpi_lost);
    let out_pkt = f64::from(info.tcpi_unacked) + f64::from(info.tcpi_retrans);
    let common = StateRow {
        time_s,
        rtt_s: Some(f64::from(info.tcpi_rtt) * 1e-6),
        min_rtt_s: Some(f64::from(info.tcpi_min_rtt) * 1e-6),
        cwnd_pkt: Some(info.tcpi_snd_cwnd.into()),
        inflight_pkt: Some(out_pkt - left_pkt),
        delivered_pkt: Some(info.tcpi_delivered.into()),
        ..StateRow::default()
    };
    let Some(bbr) = bbr.filter(|bbr| bbr.pacing_gain > 0) else {
        return common;
    };
    let [pacing_gain, cwnd_gain] = [bbr.pacing_gain, bbr.cwnd_gain].map(|g| f64::from(g) / 256.0);
    let bytes_per_s = u64::from(bbr.bytes_per_s_high) << 32 | u64::from(bbr.bytes_per_s_low);
    StateRow {
        phase: Some(bbr_phase(pacing_gain, cwnd_gain).into()),
        bandwidth_bps: Some(8.0 * bytes_per_s as f64),
        min_rtt_s: Some(f64::from(bbr.min_rtt_us) * 1e-6),
        pacing_gain: Some(pacing_gain),
        cwnd_gain: Some(cwnd_gain),
        pacing_bps: Some(8.0 * info.tcpi_pacing_rate as f64),
        ..common
    }
}

/// The kernel does not export the phase, but its gains show it in every version of BBR.
fn bbr_phase(pacing_gain: f64, cwnd_gain: f64) -> &'static str {
    match (pacing_gain, cwnd_gain) {
        (2.0.., _) => "startup",
        (..0.6, _) => "drain",
        (_, ..1.5) => "probe_rtt",
        (1.1.., _) => "up",
        (..0.95, _) => "down",
        _ => "cruise",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_phases_of_bbr_v1_and_v3_are_told_by_their_gains() {
        for (phase, gains) in [
            ("startup", [(2.885, 2.885), (2.77, 2.0)]),
            ("drain", [(0.344, 2.885), (0.5, 2.0)]),
            ("up", [(1.25, 2.0), (1.25, 2.25)]),
            ("down", [(0.75, 2.0), (0.906, 2.0)]),
            ("probe_rtt", [(1.0, 1.0), (1.0, 0.5)]),
        ] {
            assert_eq!(gains.map(|(pace, cwnd)| bbr_phase(pace, cwnd)), [phase; 2]);
        }
        assert_eq!(bbr_phase(1.0, 2.0), "cruise");
    }
}
