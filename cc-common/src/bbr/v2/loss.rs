//! Rebuilds the per-packet loss signals that Google's patched kernel gives BBRv2.
//!
//! That kernel stamps each packet with the flight and the loss count at its departure. A stock one
//! stamps only the delivery count, so the [`Journal`] maps that to the loss count. The flight then
//! follows: all that was ahead of a packet has been delivered or lost by the time it is
//! acknowledged.

use super::{journal::Journal, params::LOSS_THRESH};
use crate::{
    RateSample, SentWith, Socket,
    bbr::{MAX_PACKETS, scaled},
    hint::likely,
};

/// The flight that a packet was part of.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Flight {
    /// The packets in flight when it was sent, itself included.
    pub(super) tx_in_flight: u32,
    /// Whether more of them were lost than the threshold allows (`bbr_is_inflight_too_high`).
    pub(super) too_high: bool,
}

impl Flight {
    #[inline(always)]
    pub(super) fn new(sk: &impl Socket, tx_in_flight: u32, lost: u32) -> Self {
        Self {
            tx_in_flight: tx_in_flight.min(MAX_PACKETS),
            too_high: tx_in_flight > 0
                && u64::from(lost) > scaled(tx_in_flight, sk.param(LOSS_THRESH)),
        }
    }

    /// The flight of a packet that was stamped with its counts. `lost` is the loss count now.
    #[inline(always)]
    pub(super) fn exact(sk: &impl Socket, sent: SentWith, lost: u32) -> Self {
        Self::new(sk, sent.in_flight, lost.wrapping_sub(sent.lost))
    }
}

/// Whether an ACK has to open the journal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(u8)]
enum JournalState {
    /// Every packet in flight was sent after the last loss.
    #[default]
    Quiet,
    /// Some may have been sent before it, so each ACK has to look.
    Active,
    /// The spill has not been used, and may hold another algorithm's data.
    Unopened,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Losses {
    /// The loss count at the last look. There is room for its low 16 bits only.
    lost_seen: u16,
    /// Whether the journal has anything to say about the packets in flight.
    journal_state: JournalState,
    /// Whether the current loss round has had a loss.
    pub(super) loss_in_round: bool,
}

impl Losses {
    #[inline(always)]
    pub(super) fn new(sk: &impl Socket) -> Self {
        Self {
            lost_seen: sk.lost() as u16,
            journal_state: JournalState::Unopened,
            loss_in_round: false,
        }
    }

    /// The journal, or `None` if memory is short.
    #[inline(always)]
    pub(super) fn journal<'a>(&mut self, sk: &'a mut impl Socket) -> Option<Journal<'a>> {
        let mut journal = Journal(sk.spill()?);
        if self.journal_state == JournalState::Unopened {
            self.journal_state = JournalState::Quiet;
            journal.clear();
        }
        Some(journal)
    }

    /// The packets marked lost since the last call.
    #[inline(always)]
    pub(super) fn take_newly_lost(&mut self, sk: &impl Socket) -> u32 {
        let newly_lost = (sk.lost() as u16).wrapping_sub(self.lost_seen);
        self.lost_seen = sk.lost() as u16;
        newly_lost.into()
    }

    /// Records the losses that a timeout has just marked.
    #[inline(always)]
    pub(super) fn record_timeout(&mut self, sk: &mut impl Socket, newly_lost: u32) {
        let (delivered, lost) = (sk.delivered(), sk.lost());
        if let Some(mut journal) = self.journal(sk) {
            journal.record_loss(delivered, lost.wrapping_sub(newly_lost), 0);
            self.journal_state = JournalState::Active;
        }
    }

    /// Records any new losses, and returns the flight of the packet that `rs` describes.
    #[inline(always)]
    pub(super) fn flight(
        &mut self,
        sk: &mut impl Socket,
        rs: &impl RateSample,
        newly_lost: u32,
    ) -> Flight {
        if let Some(sent) = rs.sent_with() {
            return Flight::exact(sk, sent, sk.lost());
        }
        let sampled = rs.delivered() > 0;
        let delivered_since = if sampled { rs.delivered() as u32 } else { 0 };
        if likely(
            newly_lost == 0 && self.journal_state != JournalState::Active && !self.loss_in_round,
        ) {
            return Flight {
                tx_in_flight: delivered_since,
                too_high: false,
            };
        }

        let (delivered, lost, in_flight) = (sk.delivered(), sk.lost(), rs.prior_in_flight());
        let Some(mut journal) = self.journal(sk) else {
            // The losses cannot be counted, so any loss is taken to be too much.
            return Flight {
                tx_in_flight: delivered_since,
                too_high: sampled && (newly_lost > 0 || self.loss_in_round),
            };
        };
        if newly_lost > 0 {
            // Losses that this ACK did not mark were marked by a timer before it came.
            let since_marking = if rs.losses() == 0 {
                rs.acked_sacked()
            } else {
                0
            };
            let marked_at = delivered.wrapping_sub(since_marking);
            journal.record_loss(marked_at, lost.wrapping_sub(newly_lost), in_flight);
            self.journal_state = JournalState::Active;
        }
        if !sampled {
            return Flight::default();
        }
        let lost_since = match journal.lost_at(rs.prior_delivered()) {
            Some(lost_then) => lost.wrapping_sub(lost_then),
            None => {
                self.journal_state = JournalState::Quiet;
                0
            }
        };
        Flight::new(sk, delivered_since.saturating_add(lost_since), lost_since)
    }
}
