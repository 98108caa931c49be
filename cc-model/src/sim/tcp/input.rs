//! What the sender does with an ACK, in the order in which Linux does it.

use cc_common::{CaState, tcb::AckSample};

use super::{recovery::Next, scoreboard::News, sender::Sender, state::State};
use crate::{
    sim::{frame::Ack, host::Host},
    tcp::{AckProcessing, Delivery, Driver, run_ack_hooks},
};

/// An ACK, and what has been derived from it so far.
pub(in crate::sim) struct Incoming {
    ack: Ack,
    news: News,
    /// Negative if unknown.
    rtt_us: i64,
    prior_in_flight: u32,
    prior_lost: u32,
    acks_tlp_retransmit: bool,
    /// What `Deliveries::measure` gave.
    measured: Option<(u32, Option<u64>)>,
    next: Next,
}

impl Sender {
    #[inline]
    pub(in crate::sim) fn on_ack(
        &mut self,
        host: &mut Host,
        ack: Ack,
        sacks: impl Iterator<Item = u64>,
    ) {
        let sk = &mut self.sk;
        sk.tick(host.now_ns);
        if sk.board.outstanding() == 0 {
            return self.settle_probe(ack, &News::default());
        }
        let (prior_in_flight, prior_lost) = (sk.board.in_flight(), sk.board.lost);
        let news = sk.board.acknowledge(ack, sacks, sk.now_us, sk.rtt.min_us);
        sk.deliveries.count = sk.deliveries.count.wrapping_add(news.delivered);

        let mut incoming = Incoming {
            ack,
            rtt_us: self.sample_rtt(ack, &news).map_or(-1, u64::cast_signed),
            news,
            prior_in_flight,
            prior_lost,
            acks_tlp_retransmit: self.probe.is_some_and(|probe| probe.is_repair_in(ack)),
            measured: None,
            next: Next::Nothing,
        };
        run_ack_hooks(self, &mut incoming);
        self.sk.board.loss_log.iter_mut().for_each(Vec::clear);
        if incoming.news.removed > 0 && !self.cc.in_cwnd_reduction() {
            self.usage.checked_ns = self.sk.now_ns;
        }

        let mut next = incoming.next;
        if next == Next::TryNewData {
            next = self.try_new_data(host);
        }
        if next == Next::Repair {
            self.repair(host);
        }
        self.send_new(host);
    }

    /// Updates the estimates, and returns the RTT that the algorithm gets: that of the newest
    /// packet. The timeout goes by the oldest, whose ACK may have been delayed.
    #[inline]
    fn sample_rtt(&mut self, ack: Ack, news: &News) -> Option<u64> {
        let sk = &mut self.sk;
        let acked = news.acked.filter(|_| !news.removed_resent);
        let (oldest_us, newest_us) = match acked.or(news.sacked).zip(news.sacked.or(acked)) {
            Some((old, new)) => (sk.now_us - old.first_us, sk.now_us - new.last_us),
            // Only the echoed timestamp tells which copy of a packet arrived.
            None if news.removed > 0 => {
                let rtt_us = 1000 * u64::from(sk.now_ms().wrapping_sub(ack.echo_ms).max(1));
                (rtt_us, rtt_us)
            }
            None => return None,
        };
        sk.rtt.note_min(sk.now_us, newest_us);
        sk.rtt.note(oldest_us, sk.board.una, sk.board.nxt());
        Some(newest_us)
    }
}

impl AckProcessing for Sender {
    type Ack = Incoming;
    type Flight = State;

    #[inline(always)]
    fn parts(&mut self) -> (&mut Driver, &State) {
        (&mut self.cc, &self.sk)
    }

    #[inline(always)]
    fn report_rtts(&mut self, incoming: &Incoming) {
        self.cc
            .pkts_acked(&self.sk, incoming.news.removed, incoming.rtt_us);
    }

    #[inline(always)]
    fn update_recovery(&mut self, incoming: &mut Incoming) -> Delivery {
        let (ack, news) = (incoming.ack, &incoming.news);
        self.settle_probe(ack, news);

        // A SACK for something sent before the head's retransmission shows that it is not yet due.
        let head_is_recent = (news.sacked.zip(self.sk.board.head_sent_us()))
            .is_some_and(|(sacked, head_us)| sacked.first_us < head_us);
        let advances_una = news.removed > 0;
        let mut restarts_timer = advances_una || head_is_recent;
        let is_routine = advances_una
            && !(news.has_sacks || ack.congested || ack.duplicate)
            && self.cc.tcb.ca_state == CaState::Open;
        if !is_routine {
            incoming.next = self.recover(ack, news, &mut restarts_timer);
        }
        if restarts_timer {
            self.restart_timer();
        }

        let sk = &mut self.sk;
        if let Some(newest) = &news.newest {
            incoming.measured = Some(sk.deliveries.measure(sk.now_us, newest, sk.rtt.min_us));
        }
        Delivery {
            packets: news.delivered,
            advances_una,
            is_safe_ack: advances_una && sk.board.lost == incoming.prior_lost,
            is_batch: false,
        }
    }

    /// No ACK counts as delayed. Linux suspects that only of a lone short packet, which here is a
    /// flow's last.
    #[inline(always)]
    fn rate_sample<'a>(sk: &'a State, incoming: &Incoming) -> AckSample<'a> {
        let Incoming { news, measured, .. } = incoming;
        let mut sample = AckSample::default();
        let rate = &mut sample.rate;
        rate.delivered = measured.map_or(-1, |(delivered, _)| delivered.cast_signed());
        rate.interval_us = measured.and_then(|(_, us)| us).map_or(-1, u64::cast_signed);
        rate.prior_delivered = news.newest.map_or(0, |stamp| stamp.delivered);
        rate.rtt_us = incoming.rtt_us;
        rate.losses = sk.board.lost.wrapping_sub(incoming.prior_lost);
        rate.acked_sacked = news.delivered;
        rate.prior_in_flight = incoming.prior_in_flight;
        rate.is_app_limited = news.newest.is_some_and(|stamp| stamp.with.is_app_limited);
        rate.acks_tlp_retransmit = incoming.acks_tlp_retransmit;
        if let Some(lost_packets) = &sk.board.loss_log {
            sample.sent_with = news.newest.map(|stamp| stamp.with);
            sample.lost_packets = lost_packets;
        }
        sample
    }
}
