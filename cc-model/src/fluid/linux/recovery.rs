//! The answer to loss: one reduction for each round trip of it, tail probes and timeouts.

use cc_common::CaState;

use super::{output::Opening, state::seconds, tcp::Tcp};
use crate::{
    fluid::network::{Network, Span},
    tcp::{MAX_RTO_US, MIN_RTO_US},
};

const MIN_MARGIN_S: f64 = seconds(MIN_RTO_US);
const MAX_TIMEOUT_S: f64 = seconds(MAX_RTO_US);
/// RACK waits this share of the minimum RTT for a packet that may only be late (RFC 8985).
const REORDERING_SHARE: f64 = 0.25;

pub struct Timer {
    /// When the holes are taken for lost.
    holes_s: f64,
    /// When silence leads to a probe or a timeout.
    silence_s: f64,
    has_probed: bool,
    /// Since the last ACK.
    timeouts: i32,
    /// A probe is to be sent, whatever the window says.
    pub owes_probe: bool,
}

impl Default for Timer {
    fn default() -> Self {
        Self {
            holes_s: f64::INFINITY,
            silence_s: f64::INFINITY,
            has_probed: false,
            timeouts: 0,
            owes_probe: false,
        }
    }
}

impl Timer {
    #[inline]
    pub fn due_s(&self) -> f64 {
        self.holes_s.min(self.silence_s)
    }
}

impl Tcp {
    /// Follows an ACK that is out of the ordinary. Returns the packets that it marked lost.
    pub fn recover(&mut self, is_marked: bool) -> u32 {
        let (sk, cc) = (&mut self.sk, &mut self.cc);
        if cc.tcb.ca_state >= CaState::Cwr && sk.ledger.awaited == 0 {
            cc.complete_recovery(sk);
        }
        let state = cc.tcb.ca_state;
        // All that a timeout leaves to wait for is retransmitted, so this means new congestion.
        let is_repair_lost = state == CaState::Loss && sk.ledger.misses_awaited();
        let mut losses = 0;
        if state >= CaState::Recovery || sk.ledger.is_sure_of_holes() {
            losses = sk.ledger.mark_holes();
            self.timer.holes_s = f64::INFINITY;
        } else if sk.ledger.has_holes() {
            let due_s = sk.now_s + REORDERING_SHARE * sk.min_rtt_s;
            self.timer.holes_s = self.timer.holes_s.min(due_s);
        }
        if is_repair_lost || (state < CaState::Recovery && sk.ledger.is_repairing()) {
            if cc.enter_recovery(sk, is_marked) {
                sk.ledger.begin_recovery();
            }
        } else if state < CaState::Cwr && is_marked {
            cc.enter_cwr(sk);
            sk.ledger.begin_recovery();
        } else if state < CaState::Cwr {
            cc.try_keep_open(sk, sk.ledger.has_holes());
        }
        losses
    }

    /// After an ACK.
    #[inline]
    pub fn restart_timer(&mut self) {
        (self.timer.has_probed, self.timer.timeouts) = (false, 0);
        self.timer.silence_s = f64::INFINITY;
        self.guard(self.sk.now_s);
    }

    /// Sees to it that what is outstanding at `now_s` cannot stay unanswered.
    #[inline]
    pub fn guard(&mut self, now_s: f64) {
        let (sk, timer) = (&self.sk, &self.timer);
        if sk.ledger.in_flight == 0 || (timer.silence_s.is_finite() && !self.may_probe()) {
            return;
        }
        let mut wait_s = sk.srtt_s + MIN_MARGIN_S.max(4.0 * self.rtt_deviation_s);
        if timer.timeouts > 0 {
            wait_s = MAX_TIMEOUT_S.min(wait_s * 2_f64.powi(timer.timeouts));
        } else if self.may_probe() {
            // A lone packet's ACK may be delayed.
            let margin_s = f64::from(sk.ledger.in_flight == 1) * MIN_MARGIN_S;
            wait_s = wait_s.min(2.0 * sk.srtt_s + margin_s);
        }
        self.timer.silence_s = now_s + wait_s;
    }

    #[inline]
    fn may_probe(&self) -> bool {
        matches!(self.cc.tcb.ca_state, CaState::Open | CaState::Cwr) && !self.timer.has_probed
    }

    /// Acts on the timer that is due.
    #[cold]
    pub fn time_out(&mut self, span: Span, network: &Network) -> Opening {
        let now_s = self.timer.due_s().max(span.from_s).max(self.sk.now_s);
        self.sk.now_s = now_s;
        if self.timer.holes_s <= span.to_s {
            self.timer.holes_s = f64::INFINITY;
            self.sk.ledger.mark_holes();
            if self.cc.on_reordering_timeout(&self.sk) {
                self.sk.ledger.begin_recovery();
            }
        } else if self.unacknowledged.is_some() || network.holds_live_traffic(self.flow) {
            // Linux would find such a timeout needless, and undo it.
        } else if self.may_probe() {
            (self.timer.has_probed, self.timer.owes_probe) = (true, true);
            if self.application.offered(now_s) == 0 {
                self.sk.ledger.mark_tail();
            }
        } else {
            self.restart_from_one_packet();
        }
        self.timer.silence_s = f64::INFINITY;
        self.guard(now_s);
        Opening {
            first_s: now_s,
            last_s: now_s,
            acks: 1,
        }
    }

    fn restart_from_one_packet(&mut self) {
        self.sk.ledger.mark_flight();
        let is_recovered = self.sk.ledger.awaited == 0;
        let is_backoff = self.timer.timeouts > 0;
        self.cc.enter_loss(&self.sk, is_recovered, is_backoff);
        self.sk.ledger.begin_recovery();
        self.sk.departure_s = self.sk.departure_s.min(self.sk.now_s);
        self.timer.holes_s = f64::INFINITY;
        self.timer.timeouts += 1;
    }
}
