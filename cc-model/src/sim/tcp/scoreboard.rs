//! The fate of each outstanding packet, and loss detection by time (RACK, RFC 8985).
//!
//! Each packet is visited a bounded number of times per transmission, however large the window.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, VecDeque},
};

use cc_common::SentWith;

use super::rate::TxState;
use crate::sim::frame::Ack;

#[derive(Clone, Copy, Debug)]
struct Segment {
    tx: TxState,
    sacked: bool,
    lost: bool,
    /// A retransmission of it counts as in flight.
    retrans: bool,
    ever_retrans: bool,
}

impl Segment {
    fn is_in_flight(&self) -> bool {
        !self.sacked && (!self.lost || self.retrans)
    }

    fn needs_retransmit(&self) -> bool {
        self.lost && !self.retrans
    }

    /// If so, an ACK that echoes `tsecr_ms` is for an earlier copy.
    #[inline(always)]
    fn was_retransmitted_after(&self, tsecr_ms: u32) -> bool {
        let sent_ms = (self.tx.sent_us / 1000) as u32;
        self.ever_retrans && sent_ms.wrapping_sub(tsecr_ms).cast_signed() > 0
    }

    /// Adds this packet to `span` if it was sent only once.
    #[inline(always)]
    fn extend_span(&self, span: &mut Option<SentSpan>) {
        if !self.ever_retrans {
            let last_us = self.tx.sent_us;
            let first_us = span.map_or(last_us, |span| span.first_us);
            *span = Some(SentSpan { first_us, last_us });
        }
    }
}

/// When the first and the last of some packets were sent.
#[derive(Clone, Copy, Debug)]
pub(super) struct SentSpan {
    pub(super) first_us: u64,
    pub(super) last_us: u64,
}

/// What an ACK told the scoreboard.
#[derive(Debug, Default)]
pub(super) struct AckInfo {
    pub(super) delivered: u32,
    /// Packets acknowledged cumulatively, those SACKed earlier included.
    pub(super) cum_acked: u32,
    /// The most recently sent of the delivered packets.
    pub(super) newest: Option<TxState>,
    /// Of packets sent only once, which alone give a sure RTT (Karn's rule).
    pub(super) acked: Option<SentSpan>,
    pub(super) sacked: Option<SentSpan>,
    /// The lowest delivered packet that was sent only once.
    pub(super) lowest_original: Option<u64>,
    pub(super) has_sacks: bool,
    pub(super) retrans_acked: bool,
}

/// The most recently sent packet known to have arrived.
#[derive(Debug, Default)]
struct Rack {
    sent_us: u64,
    seq: u64,
    rtt_us: u64,
}

impl Rack {
    #[inline(always)]
    fn advance(&mut self, seq: u64, segment: &Segment, now_us: u64, min_rtt_us: u64) {
        let sent_us = segment.tx.sent_us;
        // An ACK that comes too soon for a retransmission is for the original.
        if !segment.ever_retrans || now_us - sent_us >= min_rtt_us {
            self.rtt_us = now_us - sent_us;
            (self.sent_us, self.seq) = (self.sent_us, self.seq).max((sent_us, seq));
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Scoreboard {
    /// The first unacknowledged packet.
    pub(super) una: u64,
    pub(super) sacked_out: u32,
    pub(super) lost_out: u32,
    pub(super) retrans_out: u32,
    /// Packets ever marked lost, wrapping.
    pub(super) lost: u32,
    /// Collects the packets marked lost, if anyone wants them.
    pub(super) loss_log: Option<Vec<SentWith>>,
    segments: VecDeque<Segment>,
    rack: Rack,
    /// No packet before this one is in flight for the first time.
    first_original: u64,
    /// Retransmissions as `(sent_us, seq)`, oldest first. Some are no longer in flight.
    retransmissions: VecDeque<(u64, u64)>,
    /// Packets to retransmit. Some have since been acknowledged or sent again.
    lost_queue: BinaryHeap<Reverse<u64>>,
}

impl Scoreboard {
    /// The next new packet.
    #[inline]
    pub(super) fn nxt(&self) -> u64 {
        self.una + self.segments.len() as u64
    }

    #[inline]
    pub(super) fn outstanding(&self) -> u32 {
        self.segments.len() as u32
    }

    #[inline]
    pub(super) fn in_flight(&self) -> u32 {
        self.outstanding() + self.retrans_out - self.sacked_out - self.lost_out
    }

    /// When the first unacknowledged packet was last sent.
    #[inline]
    pub(super) fn head_sent_us(&self) -> Option<u64> {
        self.segments.front().map(|head| head.tx.sent_us)
    }

    /// Whether a retransmission is still unacknowledged.
    pub(super) fn has_unacked_retrans(&self) -> bool {
        self.retrans_out > 0 || self.segments.front().is_some_and(|head| head.ever_retrans)
    }

    #[inline]
    fn get(&self, seq: u64) -> Option<&Segment> {
        self.segments.get(seq.checked_sub(self.una)? as usize)
    }

    #[inline]
    fn segment(&mut self, seq: u64) -> &mut Segment {
        &mut self.segments[(seq - self.una) as usize]
    }

    #[inline]
    pub(super) fn push(&mut self, tx: TxState) {
        self.segments.push_back(Segment {
            tx,
            sacked: false,
            lost: false,
            retrans: false,
            ever_retrans: false,
        });
    }

    /// Notes a retransmission. That of a packet not marked lost is a probe, and adds no flight.
    pub(super) fn retransmit(&mut self, seq: u64, tx: TxState) {
        let segment = self.segment(seq);
        let is_lost = segment.needs_retransmit();
        segment.tx = tx;
        segment.retrans |= is_lost;
        segment.ever_retrans = true;
        self.retrans_out += u32::from(is_lost);
        self.retransmissions.push_back((tx.sent_us, seq));
    }

    /// The lowest run of up to `most` packets that need retransmitting and were sent in one burst.
    pub(super) fn next_lost_run(&mut self, most: u32) -> Option<(u64, u32)> {
        loop {
            let Reverse(seq) = *self.lost_queue.peek()?;
            if let Some(first) = self.get(seq).filter(|first| first.needs_retransmit()) {
                let alike = |other: &&Segment| {
                    other.needs_retransmit() && other.tx.sent_us == first.tx.sent_us
                };
                let run = self.segments.range((seq - self.una) as usize..);
                return Some((
                    seq,
                    run.take(most as usize).take_while(alike).count() as u32,
                ));
            }
            self.lost_queue.pop();
        }
    }

    /// Applies an ACK: everything before its `next` has arrived, and so have `sacks`.
    #[inline]
    pub(super) fn acknowledge(
        &mut self,
        Ack { next, tsecr_ms, .. }: Ack,
        sacks: impl Iterator<Item = u64>,
        now_us: u64,
        min_rtt_us: u64,
    ) -> AckInfo {
        let mut info = AckInfo::default();
        for seq in sacks.filter(|&seq| seq >= next) {
            let segment = self.segment(seq);
            let before = *segment;
            (segment.sacked, segment.lost, segment.retrans) = (true, false, false);
            self.sacked_out += 1;
            info.has_sacks = true;
            self.deliver(seq, &before, &mut info);
            self.rack.advance(seq, &before, now_us, min_rtt_us);
            before.extend_span(&mut info.sacked);
        }
        while self.una < next
            && let Some(segment) = self.segments.pop_front()
        {
            if segment.sacked {
                self.sacked_out -= 1;
            } else {
                self.deliver(self.una, &segment, &mut info);
                if !segment.was_retransmitted_after(tsecr_ms) {
                    self.rack.advance(self.una, &segment, now_us, min_rtt_us);
                }
                segment.extend_span(&mut info.acked);
            }
            info.retrans_acked |= segment.ever_retrans;
            info.cum_acked += 1;
            self.una += 1;
        }
        info
    }

    #[inline(always)]
    fn deliver(&mut self, seq: u64, segment: &Segment, info: &mut AckInfo) {
        self.lost_out -= u32::from(segment.lost);
        self.retrans_out -= u32::from(segment.retrans);
        info.delivered += 1;
        let sent_us = segment.tx.sent_us;
        if info.newest.is_none_or(|newest| sent_us >= newest.sent_us) {
            info.newest = Some(segment.tx);
        }
        if !segment.ever_retrans {
            info.lowest_original = Some(info.lowest_original.map_or(seq, |low| low.min(seq)));
        }
    }

    /// Marks the packets that a later one overtook more than `window_us` ago. Returns how long
    /// the other overtaken packets have left, if there are any.
    pub(super) fn detect_losses(&mut self, now_us: u64, window_us: u64) -> Option<u64> {
        let newest = (self.rack.sent_us, self.rack.seq);
        let timeout_us = self.rack.rtt_us + window_us;
        let mut longest_wait_us = None;
        let mut is_lost = |sent_us: u64| {
            let wait_us = (sent_us + timeout_us).saturating_sub(now_us);
            longest_wait_us = longest_wait_us.max(Some(wait_us).filter(|&us| us > 0));
            wait_us == 0
        };

        // Both walks are in the order of sending, and drop leading packets that are not in flight.
        let mut at = 0;
        while let Some(&(sent_us, seq)) =
            self.retransmissions.get(at).filter(|&&sent| sent < newest)
        {
            let is_open = (self.get(seq))
                .is_some_and(|segment| segment.is_in_flight() && segment.tx.sent_us == sent_us);
            let stays = is_open && !is_lost(sent_us);
            if is_open && !stays {
                self.mark_lost(seq);
            }
            if stays || at > 0 {
                at += 1;
            } else {
                self.retransmissions.pop_front();
            }
        }
        self.first_original = self.first_original.max(self.una);
        for seq in self.first_original..self.nxt() {
            let segment = *self.segment(seq);
            let is_open = segment.is_in_flight() && !segment.ever_retrans;
            if is_open && (segment.tx.sent_us, seq) >= newest {
                break;
            }
            if is_open && is_lost(segment.tx.sent_us) {
                self.mark_lost(seq);
            } else if is_open {
                continue;
            }
            self.first_original += u64::from(seq == self.first_original);
        }
        longest_wait_us
    }

    /// After a timeout, marks the first packet and all that have been out for a round trip.
    pub(super) fn mark_lost_on_timeout(&mut self, now_us: u64) {
        for seq in self.una..self.nxt() {
            let segment = *self.segment(seq);
            let is_overdue = seq == self.una || segment.tx.sent_us + self.rack.rtt_us <= now_us;
            if is_overdue && segment.is_in_flight() {
                self.mark_lost(seq);
            }
        }
    }

    /// Takes back the marks of a spurious timeout.
    pub(super) fn unmark_lost(&mut self) {
        self.segments.iter_mut().for_each(|one| one.lost = false);
        self.lost_out = 0;
        self.first_original = self.una;
        self.lost_queue.clear();
    }

    fn mark_lost(&mut self, seq: u64) {
        let segment = self.segment(seq);
        let before = *segment;
        (segment.lost, segment.retrans) = (true, false);
        self.lost_out += u32::from(!before.lost);
        self.retrans_out -= u32::from(before.retrans);
        self.lost = self.lost.wrapping_add(1);
        self.lost_queue.push(Reverse(seq));
        if let Some(log) = &mut self.loss_log {
            log.push(before.tx.with);
        }
    }
}
