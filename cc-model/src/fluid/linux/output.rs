//! What the sender emits in one step: as much as the window, pacing and the application allow.

use cc_common::tcb::INITIAL_CWND;

use super::tcp::{AckSpan, Tcp};
use crate::fluid::network::{Chunk, Network, Span};

impl Tcp {
    /// Sends this step's chunk. The window allowed `prior_quota` when the step began. Returns
    /// when more can be sent without another ACK.
    #[inline]
    pub(super) fn send(
        &mut self,
        span: Span,
        prior_quota: u32,
        ack_span: Option<AckSpan>,
        network: &mut Network,
    ) -> f64 {
        let is_probe = std::mem::take(&mut self.timer.tlp_pending);
        let (sk, application) = (&self.sk, &self.application);
        let (cwnd_quota, to_retransmit) = (
            self.cwnd_quota().max(is_probe.into()),
            sk.board.to_retransmit(),
        );
        if cwnd_quota == 0 {
            self.track_cwnd_usage();
            return f64::INFINITY;
        }
        let ack_span = ack_span.unwrap_or(AckSpan {
            first_s: span.from_s,
            last_s: span.from_s,
            acks: u32::MAX,
        });
        let has_quota_s = if prior_quota > 0 {
            span.from_s
        } else {
            ack_span.first_s
        };
        let has_data_s = if to_retransmit > 0 {
            0.0
        } else {
            application.written_s(0)
        };
        let first_s = sk.departure_s.max(has_quota_s).max(has_data_s);
        if first_s > span.to_s {
            return first_s;
        }

        let tso_segs = self.cc.tso_segs(sk);
        let tcb = &self.cc.tcb;
        // Two bursts in flight keep the ACKs coming.
        let full_burst = tso_segs.min(tcb.cwnd / 2).max(1);
        // Linux does not enforce a rate of 0.
        let is_paced = tcb.is_paced && tcb.pacing_rate > 0 && sk.board.sent >= INITIAL_CWND.into();
        let gap_s = if is_paced {
            f64::from(tcb.mss) / tcb.pacing_rate as f64
        } else {
            0.0
        };
        // Pacing makes up for a late burst by up to half of the next gap.
        let burst_s = gap_s * f64::from(full_burst);
        let origin_s = sk.departure_s.max(first_s - burst_s / 2.0);
        let mut packets = cwnd_quota.min(to_retransmit + application.offered(span.to_s));
        if is_paced {
            let bursts = ((span.to_s - origin_s) / burst_s) as u32;
            packets = packets.min(bursts.saturating_add(1).saturating_mul(full_burst));
        }
        if packets == 0 {
            return span.to_s;
        }

        let mut bursts = if packets <= full_burst {
            1
        } else {
            packets.div_ceil(full_burst)
        };
        let before_last = (bursts - 1) * full_burst;
        let mut last_s = first_s.max(origin_s + gap_s * f64::from(before_last));
        if packets > prior_quota {
            let used = f64::from(packets - prior_quota) / f64::from(cwnd_quota - prior_quota);
            last_s = last_s.max(ack_span.first_s + used * (ack_span.last_s - ack_span.first_s));
        }
        let fresh = packets.saturating_sub(to_retransmit);
        if fresh > 0 && application.is_rate_limited() {
            last_s = last_s.max(application.written_s(fresh - 1));
        } else if !is_paced {
            bursts = if last_s > first_s {
                bursts.min(ack_span.acks)
            } else {
                1
            };
        }
        let (first_s, burst) = match bursts {
            1 => (last_s, packets),
            _ => (first_s, packets.div_ceil(bursts)),
        };
        let is_app_limited =
            has_data_s >= sk.last_send_s && prior_quota > 0 && application.is_rate_limited();

        self.sk.departure_s = (origin_s + gap_s * f64::from(packets))
            .max(last_s + gap_s * f64::from(packets - before_last) / 2.0);
        if is_app_limited {
            self.sk.board.mark_app_limited();
        }
        self.emit(
            Chunk::new(self.sk.board.sent, packets, burst, first_s, last_s),
            network,
        );
        match (self.cwnd_quota(), self.sk.board.to_retransmit()) {
            (0, _) => f64::INFINITY,
            (_, 0) => self.sk.departure_s.max(self.application.written_s(0)),
            _ => self.sk.departure_s,
        }
    }

    #[inline]
    fn emit(&mut self, mut chunk: Chunk, network: &mut Network) {
        if self.sk.board.in_flight == 0 {
            self.sk.now_s = self.sk.now_s.max(chunk.first_s);
            self.cc.on_tx_start(&self.sk);
        }
        self.sk.board.send(&mut chunk);
        self.sk.last_send_s = chunk.last_s;
        self.application.take(chunk.packets - chunk.retrans);
        self.cc.on_sent(chunk.packets);
        self.counts.sent_bytes += f64::from(chunk.packets);
        self.counts.retransmitted_pkt += f64::from(chunk.retrans);
        self.track_cwnd_usage();
        self.arm_timer(chunk.last_s);
        network.send(self.flow, chunk);
    }

    #[inline]
    fn track_cwnd_usage(&mut self) {
        let (is_limited, board) = (self.cwnd_quota() == 0, &self.sk.board);
        self.cc
            .track_cwnd_usage(is_limited, board.in_flight, board.resolved, board.sent);
    }
}
