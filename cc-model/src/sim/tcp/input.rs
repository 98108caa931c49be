//! What the sender does with an ACK, in the order in which Linux does it.

use cc_common::{CaState, tcb::AckSample};

use super::{recovery::Rexmit, scoreboard::AckInfo, sender::Sender, state::State};
use crate::{
    sim::{frame::Ack, host::Host},
    tcp::{AckProcessing, Delivery, Driver, run_ack_hooks},
};

/// An ACK, and what has been derived from it so far.
pub(in crate::sim) struct Incoming {
    ack: Ack,
    info: AckInfo,
    /// Negative if unknown.
    rtt_us: i64,
    prior_in_flight: u32,
    prior_lost: u32,
    acks_tlp_retransmit: bool,
    /// What `Deliveries::measure` gave.
    measured: Option<(u32, Option<u64>)>,
    /// It advanced `snd_una` in Open, and showed nothing else.
    is_plain: bool,
    rexmit: Rexmit,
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
            return self.process_tlp_ack(ack, &AckInfo::default());
        }
        let (prior_in_flight, prior_lost) = (sk.board.in_flight(), sk.board.lost);
        let info = sk.board.acknowledge(ack, sacks, sk.now_us, sk.rtt.min_us);
        sk.deliveries.count = sk.deliveries.count.wrapping_add(info.delivered);

        let mut incoming = Incoming {
            ack,
            rtt_us: self.sample_rtt(ack, &info).map_or(-1, u64::cast_signed),
            info,
            prior_in_flight,
            prior_lost,
            acks_tlp_retransmit: self.tlp.is_some_and(|tlp| tlp.is_retrans_acked_by(ack)),
            measured: None,
            is_plain: false,
            rexmit: Rexmit::None,
        };
        run_ack_hooks(self, &mut incoming);
        self.sk.board.loss_log.iter_mut().for_each(Vec::clear);
        if incoming.info.cum_acked > 0 && !self.cc.in_cwnd_reduction() {
            self.cwnd_usage.stamp_ns = self.sk.now_ns;
        }

        let mut rexmit = incoming.rexmit;
        if rexmit == Rexmit::New {
            rexmit = self.send_new_for_frto(host);
        }
        if rexmit == Rexmit::Lost {
            self.retransmit_lost(host);
        }
        let prior_nxt = self.sk.board.nxt();
        self.send_new(host);
        // In Open, new data sets the timer anyway, so a plain ACK sets it only if none left.
        if incoming.is_plain && self.sk.board.nxt() == prior_nxt {
            self.restart_timer();
        }
    }

    /// Updates the estimates, and returns the RTT that the algorithm gets: that of the newest
    /// packet. The timeout goes by the oldest, whose ACK may have been delayed.
    #[inline]
    fn sample_rtt(&mut self, ack: Ack, info: &AckInfo) -> Option<u64> {
        let sk = &mut self.sk;
        let acked = info.acked.filter(|_| !info.retrans_acked);
        let (oldest_us, newest_us) = match acked.or(info.sacked).zip(info.sacked.or(acked)) {
            Some((old, new)) => (sk.now_us - old.first_us, sk.now_us - new.last_us),
            // Only the echoed timestamp tells which copy of a packet arrived.
            None if info.cum_acked > 0 => {
                let rtt_us = 1000 * u64::from(sk.now_ms().wrapping_sub(ack.tsecr_ms).max(1));
                (rtt_us, rtt_us)
            }
            None => return None,
        };
        sk.rtt.update_min(sk.now_us, newest_us);
        sk.rtt.update(oldest_us, sk.board.una, sk.board.nxt());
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
            .pkts_acked(&self.sk, incoming.info.cum_acked, incoming.rtt_us);
    }

    #[inline(always)]
    fn update_recovery(&mut self, incoming: &mut Incoming) -> Delivery {
        let (ack, info) = (incoming.ack, &incoming.info);
        self.process_tlp_ack(ack, info);

        let advances_una = info.cum_acked > 0;
        incoming.is_plain = advances_una
            && !(info.has_sacks || ack.ece || ack.dsack)
            && self.cc.tcb.ca_state == CaState::Open;
        if !incoming.is_plain {
            // The head's retransmission is not overdue while earlier packets are being SACKed.
            let head_is_recent = (info.sacked.zip(self.sk.board.head_sent_us()))
                .is_some_and(|(sacked, head_us)| sacked.first_us < head_us);
            let mut restarts_timer = advances_una || head_is_recent;
            incoming.rexmit = self.recover(ack, info, &mut restarts_timer);
            if restarts_timer {
                self.restart_timer();
            }
        }

        let sk = &mut self.sk;
        if let Some(newest) = &info.newest {
            incoming.measured = Some(sk.deliveries.measure(sk.now_us, newest, sk.rtt.min_us));
        }
        Delivery {
            packets: info.delivered,
            advances_una,
            is_safe_ack: advances_una && sk.board.lost == incoming.prior_lost,
            is_batch: false,
        }
    }

    /// No ACK counts as delayed. Linux suspects that only of a lone short packet, which here is a
    /// flow's last.
    #[inline(always)]
    fn rate_sample<'a>(sk: &'a State, incoming: &Incoming) -> AckSample<'a> {
        let Incoming { info, measured, .. } = incoming;
        let mut sample = AckSample::default();
        let rate = &mut sample.rate;
        rate.delivered = measured.map_or(-1, |(delivered, _)| delivered.cast_signed());
        rate.interval_us = measured.and_then(|(_, us)| us).map_or(-1, u64::cast_signed);
        rate.prior_delivered = info.newest.map_or(0, |tx| tx.delivered);
        rate.rtt_us = incoming.rtt_us;
        rate.losses = sk.board.lost.wrapping_sub(incoming.prior_lost);
        rate.acked_sacked = info.delivered;
        rate.prior_in_flight = incoming.prior_in_flight;
        rate.is_app_limited = info.newest.is_some_and(|tx| tx.with.is_app_limited);
        rate.acks_tlp_retransmit = incoming.acks_tlp_retransmit;
        if let Some(lost_packets) = &sk.board.loss_log {
            sample.sent_with = info.newest.map(|tx| tx.with);
            sample.lost_packets = lost_packets;
        }
        sample
    }
}
