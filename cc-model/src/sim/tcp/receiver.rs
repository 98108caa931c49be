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
/// Duplicate ACKs that go out at once before further ones are merged.
const PROMPT_DUPLICATES: u32 = 3;
/// The most ACKs merged into one (`tcp_comp_sack_nr`).
const MAX_MERGED: u32 = 44;
/// They wait for this share of the RTT, up to `tcp_comp_sack_delay_ns`, and for the timer's
/// slack, `tcp_comp_sack_slack_ns`.
const MERGE_SHARE_OF_RTT: f64 = 0.05;
const MAX_MERGE_S: f64 = 1e-3;
const MERGE_SLACK_S: f64 = 100e-6;
/// What fits beside the timestamp option.
const MAX_SACK_BLOCKS: u32 = 3;

pub(in crate::sim) struct Receiver {
    /// The first packet that is missing.
    next: u64,
    /// Which packets from `next` on have arrived; empty unless some came out of order.
    held: VecDeque<bool>,
    /// The runs of packets in `held`.
    blocks: u32,
    /// Arrivals out of order that the sender has yet to learn of, and how many it has learnt of.
    unreported: VecDeque<u64>,
    reported: u32,

    /// `next` as last acknowledged.
    acknowledged: u64,
    echo_ms: u32,
    echoes_congestion: bool,
    has_seen_ecn: bool,
    quick_acks: u32,
    duplicates: u32,
    merged: u32,
    last_arrival_ns: Option<u64>,
    ack_delay_ns: u64,
    delayed_until_ns: u64,
    merged_until_ns: u64,

    rtt_ns: u64,
    merge_ns: u64,
    header_bytes: u32,
    latency: Latency,
}

impl Receiver {
    pub(in crate::sim) fn new(layout: Layout, rtt_s: f64, host: &mut Host) -> Self {
        Self {
            next: 0,
            held: VecDeque::new(),
            blocks: 0,
            unreported: VecDeque::new(),
            reported: 0,
            acknowledged: 0,
            echo_ms: 0,
            echoes_congestion: false,
            has_seen_ecn: false,
            quick_acks: QUICK_ACKS,
            duplicates: 0,
            merged: 0,
            last_arrival_ns: None,
            ack_delay_ns: MIN_ACK_DELAY_NS,
            delayed_until_ns: NEVER,
            merged_until_ns: NEVER,
            rtt_ns: nanoseconds(rtt_s),
            merge_ns: nanoseconds((MERGE_SHARE_OF_RTT * rtt_s).min(MAX_MERGE_S) + MERGE_SLACK_S),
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
        self.delayed_until_ns.min(self.merged_until_ns)
    }

    pub(in crate::sim) fn on_timer(&mut self, host: &mut Host) {
        if self.delayed_until_ns <= host.now_ns {
            self.ack_delay_ns = (2 * self.ack_delay_ns).min(self.rto_ns());
        }
        if self.next_ns() <= host.now_ns {
            self.acknowledge(host, false);
        }
    }

    /// Takes a packet in, and tells whether it was new.
    #[inline]
    pub(in crate::sim) fn on_data(&mut self, host: &mut Host, data: Data) -> bool {
        if data.seq <= self.acknowledged {
            self.echo_ms = data.stamp_ms;
        }
        let offset = data.seq.checked_sub(self.next).map(|at| at as usize);
        let Some(offset) = offset.filter(|&at| self.held.get(at) != Some(&true)) else {
            self.quick_acks = QUICK_ACKS;
            self.acknowledge(host, true);
            return false;
        };
        self.note_ecn(data);
        let had_gap = !self.held.is_empty();
        if offset == 0 {
            self.note_pace(host.now_ns);
            self.advance();
        } else {
            self.hold(host, offset);
        }

        let is_urgent = self.next - self.acknowledged > 1
            || self.quick_acks > 0
            || data.window_reduced
            // Since Linux 6.6, the application's read acknowledges a pushed packet.
            || ((had_gap || data.pushed) && self.held.is_empty());
        if is_urgent {
            self.acknowledge(host, false);
        } else if self.held.is_empty() {
            let most_ns = self.rtt_ns.clamp(MIN_ACK_DELAY_NS, MAX_ACK_DELAY_NS);
            self.delayed_until_ns = coarse_deadline_ns(host.now_ns, self.ack_delay_ns.min(most_ns));
        } else if self.duplicates < PROMPT_DUPLICATES || self.merged >= MAX_MERGED {
            self.duplicates += 1;
            self.acknowledge(host, false);
        } else {
            self.merged += 1;
            self.merged_until_ns = self.merged_until_ns.min(host.now_ns + self.merge_ns);
        }
        true
    }

    fn rto_ns(&self) -> u64 {
        self.rtt_ns + 1000 * MIN_RTO_US
    }

    #[inline]
    fn note_ecn(&mut self, data: Data) {
        self.echoes_congestion &= !data.window_reduced;
        let hurry = match data.ecn {
            Ecn::Incapable => self.has_seen_ecn,
            Ecn::Capable => false,
            Ecn::Marked => !std::mem::replace(&mut self.echoes_congestion, true),
        };
        self.has_seen_ecn |= data.ecn != Ecn::Incapable;
        if hurry {
            self.quick_acks = self.quick_acks.max(QUICK_ACKS_FOR_ECN);
        }
    }

    /// The wait for a second packet follows the gaps between packets.
    #[inline]
    fn note_pace(&mut self, now_ns: u64) {
        let gap_ns = now_ns - self.last_arrival_ns.replace(now_ns).unwrap_or(now_ns);
        if gap_ns < self.ack_delay_ns {
            let followed_ns = self.ack_delay_ns / 2 + gap_ns.max(MIN_ACK_DELAY_NS / 2);
            self.ack_delay_ns = followed_ns.min(self.rto_ns());
        } else if gap_ns > self.rto_ns() {
            self.quick_acks = QUICK_ACKS;
        }
    }

    /// Moves past the packet that was missing, and past those held right behind it.
    #[inline]
    fn advance(&mut self) {
        self.next += 1;
        self.duplicates = 0;
        if self.held.pop_front().is_some() {
            self.blocks -= u32::from(self.held.front() == Some(&true));
            while self.held.pop_front_if(|arrived| *arrived).is_some() {
                self.next += 1;
            }
        }
    }

    fn hold(&mut self, host: &mut Host, offset: usize) {
        // Merged ACKs leave before their news would be pushed out of the SACK option.
        if self.merged > 0 && self.blocks >= 2 && offset != self.held.len() {
            self.acknowledge(host, false);
        }
        if offset >= self.held.len() {
            self.held.resize(offset + 1, false);
        }
        self.held[offset] = true;
        let joins = |at: usize| u32::from(self.held.get(at) == Some(&true));
        self.blocks = self.blocks + 1 - joins(offset - 1) - joins(offset + 1);
        self.unreported.push_back(self.next + offset as u64);
    }

    #[inline]
    fn acknowledge(&mut self, host: &mut Host, duplicate: bool) {
        let blocks = (self.blocks + u32::from(duplicate)).min(MAX_SACK_BLOCKS);
        let option_bytes = if blocks == 0 { 0 } else { 4 + 8 * blocks };
        let ack = Ack {
            next: self.next,
            sacks: self.reported.wrapping_add(self.unreported.len() as u32),
            echo_ms: self.echo_ms,
            bytes: self.header_bytes + option_bytes,
            congested: self.echoes_congestion,
            duplicate,
        };
        host.send_ack(self.latency.draw_ns(), ack);
        self.acknowledged = self.next;
        self.quick_acks = self.quick_acks.saturating_sub(1);
        self.merged = 0;
        self.delayed_until_ns = NEVER;
        self.merged_until_ns = NEVER;
    }
}
