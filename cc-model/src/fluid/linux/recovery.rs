//! When loss recovery changes state, and the timers: RACK's, the tail loss probe (TLP) and the RTO.

use cc_common::CaState;

use super::{
    state::seconds,
    tcp::{AckSpan, Tcp},
};
use crate::{
    fluid::network::{Network, Span},
    tcp::{MAX_RTO_US, MIN_RTO_US},
};

const MIN_RTO_S: f64 = seconds(MIN_RTO_US);
const MAX_RTO_S: f64 = seconds(MAX_RTO_US);
/// RACK waits this share of the minimum RTT for a packet that may only be late (RFC 8985).
const REORDERING_SHARE: f64 = 0.25;

pub(super) struct Timer {
    /// When RACK's reordering window ends, and the holes count as lost.
    reordering_s: f64,
    /// When the TLP or the RTO fires.
    timeout_s: f64,
    has_sent_tlp: bool,
    /// Since the last ACK.
    timeouts: i32,
    /// A probe is to be sent, whatever the window says.
    pub tlp_pending: bool,
}

impl Default for Timer {
    fn default() -> Self {
        Self {
            reordering_s: f64::INFINITY,
            timeout_s: f64::INFINITY,
            has_sent_tlp: false,
            timeouts: 0,
            tlp_pending: false,
        }
    }
}

impl Timer {
    #[inline]
    pub(super) fn due_s(&self) -> f64 {
        self.reordering_s.min(self.timeout_s)
    }
}

impl Tcp {
    /// Handles an ACK that shows loss or ECN, or comes outside Open. Returns the packets that it
    /// marked lost.
    pub(super) fn recover(&mut self, is_marked: bool) -> u32 {
        let (sk, cc) = (&mut self.sk, &mut self.cc);
        if cc.tcb.ca_state >= CaState::Cwr && sk.board.awaited == 0 {
            cc.complete_recovery(sk);
        }
        let state = cc.tcb.ca_state;
        // After a timeout every awaited packet is a retransmission. Losing one is new congestion.
        let is_retrans_lost = state == CaState::Loss && sk.board.misses_awaited();
        let mut losses = 0;
        if state >= CaState::Recovery || sk.board.has_dupthresh() {
            losses = sk.board.mark_holes_lost();
            self.timer.reordering_s = f64::INFINITY;
        } else if sk.board.has_holes() {
            let due_s = sk.now_s + REORDERING_SHARE * sk.min_rtt_s;
            self.timer.reordering_s = self.timer.reordering_s.min(due_s);
        }
        if is_retrans_lost || (state < CaState::Recovery && sk.board.has_unacked_retrans()) {
            if cc.enter_recovery(sk, is_marked) {
                sk.board.begin_recovery();
            }
        } else if state < CaState::Cwr && is_marked {
            cc.enter_cwr(sk);
            sk.board.begin_recovery();
        } else if state < CaState::Cwr {
            cc.try_keep_open(sk, sk.board.has_holes());
        }
        losses
    }

    /// After an ACK.
    #[inline]
    pub(super) fn restart_timer(&mut self) {
        self.timer.has_sent_tlp = false;
        self.timer.timeouts = 0;
        self.timer.timeout_s = f64::INFINITY;
        self.arm_timer(self.sk.now_s);
    }

    /// Arms the TLP or the RTO for what is in flight at `now_s`. A running RTO is left alone.
    #[inline]
    pub(super) fn arm_timer(&mut self, now_s: f64) {
        let (sk, timer) = (&self.sk, &self.timer);
        if sk.board.in_flight == 0 || (timer.timeout_s.is_finite() && !self.may_send_tlp()) {
            return;
        }
        let mut wait_s = sk.srtt_s + MIN_RTO_S.max(4.0 * self.rtt_deviation_s);
        if timer.timeouts > 0 {
            wait_s = MAX_RTO_S.min(wait_s * 2_f64.powi(timer.timeouts));
        } else if self.may_send_tlp() {
            // A lone packet's ACK may be delayed.
            let margin_s = f64::from(sk.board.in_flight == 1) * MIN_RTO_S;
            wait_s = wait_s.min(2.0 * sk.srtt_s + margin_s);
        }
        self.timer.timeout_s = now_s + wait_s;
    }

    #[inline]
    fn may_send_tlp(&self) -> bool {
        matches!(self.cc.tcb.ca_state, CaState::Open | CaState::Cwr) && !self.timer.has_sent_tlp
    }

    /// Acts on the timer that is due.
    #[cold]
    pub(super) fn on_timer(&mut self, span: Span, network: &Network) -> AckSpan {
        let now_s = self.timer.due_s().max(span.from_s).max(self.sk.now_s);
        self.sk.now_s = now_s;
        if self.timer.reordering_s <= span.to_s {
            self.timer.reordering_s = f64::INFINITY;
            self.sk.board.mark_holes_lost();
            if self.cc.on_reordering_timeout(&self.sk) {
                self.sk.board.begin_recovery();
            }
        } else if self.delayed_ack.is_some() || network.holds_surviving_traffic(self.flow) {
            // An ACK is still to come, so Linux would find this timeout spurious and undo it.
        } else if self.may_send_tlp() {
            self.timer.has_sent_tlp = true;
            self.timer.tlp_pending = true;
            if self.application.offered(now_s) == 0 {
                self.sk.board.mark_tail_lost();
            }
        } else {
            self.enter_loss();
        }
        self.timer.timeout_s = f64::INFINITY;
        self.arm_timer(now_s);
        AckSpan {
            first_s: now_s,
            last_s: now_s,
            acks: 1,
        }
    }

    fn enter_loss(&mut self) {
        self.sk.board.mark_all_lost();
        let is_recovered = self.sk.board.awaited == 0;
        let is_backoff = self.timer.timeouts > 0;
        self.cc.enter_loss(&self.sk, is_recovered, is_backoff);
        self.sk.board.begin_recovery();
        self.sk.departure_s = self.sk.departure_s.min(self.sk.now_s);
        self.timer.reordering_s = f64::INFINITY;
        self.timer.timeouts += 1;
    }
}
