//! The highest bandwidth of the last few rounds.
//!
//! This is Kathleen Nichols' windowed filter, as in Linux's `minmax_running_max`. It keeps the best
//! sample and two successors from later parts of the window, in constant space.

use crate::{bbr::bandwidth::Bandwidth, hint::unlikely};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct MaxFilter {
    /// Best first. Each is no older than the one before.
    values: [Bandwidth; 3],
    /// In rounds. They saturate, beyond any window, and so never wrap.
    ages: [u8; 3],
}

impl MaxFilter {
    #[inline(always)]
    pub(super) fn get(&self) -> Bandwidth {
        self.values[0]
    }

    #[inline(always)]
    pub(super) fn next_round(&mut self) {
        let [best, second, third] = self.ages;
        self.ages = [
            best.saturating_add(1),
            second.saturating_add(1),
            third.saturating_add(1),
        ];
    }

    #[inline(always)]
    pub(super) fn update(&mut self, bw: Bandwidth, window_rounds: u32) {
        if unlikely(bw >= self.values[0] || u32::from(self.ages[2]) > window_rounds) {
            return self.replace_from::<0>(bw);
        }
        if bw >= self.values[1] {
            self.replace_from::<1>(bw);
        } else if bw >= self.values[2] {
            self.replace_from::<2>(bw);
        }

        let best_age = u32::from(self.ages[0]);
        if unlikely(best_age > window_rounds) {
            self.retire_best(bw);
            if u32::from(self.ages[0]) > window_rounds {
                self.retire_best(bw);
            }
        } else if self.ages[1] == self.ages[0] && best_age > window_rounds / 4 {
            self.replace_from::<1>(bw);
        } else if self.ages[2] == self.ages[1] && best_age > window_rounds / 2 {
            self.replace_from::<2>(bw);
        }
    }

    /// Makes `bw` the sample of this rank and of all later ones.
    #[inline(always)]
    fn replace_from<const RANK: usize>(&mut self, bw: Bandwidth) {
        for rank in RANK..3 {
            self.values[rank] = bw;
            self.ages[rank] = 0;
        }
    }

    #[inline(always)]
    fn retire_best(&mut self, latest: Bandwidth) {
        self.values = [self.values[1], self.values[2], latest];
        self.ages = [self.ages[1], self.ages[2], 0];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holds_a_peak_for_its_window_and_no_longer() {
        let mut filter = MaxFilter::default();
        filter.update(Bandwidth(100), 10);
        for round in 1..=11 {
            filter.next_round();
            filter.update(Bandwidth(50 - round), 10);
            assert_eq!(filter.get() == Bandwidth(100), round <= 10, "{round}");
        }
        // The successor dates from just after the window's first quarter.
        assert_eq!(filter.get(), Bandwidth(47));
    }

    #[test]
    fn forgets_everything_after_any_long_silence() {
        for silent_rounds in [11, 256, 65_536] {
            let mut filter = MaxFilter::default();
            filter.update(Bandwidth(100), 10);
            (0..silent_rounds).for_each(|_| filter.next_round());
            filter.update(Bandwidth(1), 10);
            assert_eq!(filter.get(), Bandwidth(1));
        }
    }
}
