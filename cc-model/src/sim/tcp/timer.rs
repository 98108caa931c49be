//! The one timer that RACK, the tail loss probe (TLP) and the retransmission timeout (RTO) share.

use cc_common::CaState;

use super::{scoreboard::AckInfo, sender::Sender, state::UPTIME_NS};
use crate::{
    net::NEVER,
    sim::{
        frame::Ack,
        host::{Host, coarse_deadline_ns},
    },
    tcp::MIN_RTO_US,
};

/// Added to short timeouts against the noise in RTTs (`TCP_TIMEOUT_MIN_US`).
const MARGIN_US: u64 = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Purpose {
    Retransmit,
    LossProbe,
    Reordering,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Timer {
    /// On the scenario's clock.
    pub(super) due_ns: u64,
    purpose: Purpose,
}

impl Timer {
    pub(super) const OFF: Self = Self {
        due_ns: NEVER,
        purpose: Purpose::Retransmit,
    };
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Tlp {
    /// The packet after the probe.
    high_seq: u64,
    is_retrans: bool,
}

impl Tlp {
    /// Whether `ack` covers the probe, and the probe was a retransmission.
    pub(super) fn is_retrans_acked_by(self, ack: Ack) -> bool {
        self.is_retrans && ack.next >= self.high_seq
    }
}

impl Sender {
    #[inline(always)]
    fn arm(&mut self, purpose: Purpose, after_us: u64) {
        let after_ns = 1000 * after_us + self.sk.pacing_backlog_ns();
        self.timer = Timer {
            due_ns: coarse_deadline_ns(self.sk.now_ns, after_ns) - UPTIME_NS,
            purpose,
        };
    }

    /// The time until the first unacknowledged packet has been out for a whole timeout.
    #[inline]
    fn rto_left_us(&self) -> u64 {
        let sent_us = self.sk.board.head_sent_us().unwrap_or(self.sk.now_us);
        (sent_us + self.sk.rtt.rto_us)
            .saturating_sub(self.sk.now_us)
            .max(1)
    }

    /// The time until a tail loss probe, if the state allows one.
    #[inline]
    fn pto_us(&self) -> Option<u64> {
        // A lone packet may wait for a delayed ACK.
        let is_lone = self.sk.board.outstanding() == 1;
        let margin_us = if is_lone { MIN_RTO_US } else { MARGIN_US };
        matches!(self.cc.tcb.ca_state, CaState::Open | CaState::Cwr)
            .then(|| 2 * self.sk.rtt.smoothed_us() + margin_us)
    }

    /// After an ACK that shows progress.
    #[inline]
    pub(super) fn restart_timer(&mut self) {
        match self.pto_us() {
            _ if self.sk.board.outstanding() == 0 => self.timer = Timer::OFF,
            Some(after_us) => self.arm(Purpose::LossProbe, after_us.min(self.sk.rtt.rto_us)),
            None if self.timer.purpose == Purpose::Retransmit => {
                self.arm(Purpose::Retransmit, self.sk.rtt.rto_us);
            }
            None => self.arm(Purpose::Retransmit, self.rto_left_us()),
        }
    }

    /// After sending new data.
    #[inline]
    pub(super) fn arm_after_new_data(&mut self) {
        if let Some(after_us) = self.pto_us() {
            self.arm(Purpose::LossProbe, after_us.min(self.rto_left_us()));
        } else if self.timer.due_ns == NEVER || self.timer.purpose == Purpose::LossProbe {
            self.arm(Purpose::Retransmit, self.rto_left_us());
        }
    }

    /// After retransmitting the first unacknowledged packet.
    pub(super) fn rearm_rto(&mut self) {
        if self.timer.purpose != Purpose::Reordering {
            self.arm(Purpose::Retransmit, self.sk.rtt.rto_us);
        }
    }

    pub(super) fn arm_reordering_timer(&mut self, wait_us: u64) {
        self.arm(Purpose::Reordering, wait_us + MARGIN_US);
    }

    pub(super) fn on_timeout(&mut self, host: &mut Host) {
        let purpose = std::mem::replace(&mut self.timer, Timer::OFF).purpose;
        if self.sk.board.outstanding() == 0 {
            return;
        }
        match purpose {
            Purpose::Reordering => self.on_reordering_timeout(host),
            Purpose::LossProbe => {
                if self.tlp.is_none() {
                    self.send_loss_probe(host);
                }
                self.arm(Purpose::Retransmit, self.sk.rtt.rto_us);
            }
            Purpose::Retransmit => {
                self.tlp = None;
                self.enter_loss();
                self.retransmit(host, self.sk.board.una, 1);
                self.sk.rtt.back_off();
                self.arm(Purpose::Retransmit, self.sk.rtt.rto_us);
            }
        }
    }

    fn on_reordering_timeout(&mut self, host: &mut Host) {
        let lost = self.sk.board.lost;
        self.detect_losses();
        if self.sk.board.lost != lost {
            if self.cc.on_reordering_timeout(&self.sk) {
                self.begin_reduction();
            }
            self.retransmit_lost(host);
        }
        if self.timer.due_ns == NEVER {
            self.arm(Purpose::Retransmit, self.sk.rtt.rto_us);
        }
    }

    /// Sends a new packet whatever the window says, or else the last one again.
    fn send_loss_probe(&mut self, host: &mut Host) {
        let nxt = self.sk.board.nxt();
        let is_retrans = nxt == self.written || self.sk.pacing_backlog_ns() > 0;
        if is_retrans {
            self.retransmit(host, nxt - 1, 1);
        } else {
            self.send_burst(host, 1);
        }
        self.tlp = Some(Tlp {
            high_seq: self.sk.board.nxt(),
            is_retrans,
        });
    }

    /// Ends a TLP episode. A retransmitted probe without a D-SACK has repaired a loss, so the
    /// window is reduced.
    #[inline]
    pub(super) fn process_tlp_ack(&mut self, ack: Ack, info: &AckInfo) {
        let Some(tlp) = self.tlp.filter(|tlp| ack.next >= tlp.high_seq) else {
            return;
        };
        if !tlp.is_retrans || ack.dsack {
            self.tlp = None;
        } else if ack.next > tlp.high_seq {
            self.enter_cwr();
            self.end_reduction();
            self.try_keep_open();
        } else if info.delivered == 0 {
            self.tlp = None;
        }
    }
}
