//! When loss recovery changes state, and how timestamps (RFC 3522) and F-RTO (RFC 5682) detect a
//! spurious timeout.

use cc_common::CaState;

use super::{scoreboard::News, sender::Sender};
use crate::{
    sim::{frame::Ack, host::Host},
    tcp::DUPLICATE_THRESHOLD,
};

/// What to send after an ACK, ahead of the usual new data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Next {
    Nothing,
    Repair,
    /// New data whose ACK will tell whether the timeout was needless.
    TryNewData,
}

/// One response to congestion.
#[derive(Debug, Default)]
pub(super) struct Episode {
    /// It lasts until everything before this packet is acknowledged.
    end: u64,
    /// The timestamp of its first retransmission.
    pub(super) first_resend_ms: Option<u32>,
    /// Timeouts since the last progress.
    timeouts: u32,
    /// F-RTO has yet to decide.
    doubts_timeout: bool,
}

impl Sender {
    /// Handles an ACK that is out of the ordinary or comes during recovery.
    pub(super) fn recover(&mut self, ack: Ack, news: &News, restarts_timer: &mut bool) -> Next {
        let una = self.sk.board.una;
        if ack.congested {
            self.cc.on_ece();
        }
        if news.removed > 0 {
            self.episode.timeouts = 0;
        }
        match self.cc.tcb.ca_state {
            CaState::Open => self.episode.first_resend_ms = None,
            // One packet more, so that the CWR flag is known to have arrived.
            CaState::Cwr if una > self.episode.end => self.end_reduction(),
            CaState::Recovery if una >= self.episode.end => self.end_reduction(),
            _ => {}
        }

        let mut next = Next::Nothing;
        if self.cc.tcb.ca_state == CaState::Loss {
            next = self.recover_from_timeout(ack, news);
        }
        let resent_out = self.sk.board.resent_out;
        if let Some(wait_us) = self.detect_losses() {
            self.wait_for_reordering(wait_us);
            *restarts_timer = false;
        }
        match self.cc.tcb.ca_state {
            CaState::Recovery => Next::Repair,
            CaState::Loss if self.sk.board.resent_out == resent_out => next,
            _ if self.sk.board.lost_out > 0 => {
                if self.cc.enter_recovery(&self.sk, ack.congested) {
                    self.begin_reduction();
                }
                Next::Repair
            }
            state => {
                if ack.congested && state < CaState::Cwr {
                    self.enter_cwr();
                } else if state != CaState::Cwr {
                    self.reopen();
                }
                next
            }
        }
    }

    /// Returns how long RACK wants to wait for packets that may only be late.
    pub(super) fn detect_losses(&mut self) -> Option<u64> {
        let sk = &mut self.sk;
        let is_sure =
            self.cc.tcb.ca_state >= CaState::Recovery || sk.board.sacked_out >= DUPLICATE_THRESHOLD;
        let window_us = (sk.rtt.min_us / 4).min(sk.rtt.smoothed_us());
        (sk.board).detect_losses(sk.now_us, if is_sure { 0 } else { window_us })
    }

    /// Goes to Open, or to Disorder while there are holes.
    pub(super) fn reopen(&mut self) {
        let board = &self.sk.board;
        if !board.is_repairing() {
            self.episode.first_resend_ms = None;
        }
        let has_holes = board.sacked_out + board.lost_out > 0 || board.is_repairing();
        if self.cc.try_keep_open(&self.sk, has_holes) {
            self.episode.end = self.sk.board.nxt();
        }
    }

    /// The sender's own part when the driver has begun a reduction.
    pub(super) fn begin_reduction(&mut self) {
        self.episode.end = self.sk.board.nxt();
        self.probe = None;
        self.announces_reduction = self.uses_ecn;
    }

    pub(super) fn end_reduction(&mut self) {
        self.cc.complete_recovery(&self.sk);
        self.usage.checked_ns = self.sk.now_ns;
        if !self.sk.board.is_repairing() {
            self.episode.first_resend_ms = None;
        }
    }

    pub(super) fn enter_cwr(&mut self) {
        self.cc.enter_cwr(&self.sk);
        self.begin_reduction();
    }

    /// The retransmission timer has fired.
    pub(super) fn enter_loss(&mut self) {
        let (sk, episode) = (&mut self.sk, &mut self.episode);
        sk.board.mark_overdue(sk.now_us);
        let is_recovered = sk.board.una >= episode.end;
        let is_backoff = episode.timeouts > 0;
        episode.doubts_timeout = self.cc.tcb.ca_state < CaState::Recovery || is_backoff;
        self.cc.enter_loss(sk, is_recovered, is_backoff);
        episode.timeouts += 1;
        episode.end = sk.board.nxt();
        self.usage.checked_ns = sk.now_ns;
        self.announces_reduction = self.uses_ecn;
    }

    fn recover_from_timeout(&mut self, ack: Ack, news: &News) -> Next {
        let (board, episode) = (&self.sk.board, &mut self.episode);
        let (progressed, recovered) = (news.removed > 0, board.una >= episode.end);
        let echoes_original = (episode.first_resend_ms)
            .is_some_and(|resend_ms| ack.echo_ms.wrapping_sub(resend_ms).cast_signed() < 0);
        let original_arrived = news.lowest_original.is_some_and(|seq| seq < episode.end);
        if (progressed && echoes_original) || (episode.doubts_timeout && original_arrived) {
            self.undo_timeout();
            return Next::Nothing;
        }
        if episode.doubts_timeout {
            if board.nxt() > episode.end {
                episode.doubts_timeout = progressed && !news.has_sacks;
            } else if progressed && !recovered {
                return Next::TryNewData;
            }
        }
        if recovered {
            self.cc.complete_recovery(&self.sk);
            return Next::Nothing;
        }
        Next::Repair
    }

    pub(super) fn try_new_data(&mut self, host: &mut Host) -> Next {
        self.send_new(host);
        self.episode.doubts_timeout = self.sk.board.nxt() > self.episode.end;
        if self.episode.doubts_timeout {
            Next::Nothing
        } else {
            Next::Repair
        }
    }

    fn undo_timeout(&mut self) {
        self.sk.board.unmark();
        if self.cc.undo_loss(&self.sk) {
            self.announces_reduction = false;
        }
        self.episode.timeouts = 0;
    }
}
