//! What the sender emits in one step: as much as the window, pacing and the application allow.

use cc_common::tcb::INITIAL_CWND;

use super::tcp::Tcp;
use crate::fluid::network::{Network, Parcel, Span};

/// The time over which a step's ACKs, or a timer, opened the window.
#[derive(Clone, Copy)]
pub struct Opening {
    pub first_s: f64,
    pub last_s: f64,
    pub acks: u32,
}

impl Tcp {
    /// Sends this step's parcel. The window had `room_before` when the step began. Returns when
    /// more can be sent without another ACK.
    #[inline]
    pub fn send(
        &mut self,
        span: Span,
        room_before: u32,
        opening: Option<Opening>,
        network: &mut Network,
    ) -> f64 {
        let is_probe = std::mem::take(&mut self.timer.owes_probe);
        let (sk, application) = (&self.sk, &self.application);
        let (room, to_resend) = (self.room().max(is_probe.into()), sk.ledger.to_resend());
        if room == 0 {
            self.note_usage();
            return f64::INFINITY;
        }
        let opening = opening.unwrap_or(Opening {
            first_s: span.from_s,
            last_s: span.from_s,
            acks: u32::MAX,
        });
        let has_room_s = if room_before > 0 {
            span.from_s
        } else {
            opening.first_s
        };
        let has_data_s = if to_resend > 0 {
            0.0
        } else {
            application.written_s(0)
        };
        let first_s = sk.departure_s.max(has_room_s).max(has_data_s);
        if first_s > span.to_s {
            return first_s;
        }

        let tso_segs = self.cc.tso_segs(sk);
        let tcb = &self.cc.tcb;
        // Two bursts in flight keep the ACKs coming.
        let full_burst = tso_segs.min(tcb.cwnd / 2).max(1);
        let is_paced = tcb.is_paced && sk.ledger.sent >= INITIAL_CWND.into();
        let gap_s = if is_paced {
            f64::from(tcb.mss) / tcb.pacing_rate.max(1) as f64
        } else {
            0.0
        };
        // Pacing makes up for a late burst by up to half of the next gap.
        let burst_s = gap_s * f64::from(full_burst);
        let origin_s = sk.departure_s.max(first_s - burst_s / 2.0);
        let mut packets = room.min(to_resend + application.offered(span.to_s));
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
        if packets > room_before {
            let used = f64::from(packets - room_before) / f64::from(room - room_before);
            last_s = last_s.max(opening.first_s + used * (opening.last_s - opening.first_s));
        }
        let fresh = packets.saturating_sub(to_resend);
        if fresh > 0 && application.is_rate_limited() {
            last_s = last_s.max(application.written_s(fresh - 1));
        } else if !is_paced {
            bursts = if last_s > first_s {
                bursts.min(opening.acks)
            } else {
                1
            };
        }
        let (first_s, burst) = match bursts {
            1 => (last_s, packets),
            _ => (first_s, packets.div_ceil(bursts)),
        };
        let is_starved =
            has_data_s >= sk.last_send_s && room_before > 0 && application.is_rate_limited();

        self.sk.departure_s = (origin_s + gap_s * f64::from(packets))
            .max(last_s + gap_s * f64::from(packets - before_last) / 2.0);
        if is_starved {
            self.sk.ledger.note_app_limited();
        }
        self.emit(
            Parcel::new(self.sk.ledger.sent, packets, burst, first_s, last_s),
            network,
        );
        match (self.room(), self.sk.ledger.to_resend()) {
            (0, _) => f64::INFINITY,
            (_, 0) => self.sk.departure_s.max(self.application.written_s(0)),
            _ => self.sk.departure_s,
        }
    }

    #[inline]
    fn emit(&mut self, mut parcel: Parcel, network: &mut Network) {
        if self.sk.ledger.in_flight == 0 {
            self.sk.now_s = self.sk.now_s.max(parcel.first_s);
            self.cc.on_tx_start(&self.sk);
        }
        self.sk.ledger.send(&mut parcel);
        self.sk.last_send_s = parcel.last_s;
        self.application.take(parcel.packets - parcel.resent);
        self.cc.on_sent(parcel.packets);
        self.counts.sent_bytes += f64::from(parcel.packets);
        self.counts.retransmitted_pkt += f64::from(parcel.resent);
        self.note_usage();
        self.guard(parcel.last_s);
        network.send(self.flow, parcel);
    }

    #[inline]
    fn note_usage(&mut self) {
        let (is_limited, ledger) = (self.room() == 0, &self.sk.ledger);
        self.cc
            .track_cwnd_usage(is_limited, ledger.in_flight, ledger.resolved, ledger.sent);
    }
}
