//! When Linux acknowledges: delayed ACKs, quick ACKs, SACK compression and the ECN echo.

use std::collections::VecDeque;

use crate::{
    net::{NEVER, nanoseconds},
    sim::{
        application::Layout,
        frame::{Ack, Data, Ecn},
        host::{Host, Latency, coarse_deadline_ns},
    },
    tcp::{MIN_ACK_DELAY_US, MIN_RTO_US, QUICK_ACKS},
};

const MIN_ACK_DELAY_NS: u64 = 1000 * MIN_ACK_DELAY_US;
/// `TCP_DELACK_MAX`.
const MAX_ACK_DELAY_NS: u64 = 200_000_000;
/// The quick ACKs after an ECN mark, or after a retransmission on an ECN connection.
const QUICK_ACKS_FOR_ECN: u32 = 2;
/// Duplicate ACKs that go out at once before further ones are compressed.
const UNCOMPRESSED_DUPACKS: u32 = 3;
/// The most ACKs compressed into one (`tcp_comp_sack_nr`).
const MAX_COMPRESSED: u32 = 44;
/// They wait for this share of the RTT, up to `tcp_comp_sack_delay_ns`, and for the timer's
/// slack, `tcp_comp_sack_slack_ns`.
const COMPRESSION_SHARE_OF_RTT: f64 = 0.05;
const MAX_COMPRESSION_S: f64 = 1e-3;
const COMPRESSION_SLACK_S: f64 = 100e-6;
/// What fits beside the timestamp option.
const MAX_SACK_BLOCKS: u32 = 3;

pub(in crate::sim) struct Receiver {
    /// The first packet that is missing.
    next: u64,
    /// Which packets from `next` on have arrived; empty unless some came out of order.
    out_of_order: VecDeque<bool>,
    /// The runs of packets in `out_of_order`.
    blocks: u32,
    /// Arrivals out of order that the sender has yet to learn of, and how many it has learnt of.
    unreported: VecDeque<u64>,
    reported: u32,

    /// `next` as last acknowledged.
    acknowledged: u64,
    tsecr_ms: u32,
    ece_pending: bool,
    has_seen_ecn: bool,
    quick_acks: u32,
    dupacks: u32,
    compressed: u32,
    last_arrival_ns: Option<u64>,
    ato_ns: u64,
    delayed_until_ns: u64,
    compressed_until_ns: u64,

    rtt_ns: u64,
    compression_ns: u64,
    header_bytes: u32,
    latency: Latency,
}

impl Receiver {
    pub(in crate::sim) fn new(layout: Layout, rtt_s: f64, host: &mut Host) -> Self {
        Self {
            next: 0,
            out_of_order: VecDeque::new(),
            blocks: 0,
            unreported: VecDeque::new(),
            reported: 0,
            acknowledged: 0,
            tsecr_ms: 0,
            ece_pending: false,
            has_seen_ecn: false,
            quick_acks: QUICK_ACKS,
            dupacks: 0,
            compressed: 0,
            last_arrival_ns: None,
            ato_ns: MIN_ACK_DELAY_NS,
            delayed_until_ns: NEVER,
            compressed_until_ns: NEVER,
            rtt_ns: nanoseconds(rtt_s),
            compression_ns: nanoseconds(
                (COMPRESSION_SHARE_OF_RTT * rtt_s).min(MAX_COMPRESSION_S) + COMPRESSION_SLACK_S,
            ),
            header_bytes: layout.header_bytes,
            latency: host.latency(rtt_s),
        }
    }

    /// The packets that have arrived without a gap.
    pub(in crate::sim) fn received(&self) -> u64 {
        self.next
    }

    /// The packets that `ack` selectively acknowledges and no ACK that arrived before it did.
    ///
    /// Real SACK blocks say the same, unless several ACKs in a row are lost.
    #[inline]
    pub(in crate::sim) fn sacks(&mut self, ack: Ack) -> impl Iterator<Item = u64> {
        let count = ack.sacks.wrapping_sub(self.reported);
        self.reported = ack.sacks;
        (0..count).map_while(|_| self.unreported.pop_front())
    }

    #[inline]
    pub(in crate::sim) fn next_ns(&self) -> u64 {
        self.delayed_until_ns.min(self.compressed_until_ns)
    }

    pub(in crate::sim) fn on_timer(&mut self, host: &mut Host) {
        if self.delayed_until_ns <= host.now_ns {
            self.ato_ns = (2 * self.ato_ns).min(self.rto_ns());
        }
        if self.next_ns() <= host.now_ns {
            self.acknowledge(host, false);
        }
    }

    /// Takes a packet in, and tells whether it was new.
    #[inline]
    pub(in crate::sim) fn on_data(&mut self, host: &mut Host, data: Data) -> bool {
        if data.seq <= self.acknowledged {
            self.tsecr_ms = data.tsval_ms;
        }
        let offset = data.seq.checked_sub(self.next).map(|at| at as usize);
        let Some(offset) = offset.filter(|&at| self.out_of_order.get(at) != Some(&true)) else {
            self.quick_acks = QUICK_ACKS;
            self.acknowledge(host, true);
            return false;
        };
        self.note_ecn(data);
        let had_gap = !self.out_of_order.is_empty();
        if offset == 0 {
            self.update_ato(host.now_ns);
            self.advance();
        } else {
            self.queue_out_of_order(host, offset);
        }

        let is_urgent = self.next - self.acknowledged > 1
            || self.quick_acks > 0
            || data.cwr
            // Since Linux 6.6, the application's read acknowledges a pushed packet.
            || ((had_gap || data.psh) && self.out_of_order.is_empty());
        if is_urgent {
            self.acknowledge(host, false);
        } else if self.out_of_order.is_empty() {
            let most_ns = self.rtt_ns.clamp(MIN_ACK_DELAY_NS, MAX_ACK_DELAY_NS);
            self.delayed_until_ns = coarse_deadline_ns(host.now_ns, self.ato_ns.min(most_ns));
        } else if self.dupacks < UNCOMPRESSED_DUPACKS || self.compressed >= MAX_COMPRESSED {
            self.dupacks += 1;
            self.acknowledge(host, false);
        } else {
            self.compressed += 1;
            self.compressed_until_ns = self
                .compressed_until_ns
                .min(host.now_ns + self.compression_ns);
        }
        true
    }

    fn rto_ns(&self) -> u64 {
        self.rtt_ns + 1000 * MIN_RTO_US
    }

    #[inline]
    fn note_ecn(&mut self, data: Data) {
        self.ece_pending &= !data.cwr;
        let needs_quick_ack = match data.ecn {
            Ecn::Incapable => self.has_seen_ecn,
            Ecn::Capable => false,
            Ecn::Marked => !std::mem::replace(&mut self.ece_pending, true),
        };
        self.has_seen_ecn |= data.ecn != Ecn::Incapable;
        if needs_quick_ack {
            self.quick_acks = self.quick_acks.max(QUICK_ACKS_FOR_ECN);
        }
    }

    /// The delayed-ACK timeout follows the gaps between packets.
    #[inline]
    fn update_ato(&mut self, now_ns: u64) {
        let gap_ns = now_ns - self.last_arrival_ns.replace(now_ns).unwrap_or(now_ns);
        if gap_ns < self.ato_ns {
            let followed_ns = self.ato_ns / 2 + gap_ns.max(MIN_ACK_DELAY_NS / 2);
            self.ato_ns = followed_ns.min(self.rto_ns());
        } else if gap_ns > self.rto_ns() {
            self.quick_acks = QUICK_ACKS;
        }
    }

    /// Moves past the packet that was missing, and past the out-of-order ones right behind it.
    #[inline]
    fn advance(&mut self) {
        self.next += 1;
        self.dupacks = 0;
        if self.out_of_order.pop_front().is_some() {
            self.blocks -= u32::from(self.out_of_order.front() == Some(&true));
            while self.out_of_order.pop_front_if(|arrived| *arrived).is_some() {
                self.next += 1;
            }
        }
    }

    fn queue_out_of_order(&mut self, host: &mut Host, offset: usize) {
        // Send the compressed ACK now, or the new block could push its blocks out of the option.
        if self.compressed > 0 && self.blocks >= 2 && offset != self.out_of_order.len() {
            self.acknowledge(host, false);
        }
        if offset >= self.out_of_order.len() {
            self.out_of_order.resize(offset + 1, false);
        }
        self.out_of_order[offset] = true;
        let joins = |at: usize| u32::from(self.out_of_order.get(at) == Some(&true));
        self.blocks = self.blocks + 1 - joins(offset - 1) - joins(offset + 1);
        self.unreported.push_back(self.next + offset as u64);
    }

    #[inline]
    fn acknowledge(&mut self, host: &mut Host, dsack: bool) {
        let blocks = (self.blocks + u32::from(dsack)).min(MAX_SACK_BLOCKS);
        let option_bytes = if blocks == 0 { 0 } else { 4 + 8 * blocks };
        let ack = Ack {
            next: self.next,
            sacks: self.reported.wrapping_add(self.unreported.len() as u32),
            tsecr_ms: self.tsecr_ms,
            bytes: self.header_bytes + option_bytes,
            ece: self.ece_pending,
            dsack,
        };
        host.send_ack(self.latency.draw_ns(), ack);
        self.acknowledged = self.next;
        self.quick_acks = self.quick_acks.saturating_sub(1);
        self.compressed = 0;
        self.delayed_until_ns = NEVER;
        self.compressed_until_ns = NEVER;
    }
}
