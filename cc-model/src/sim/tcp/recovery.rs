//! When loss recovery changes state, and how timestamps (RFC 3522) and F-RTO (RFC 5682) detect a
//! spurious timeout.

use cc_common::CaState;

use super::{scoreboard::AckInfo, sender::Sender};
use crate::{
    sim::{frame::Ack, host::Host},
    tcp::DUPLICATE_THRESHOLD,
};

/// What to send after an ACK, ahead of the usual new data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rexmit {
    None,
    Lost,
    /// New data, whose ACK tells F-RTO whether the timeout was spurious.
    New,
}

/// One stay in CWR, Recovery or Loss.
#[derive(Debug, Default)]
pub(super) struct Episode {
    /// It lasts until everything before this packet is acknowledged.
    high_seq: u64,
    /// The timestamp of its first retransmission.
    pub(super) retrans_stamp_ms: Option<u32>,
    /// Timeouts since the last progress.
    timeouts: u32,
    /// Whether F-RTO has yet to decide if the timeout was spurious.
    frto: bool,
}

impl Sender {
    /// Handles an ACK that has SACKs or ECE, is a duplicate, or comes outside Open.
    pub(super) fn recover(
        &mut self,
        ack: Ack,
        info: &AckInfo,
        restarts_timer: &mut bool,
    ) -> Rexmit {
        let una = self.sk.board.una;
        if ack.ece {
            self.cc.on_ece();
        }
        if info.cum_acked > 0 {
            self.episode.timeouts = 0;
        }
        match self.cc.tcb.ca_state {
            CaState::Open => self.episode.retrans_stamp_ms = None,
            // One packet more, so that the CWR flag is known to have arrived.
            CaState::Cwr if una > self.episode.high_seq => self.end_reduction(),
            CaState::Recovery if una >= self.episode.high_seq => self.end_reduction(),
            _ => {}
        }

        let mut rexmit = Rexmit::None;
        if self.cc.tcb.ca_state == CaState::Loss {
            rexmit = self.process_loss(ack, info);
        }
        let retrans_out = self.sk.board.retrans_out;
        if let Some(wait_us) = self.detect_losses() {
            self.arm_reordering_timer(wait_us);
            *restarts_timer = false;
        }
        match self.cc.tcb.ca_state {
            CaState::Recovery => Rexmit::Lost,
            CaState::Loss if self.sk.board.retrans_out == retrans_out => rexmit,
            _ if self.sk.board.lost_out > 0 => {
                if self.cc.enter_recovery(&self.sk, ack.ece) {
                    self.begin_reduction();
                }
                Rexmit::Lost
            }
            state => {
                if ack.ece && state < CaState::Cwr {
                    self.enter_cwr();
                } else if state != CaState::Cwr {
                    self.try_keep_open();
                }
                rexmit
            }
        }
    }

    /// Returns how long RACK wants to wait for packets that may only be late.
    pub(super) fn detect_losses(&mut self) -> Option<u64> {
        let sk = &mut self.sk;
        let is_past_reordering =
            self.cc.tcb.ca_state >= CaState::Recovery || sk.board.sacked_out >= DUPLICATE_THRESHOLD;
        let window_us = (sk.rtt.min_us / 4).min(sk.rtt.smoothed_us());
        sk.board
            .detect_losses(sk.now_us, if is_past_reordering { 0 } else { window_us })
    }

    /// Goes to Open, or to Disorder while there are holes.
    pub(super) fn try_keep_open(&mut self) {
        let board = &self.sk.board;
        if !board.has_unacked_retrans() {
            self.episode.retrans_stamp_ms = None;
        }
        let has_holes = board.sacked_out + board.lost_out > 0 || board.has_unacked_retrans();
        if self.cc.try_keep_open(&self.sk, has_holes) {
            self.episode.high_seq = self.sk.board.nxt();
        }
    }

    /// The sender's own part when the driver has begun a reduction.
    pub(super) fn begin_reduction(&mut self) {
        self.episode.high_seq = self.sk.board.nxt();
        self.tlp = None;
        self.cwr_pending = self.uses_ecn;
    }

    pub(super) fn end_reduction(&mut self) {
        self.cc.complete_recovery(&self.sk);
        self.cwnd_usage.stamp_ns = self.sk.now_ns;
        if !self.sk.board.has_unacked_retrans() {
            self.episode.retrans_stamp_ms = None;
        }
    }

    pub(super) fn enter_cwr(&mut self) {
        self.cc.enter_cwr(&self.sk);
        self.begin_reduction();
    }

    /// The retransmission timer has fired.
    pub(super) fn enter_loss(&mut self) {
        let (sk, episode) = (&mut self.sk, &mut self.episode);
        sk.board.mark_lost_on_timeout(sk.now_us);
        let is_recovered = sk.board.una >= episode.high_seq;
        let is_backoff = episode.timeouts > 0;
        episode.frto = self.cc.tcb.ca_state < CaState::Recovery || is_backoff;
        self.cc.enter_loss(sk, is_recovered, is_backoff);
        episode.timeouts += 1;
        episode.high_seq = sk.board.nxt();
        self.cwnd_usage.stamp_ns = sk.now_ns;
        self.cwr_pending = self.uses_ecn;
    }

    fn process_loss(&mut self, ack: Ack, info: &AckInfo) -> Rexmit {
        let (board, episode) = (&self.sk.board, &mut self.episode);
        let (progressed, recovered) = (info.cum_acked > 0, board.una >= episode.high_seq);
        let echoes_original = episode
            .retrans_stamp_ms
            .is_some_and(|retrans_ms| ack.tsecr_ms.wrapping_sub(retrans_ms).cast_signed() < 0);
        let original_arrived = info
            .lowest_original
            .is_some_and(|seq| seq < episode.high_seq);
        if (progressed && echoes_original) || (episode.frto && original_arrived) {
            self.undo_timeout();
            return Rexmit::None;
        }
        if episode.frto {
            if board.nxt() > episode.high_seq {
                episode.frto = progressed && !info.has_sacks;
            } else if progressed && !recovered {
                return Rexmit::New;
            }
        }
        if recovered {
            self.cc.complete_recovery(&self.sk);
            return Rexmit::None;
        }
        Rexmit::Lost
    }

    pub(super) fn send_new_for_frto(&mut self, host: &mut Host) -> Rexmit {
        self.send_new(host);
        self.episode.frto = self.sk.board.nxt() > self.episode.high_seq;
        if self.episode.frto {
            Rexmit::None
        } else {
            Rexmit::Lost
        }
    }

    fn undo_timeout(&mut self) {
        self.sk.board.unmark_lost();
        if self.cc.undo_loss(&self.sk) {
            self.cwr_pending = false;
        }
        self.episode.timeouts = 0;
    }
}
