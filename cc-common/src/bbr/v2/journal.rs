//! What BBRv2 keeps in the socket's spill: recent losses, and the bounds that an undo restores.
//!
//! Only a connection that has lost packets needs it.

use crate::{Spill, bbr::bandwidth::Bandwidth, kit::clock::before};

/// The entries in the ring of losses. Each is a delivery count and a loss count.
const ENTRIES: u32 = 32;
/// A flight gets at most this many entries, so that the ring spans more than a flight.
const ENTRIES_PER_FLIGHT: u32 = 24;

// The words that follow the ring.
const OLDEST: usize = 2 * ENTRIES as usize;
const LEN: usize = OLDEST + 1;
const UNDO_BW_LO: usize = LEN + 1;
const UNDO_INFLIGHT_LO: usize = LEN + 2;
const UNDO_INFLIGHT_HI: usize = LEN + 3;
const REDUCED_AT: usize = LEN + 4;

/// The bounds before TCP last reduced its window.
#[derive(Clone, Copy, Default)]
pub(super) struct Undo {
    /// `undo_bw_lo`.
    pub(super) bw_lo: Bandwidth,
    /// `undo_inflight_lo`.
    pub(super) inflight_lo: u32,
    /// `undo_inflight_hi`.
    pub(super) inflight_hi: u32,
}

pub(super) struct Journal<'a>(pub(super) &'a mut Spill);

impl Journal<'_> {
    #[inline(always)]
    pub(super) fn clear(&mut self) {
        self.0[LEN] = 0;
        self.save_undo(Undo::default(), 0);
    }

    /// Notes that the loss count rose from `lost_before` when the delivery count was `delivered`.
    /// A loss that closely follows another shares its entry.
    #[inline(always)]
    pub(super) fn record_loss(&mut self, delivered: u32, lost_before: u32, in_flight: u32) {
        let (oldest, len) = (self.0[OLDEST], self.0[LEN]);
        let next = oldest.wrapping_add(len);
        let gap = delivered.wrapping_sub(self.0[slot(next.wrapping_sub(1))]);
        if len == 0 || (len < ENTRIES && gap > in_flight / ENTRIES_PER_FLIGHT) {
            self.0[slot(next)] = delivered;
            self.0[slot(next) + 1] = lost_before;
            self.0[LEN] = len + 1;
        }
    }

    /// The loss count when a packet left at the delivery count `prior_delivered`, or `None` if it
    /// has not risen since. Earlier entries are dropped, as ACKs come in the order of sending.
    #[inline(always)]
    pub(super) fn lost_at(&mut self, prior_delivered: u32) -> Option<u32> {
        let (oldest, len) = (self.0[OLDEST], self.0[LEN]);
        // A binary search without branches on the data, so that the verifier has one path to walk.
        let mut stale = 0;
        for step in [16, 8, 4, 2, 1, 1] {
            let last = stale + step - 1;
            let delivered = self.0[slot(oldest.wrapping_add(last))];
            stale += step * u32::from(before(last, len) & !before(prior_delivered, delivered));
        }
        let oldest = oldest.wrapping_add(stale);
        self.0[OLDEST] = oldest;
        self.0[LEN] = len.wrapping_sub(stale);
        (stale != len).then_some(self.0[slot(oldest) + 1])
    }

    /// Keeps the bounds from before a reduction, which began at the delivery count `delivered`.
    #[inline(always)]
    pub(super) fn save_undo(&mut self, undo: Undo, delivered: u32) {
        self.0[UNDO_BW_LO] = undo.bw_lo.0;
        self.0[UNDO_INFLIGHT_LO] = undo.inflight_lo;
        self.0[UNDO_INFLIGHT_HI] = undo.inflight_hi;
        self.0[REDUCED_AT] = delivered;
    }

    #[inline(always)]
    pub(super) fn undo(&self) -> Undo {
        Undo {
            bw_lo: Bandwidth(self.0[UNDO_BW_LO]),
            inflight_lo: self.0[UNDO_INFLIGHT_LO],
            inflight_hi: self.0[UNDO_INFLIGHT_HI],
        }
    }

    /// The delivery count when the last reduction began.
    #[inline(always)]
    pub(super) fn reduced_at(&self) -> u32 {
        self.0[REDUCED_AT]
    }
}

#[inline(always)]
fn slot(entry: u32) -> usize {
    2 * (entry % ENTRIES) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Compares with a record of every packet, across the wrap of both counters.
    fn largest_error(flight: u32, loss_share: f64) -> u32 {
        let mut rng = fastrand::Rng::with_seed(flight.into());
        let mut spill: Spill = core::array::from_fn(|_| rng.u32(..));
        let mut journal = Journal(&mut spill);
        journal.clear();
        let (mut delivered, mut lost) = (u32::MAX - 5_000, u32::MAX - 20);
        let mut sent = std::collections::VecDeque::from(vec![(delivered, lost); flight as usize]);
        let mut largest = 0;
        for _ in 0..20_000 {
            let (prior_delivered, lost_then) = sent.pop_front().unwrap();
            delivered = delivered.wrapping_add(1);
            if rng.f64() < loss_share {
                journal.record_loss(delivered, lost, flight);
                lost = lost.wrapping_add(1);
            }
            let estimate = journal.lost_at(prior_delivered).unwrap_or(lost);
            largest = largest.max(estimate.wrapping_sub(lost_then));
            sent.push_back((delivered, lost));
        }
        largest
    }

    #[test]
    fn small_flights_are_exact() {
        assert_eq!(largest_error(20, 0.05), 0);
        assert_eq!(largest_error(23, 1.0), 0);
    }

    #[test]
    fn large_flights_miss_at_most_the_losses_of_one_entry() {
        assert!((1..=2400 / ENTRIES_PER_FLIGHT).contains(&largest_error(2400, 1.0)));
        assert!(largest_error(2400, 0.02) <= 10);
    }
}
