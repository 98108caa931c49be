//! What the sender makes of the traffic that is acknowledged in one step.

use cc_common::{CaState, tcb::AckSample};

use super::{
    state::{State, micros, seconds},
    tcp::{AckSpan, Tcp},
};
use crate::{
    fluid::network::{Chunk, Network, Span, TxState},
    tcp::{AckProcessing, Delivery, Driver, MIN_ACK_DELAY_US, QUICK_ACKS, run_ack_hooks},
};

/// How long the receiver waits for a second packet.
const DELAYED_ACK_S: f64 = seconds(MIN_ACK_DELAY_US);
/// HyStart judges a round by its first RTT samples, this many.
const HYSTART_SAMPLES: u32 = 8;
/// The weights of one ACK in the smoothed RTT and in its deviation (RFC 6298).
const RTT_GAIN: f64 = 1.0 / 8.0;
const DEVIATION_GAIN: f64 = 1.0 / 4.0;

/// The ACKs of one step, taken as one.
#[derive(Default)]
pub(super) struct Ack {
    packets: u32,
    prior_in_flight: u32,
    /// The packets that it marked lost.
    losses: u32,
    is_marked: bool,
    is_delayed: bool,
    first_s: f64,
    first_rtt_s: f64,
    last_s: f64,
    /// Of the last packet.
    sent_s: f64,
    tx: TxState,
    /// When the packet before the last was sent.
    previous_sent_s: f64,
}

impl Ack {
    /// Of the last packet.
    #[inline]
    fn rtt_s(&self) -> f64 {
        self.last_s - self.sent_s
    }
}

impl Tcp {
    #[inline]
    pub(super) fn delayed_ack_s(&self) -> f64 {
        (self.delayed_ack.as_ref()).map_or(f64::INFINITY, |packet| packet.last_s + DELAYED_ACK_S)
    }

    /// Takes the step's feedback. Returns the time over which ACKs came, if any did.
    #[inline]
    pub(super) fn receive_acks(&mut self, span: Span, network: &mut Network) -> Option<AckSpan> {
        let mut ack = Ack {
            prior_in_flight: self.sk.board.in_flight,
            ..Ack::default()
        };
        while let Some(mut chunk) = network.take_feedback(self.flow, span.to_s) {
            if chunk.number < self.sk.board.resolved {
                continue;
            }
            if let Some(mut waiting) = self.delayed_ack.take() {
                (waiting.first_s, waiting.last_s) = (chunk.first_s, chunk.first_s);
                self.add_to_ack(&waiting, &mut ack, network);
            }
            let is_plain = chunk.lost + chunk.marked == 0
                && chunk.number >= QUICK_ACKS.into()
                && !self.sk.board.is_out_of_order();
            let is_last = network.next_feedback_s(self.flow) > span.to_s;
            if is_plain && is_last && (ack.packets + chunk.packets) % 2 == 1 {
                if chunk.packets > 1 {
                    let paired = chunk.split(chunk.packets - 1, &mut network.rng);
                    self.add_to_ack(&paired, &mut ack, network);
                }
                self.delayed_ack = Some(chunk);
            } else {
                self.add_to_ack(&chunk, &mut ack, network);
            }
        }
        if self.delayed_ack_s() <= span.to_s
            && let Some(mut waiting) = self.delayed_ack.take()
        {
            waiting.delay(DELAYED_ACK_S);
            self.add_to_ack(&waiting, &mut ack, network);
            ack.is_delayed = true;
        }
        (ack.packets > 0).then(|| self.on_ack(&mut ack))
    }

    #[inline(always)]
    fn add_to_ack(&mut self, chunk: &Chunk, ack: &mut Ack, network: &mut Network) {
        self.sk.board.resolve(chunk, &mut network.rng);
        if chunk.surviving() > 0 {
            if ack.packets == 0 {
                (ack.first_s, ack.first_rtt_s) =
                    (chunk.first_s, chunk.first_s - chunk.first_sent_s);
            }
            ack.previous_sent_s = match chunk.packets {
                1 if ack.packets > 0 => ack.sent_s,
                1 => chunk.last_sent_s,
                packets => {
                    chunk.last_sent_s
                        - (chunk.last_sent_s - chunk.first_sent_s) / f64::from(packets - 1)
                }
            };
            ack.packets += chunk.surviving();
            ack.is_marked |= chunk.marked > 0;
            (ack.last_s, ack.sent_s, ack.tx) = (chunk.last_s, chunk.last_sent_s, chunk.tx);
        }
    }

    /// Updates the RTT estimates, and runs the algorithm.
    #[inline]
    fn on_ack(&mut self, ack: &mut Ack) -> AckSpan {
        let sk = &mut self.sk;
        let acks = ack.packets.div_ceil(2);
        let weight = |gain: f64| (gain * f64::from(acks)).min(1.0);
        // The smoothed RTT goes by the older of the two packets that an ACK covers.
        let sent_s = if sk.board.is_out_of_order() {
            ack.sent_s
        } else {
            ack.previous_sent_s
        };
        let error_s = ack.last_s - sent_s - sk.srtt_s;
        self.rtt_deviation_s += weight(DEVIATION_GAIN) * (error_s.abs() - self.rtt_deviation_s);
        sk.srtt_s += weight(RTT_GAIN) * error_s;
        sk.min_rtt_s = sk.min_rtt_s.min(ack.rtt_s());

        run_ack_hooks(self, ack);

        let weight = f64::from(acks);
        self.counts.rtt_sum_s += weight * self.sk.srtt_s;
        self.counts.cwnd_sum_pkt += weight * f64::from(self.cc.tcb.cwnd);
        self.counts.rtt_weight += weight;
        AckSpan {
            first_s: if acks > 1 { ack.first_s } else { ack.last_s },
            last_s: ack.last_s,
            acks,
        }
    }
}

impl AckProcessing for Tcp {
    type Ack = Ack;
    type Flight = State;

    #[inline(always)]
    fn parts(&mut self) -> (&mut Driver, &State) {
        (&mut self.cc, &self.sk)
    }

    /// HyStart counts ACKs and watches their spacing, so slow start gets them one by one.
    #[inline]
    fn report_rtts(&mut self, ack: &Ack) {
        let last_rtt_s = ack.rtt_s();
        let most = if self.cc.tcb.cwnd < self.cc.tcb.ssthresh {
            HYSTART_SAMPLES
        } else {
            1
        };
        let mut packets = ack.packets;
        let acks = packets.div_ceil(2).min(most);
        for later in (0..acks).rev() {
            let early = f64::from(later) / f64::from((acks - 1).max(1));
            let time_s = ack.last_s + early * (ack.first_s - ack.last_s);
            let rtt_us = micros(last_rtt_s + early * (ack.first_rtt_s - last_rtt_s));
            let acked = if later == 0 {
                packets
            } else {
                packets / (later + 1)
            };
            packets -= acked;
            self.sk.now_s = self.sk.now_s.max(time_s);
            self.cc.pkts_acked(&self.sk, acked, rtt_us);
        }
    }

    #[inline]
    fn update_recovery(&mut self, ack: &mut Ack) -> Delivery {
        let sk = &mut self.sk;
        sk.now_s = sk.now_s.max(ack.last_s);
        sk.board.tx.delivered_s = sk.now_s;
        sk.board.tx.delivered_sent_s = ack.sent_s;
        if sk.board.is_out_of_order() || ack.is_marked || self.cc.tcb.ca_state != CaState::Open {
            ack.losses = self.recover(ack.is_marked);
        }
        self.restart_timer();
        // The model has no `snd_una`. It assumes that holes keep it still in Disorder and Recovery.
        Delivery {
            packets: ack.packets,
            advances_una: !matches!(self.cc.tcb.ca_state, CaState::Disorder | CaState::Recovery),
            is_safe_ack: false,
            is_batch: true,
        }
    }

    #[inline]
    fn rate_sample<'a>(sk: &'a State, ack: &Ack) -> AckSample<'a> {
        let sent = &ack.tx;
        let delivered = sk.board.tx.delivered.wrapping_sub(sent.delivered);
        let interval_s = (ack.last_s - sent.delivered_s).max(ack.sent_s - sent.delivered_sent_s);
        let mut sample = AckSample::default();
        let rate = &mut sample.rate;
        rate.delivered = delivered.cast_signed();
        rate.interval_us = micros(interval_s);
        rate.prior_delivered = sent.delivered;
        rate.rtt_us = micros(ack.rtt_s());
        rate.losses = ack.losses;
        rate.acked_sacked = ack.packets;
        rate.prior_in_flight = ack.prior_in_flight;
        rate.is_app_limited = sent.is_app_limited;
        rate.is_ack_delayed = ack.is_delayed;
        sample
    }
}
