//! ACK aggregation: `extra_acked`, the packets acknowledged beyond what the bandwidth explains.
//!
//! Wi-Fi, cable and offloads deliver ACKs in bunches. The window needs that much extra to keep
//! sending through the silences between them. The two types here do the work of
//! `bbr_update_ack_aggregation`.
//!
//! In the draft: section 5.5.9.

use super::{bandwidth::Bandwidth, params::EXTRA_ACKED_GAIN, scaled};
use crate::{
    Socket,
    hint::{self, unlikely},
};

/// An epoch that has counted this many packets is too old to mean anything
/// (`bbr_ack_epoch_acked_reset_thresh`).
const MAX_EPOCH_ACKED: u32 = 1 << 20;
/// The extra window covers no silence longer than this (`bbr_extra_acked_max_us`).
const EXTRA_ACKED_MAX_US: u32 = 100_000;

/// A stretch of time in which ACKs have stayed ahead of the bandwidth estimate.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct AckEpoch {
    /// When it began (`ack_epoch_mstamp`).
    start_us: u32,
    /// The packets acknowledged since then.
    acked: u32,
}

impl AckEpoch {
    #[inline(always)]
    pub(super) fn restart(&mut self, now_us: u64) {
        self.start_us = now_us as u32;
        self.acked = 0;
    }

    /// Counts `acked` more packets, and returns by how many the ACKs are now ahead of `bw`. If
    /// they had fallen behind, a new epoch starts.
    #[inline(always)]
    pub(super) fn update(&mut self, sk: &impl Socket, bw: Bandwidth, acked: u32) -> u32 {
        let expected = bw.packets_in((sk.delivered_us() as u32).wrapping_sub(self.start_us));
        let total = u64::from(self.acked) + u64::from(acked);
        if u64::from(self.acked) > expected && total < u64::from(MAX_EPOCH_ACKED) {
            self.acked = total as u32;
            (total - expected) as u32
        } else {
            self.start_us = sk.delivered_us() as u32;
            self.acked = acked;
            acked
        }
    }
}

/// The largest recent `extra_acked`, kept in two slots of a few rounds each.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ExtraAcked {
    /// The largest sample of the slot that is being filled.
    this_slot: u16,
    /// That of the slot before.
    last_slot: u16,
    /// The age of this slot.
    rounds: u8,
}

impl ExtraAcked {
    /// Counts a round, and starts a new slot after `rounds_per_slot` of them.
    #[inline(always)]
    pub(super) fn next_round(&mut self, rounds_per_slot: u32) {
        self.rounds = self.rounds.wrapping_add(1);
        if u32::from(self.rounds) >= rounds_per_slot {
            self.rounds = 0;
            self.last_slot = self.this_slot;
            self.this_slot = 0;
        }
    }

    /// Takes a sample, of which at most a window counts.
    #[inline(always)]
    pub(super) fn update(&mut self, sk: &impl Socket, extra_acked: u32) {
        if unlikely(extra_acked > u32::from(self.this_slot)) {
            let usable = extra_acked.min(sk.cwnd()).min(u16::MAX.into());
            self.this_slot = self.this_slot.max(usable as u16);
        }
    }

    /// The packets to add to the window (`bbr_ack_aggregation_cwnd`).
    #[inline(always)]
    pub(super) fn cwnd(&self, sk: &impl Socket, bw: Bandwidth) -> u32 {
        let extra_acked = self.this_slot.max(self.last_slot);
        let wanted = scaled(extra_acked.into(), sk.param(EXTRA_ACKED_GAIN));
        hint::min(wanted, bw.packets_in(EXTRA_ACKED_MAX_US)) as u32
    }
}
