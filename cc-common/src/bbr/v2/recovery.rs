//! What BBRv2 and BBRv3 do when packets are marked lost, and when TCP's recovery changes state.
//!
//! In the draft: sections 5.2.4 and 5.5.10.

use super::{Ack, Bbr, UNBOUNDED, Version, journal::Undo, loss::Flight};
use crate::{
    CaState, RateSample, Socket,
    bbr::{bandwidth::Bandwidth, is_valid},
    hint::unlikely,
};

impl<V: Version> Bbr<V> {
    /// Finds the flight that `rs` describes, and responds to the packets marked lost since the
    /// last ACK. Google's kernel reports those as it marks them, so this step comes first.
    #[inline(always)]
    pub(super) fn update_losses(&mut self, sk: &mut impl Socket, rs: &impl RateSample) -> Ack {
        let valid = is_valid(rs);
        let newly_lost = self.losses.take_newly_lost(sk);
        let ack = Ack {
            valid,
            flight: self.losses.flight(sk, rs, newly_lost),
            app_limited: if valid {
                self.app_limited.check_sample(rs)
            } else {
                rs.is_app_limited()
            },
            ..Ack::default()
        };
        if unlikely(newly_lost > 0) {
            self.on_marked_lost(sk, rs, newly_lost, &ack);
        }
        ack
    }

    /// Judges the flight of each packet that was marked lost (`bbr_skb_marked_lost`).
    ///
    /// A stock kernel does not tell which packets those were. They then get the flight of the
    /// acknowledged packet, which was sent just after them.
    #[inline(always)]
    fn on_marked_lost(
        &mut self,
        sk: &mut impl Socket,
        rs: &impl RateSample,
        newly_lost: u32,
        ack: &Ack,
    ) {
        self.note_loss(sk);
        let mut nth = 0;
        while let Some(sent) = rs.lost_packet(nth) {
            nth += 1;
            let lost_so_far = sk.lost().wrapping_sub(newly_lost.saturating_sub(nth));
            let flight = Flight::exact(sk, sent, lost_so_far);
            if flight.too_high {
                return self.handle_inflight_too_high(sk, flight, sent.is_app_limited);
            }
        }
        if nth == 0 && ack.flight.too_high {
            self.handle_inflight_too_high(sk, ack.flight, ack.app_limited);
        }
    }

    /// The first loss restarts the loss round (`bbr_note_loss`).
    #[inline(always)]
    fn note_loss(&mut self, sk: &impl Socket) {
        if !self.losses.loss_in_round {
            self.losses.loss_in_round = true;
            self.lower.loss_round.restart(sk);
        }
    }

    /// A timeout has marked most of the flight lost, and is about to cut the window.
    #[inline(always)]
    pub(super) fn on_timeout(&mut self, sk: &mut impl Socket) {
        let newly_lost = self.losses.take_newly_lost(sk);
        if newly_lost > 0 {
            self.losses.record_timeout(sk, newly_lost);
            self.on_loss_without_sample(sk, sk.in_flight().saturating_add(newly_lost), newly_lost);
        }
    }

    /// Takes the news that `lost` of `tx_in_flight` packets were lost, when no ACK brought it.
    #[inline(always)]
    fn on_loss_without_sample(&mut self, sk: &mut impl Socket, tx_in_flight: u32, lost: u32) {
        self.note_loss(sk);
        let flight = Flight::new(sk, tx_in_flight, lost);
        if flight.too_high {
            self.handle_inflight_too_high(sk, flight, sk.is_app_limited());
        }
    }

    /// TCP is about to reduce its window, and may later undo that.
    #[inline(always)]
    pub(super) fn save_bounds(&mut self, sk: &mut impl Socket) {
        let delivered = sk.delivered();
        if let Some(mut journal) = self.losses.journal(sk) {
            let undo = Undo {
                bw_lo: self.lower.bw_lo,
                inflight_lo: self.lower.inflight_lo,
                inflight_hi: self.upper.inflight_hi,
            };
            journal.save_undo(undo, delivered);
        }
    }

    /// The losses were spurious. Without a journal, only the lower bounds can be lifted.
    #[inline(always)]
    pub(super) fn restore_bounds(&mut self, sk: &mut impl Socket) {
        self.full_bw.restart_from(Bandwidth::ZERO);
        self.losses.loss_in_round = false;
        let Some(journal) = self.losses.journal(sk) else {
            return self.lower.reset();
        };
        let undo = journal.undo();
        self.lower.bw_lo = self.lower.bw_lo.max(undo.bw_lo);
        self.lower.inflight_lo = self.lower.inflight_lo.max(undo.inflight_lo);
        self.upper.inflight_hi = self.upper.inflight_hi.max(undo.inflight_hi);
    }

    /// TCP is about to move to `new`: into a timeout's recovery, out of it, or out of CWR.
    #[inline(always)]
    pub(super) fn on_ca_state(&mut self, sk: &mut impl Socket, new: CaState) {
        let old = sk.ca_state();
        if new == CaState::Loss {
            self.full_bw.restart_from(Bandwidth::ZERO);
            // The coming cut must start from the window before the timeout, not from one packet.
            if !self.mode.is_probing_bandwidth() && self.lower.inflight_lo == UNBOUNDED {
                self.lower.inflight_lo = sk.cwnd().max(self.prior_cwnd.0);
            }
        } else if old == CaState::Loss {
            self.prior_cwnd.restore(sk);
        } else if V::COUNTS_TLP_LOSS && old == CaState::Cwr && new < CaState::Cwr {
            self.check_tlp_recovery(sk);
        }
    }

    /// CWR has ended. If it began on this same ACK, a tail loss probe has repaired one lost packet
    /// (`bbr_run_loss_probe_recovery`).
    #[inline(always)]
    fn check_tlp_recovery(&mut self, sk: &mut impl Socket) {
        let delivered = sk.delivered();
        let journal = self.losses.journal(sk);
        if journal.is_some_and(|journal| journal.reduced_at() == delivered) {
            self.on_loss_without_sample(sk, self.lower.inflight_latest.saturating_add(1), 1);
        }
    }
}
