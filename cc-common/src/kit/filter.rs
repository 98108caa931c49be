//! The highest or lowest value of the last few rounds or microseconds.
//!
//! This is Kathleen Nichols' windowed filter, as in Linux's `minmax_running_max`. It keeps the best
//! sample and two successors from later parts of the window, in constant space. A minimum is the
//! maximum of the complements, so that zeros are an empty filter of either kind.

use super::clock;
use crate::{Socket, hint::unlikely};

/// Best first. Each is no older than the one before.
#[derive(Clone, Copy, Debug, Default)]
struct Samples<T, S> {
    values: [T; 3],
    stamps: [S; 3],
}

impl<T: Copy + Ord + Default, S: Copy + Eq> Samples<T, S> {
    #[inline(always)]
    fn best(&self) -> Option<T> {
        (self.values[0] != T::default()).then_some(self.values[0])
    }

    #[inline(always)]
    fn update(&mut self, value: T, now: S, age: impl Fn(S) -> u32, window: u32) {
        if unlikely(value >= self.values[0] || age(self.stamps[2]) > window) {
            return self.replace_from::<0>(value, now);
        }
        if value >= self.values[1] {
            self.replace_from::<1>(value, now);
        } else if value >= self.values[2] {
            self.replace_from::<2>(value, now);
        }

        let best_age = age(self.stamps[0]);
        if unlikely(best_age > window) {
            self.retire_best(value, now);
            if age(self.stamps[0]) > window {
                self.retire_best(value, now);
            }
        } else if self.stamps[1] == self.stamps[0] && best_age > window / 4 {
            self.replace_from::<1>(value, now);
        } else if self.stamps[2] == self.stamps[1] && best_age > window / 2 {
            self.replace_from::<2>(value, now);
        }
    }

    /// Makes `value` the sample of this rank and of all later ones.
    #[inline(always)]
    fn replace_from<const RANK: usize>(&mut self, value: T, now: S) {
        for rank in RANK..3 {
            self.values[rank] = value;
            self.stamps[rank] = now;
        }
    }

    #[inline(always)]
    fn retire_best(&mut self, latest: T, now: S) {
        self.values = [self.values[1], self.values[2], latest];
        self.stamps = [self.stamps[1], self.stamps[2], now];
    }
}

/// The highest sample of the last few rounds. It takes 16 bytes.
///
/// `T` is `u32`, [`Bandwidth`](super::Bandwidth) or another type whose `Default` is its least
/// value. Samples expire only in [`Self::update`].
///
/// ```
/// let mut highest = cc_common::kit::MaxByRounds::<u32>::default();
/// highest.update(9, 1);
/// highest.next_round();
/// highest.update(5, 1);
/// assert_eq!(highest.get(), Some(9));
/// highest.next_round();
/// highest.update(4, 1);
/// assert_eq!(highest.get(), Some(5));
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct MaxByRounds<T = u32>(
    // The stamps are ages. They saturate, and so never wrap.
    Samples<T, u8>,
);

impl<T: Copy + Ord + Default> MaxByRounds<T> {
    /// The highest sample, or `None` if there is none above 0.
    #[inline(always)]
    pub fn get(&self) -> Option<T> {
        self.0.best()
    }

    /// [`Self::get`], or 0.
    #[inline(always)]
    pub(crate) fn or_zero(&self) -> T {
        self.0.values[0]
    }

    /// Makes every sample a round older.
    #[inline(always)]
    pub fn next_round(&mut self) {
        let [best, second, third] = self.0.stamps;
        self.0.stamps = [
            best.saturating_add(1),
            second.saturating_add(1),
            third.saturating_add(1),
        ];
    }

    /// Takes a sample, and forgets those more than `window_rounds` old. With a window of 255 or
    /// more, none is forgotten.
    #[inline(always)]
    pub fn update(&mut self, value: T, window_rounds: u32) {
        self.0.update(value, 0, u32::from, window_rounds);
    }
}

/// The lowest sample of the last few rounds, as [`MaxByRounds`] keeps the highest. It takes 16
/// bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct MinByRounds(MaxByRounds);

impl MinByRounds {
    /// The lowest sample, or `None` if there is none below `u32::MAX`.
    #[inline(always)]
    pub fn get(&self) -> Option<u32> {
        self.0.get().map(|complement| !complement)
    }

    /// Makes every sample a round older.
    #[inline(always)]
    pub fn next_round(&mut self) {
        self.0.next_round();
    }

    /// As [`MaxByRounds::update`].
    #[inline(always)]
    pub fn update(&mut self, value: u32, window_rounds: u32) {
        self.0.update(!value, window_rounds);
    }
}

/// The highest sample of the last so many microseconds. It takes 24 bytes, and `T` is as for
/// [`MaxByRounds`].
///
/// Its clock is [`clock::now_us`]. A silence of almost exactly a multiple of that clock's 71
/// minutes goes unnoticed, and the old samples then last for one more window.
#[derive(Clone, Copy, Debug, Default)]
pub struct MaxByTime<T = u32>(Samples<T, u32>);

impl<T: Copy + Ord + Default> MaxByTime<T> {
    /// The highest sample, or `None` if there is none above 0.
    #[inline(always)]
    pub fn get(&self) -> Option<T> {
        self.0.best()
    }

    /// Takes a sample, and forgets those more than `window_us` old.
    #[inline(always)]
    pub fn update(&mut self, sk: &impl Socket, value: T, window_us: u32) {
        let now_us = clock::now_us(sk);
        let age = |stamp| now_us.wrapping_sub(stamp);
        self.0.update(value, now_us, age, window_us);
    }
}

/// The lowest sample of the last so many microseconds, as [`MaxByTime`] keeps the highest. It
/// takes 24 bytes.
///
/// ```
/// # use cc_common::kit::*;
/// # let sk = &mut cc_common::testing::socket::<cc_common::algorithms::reno::Reno>();
/// let mut min_rtt_us = MinByTime::default();
/// assert_eq!(min_rtt_us.get(), None);
/// min_rtt_us.update(sk, 20_000, 1_000_000);
/// min_rtt_us.update(sk, 30_000, 1_000_000);
/// assert_eq!(min_rtt_us.get(), Some(20_000));
/// sk.now_us += 2_000_000;
/// min_rtt_us.update(sk, 30_000, 1_000_000);
/// assert_eq!(min_rtt_us.get(), Some(30_000));
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct MinByTime(MaxByTime);

impl MinByTime {
    /// The lowest sample, or `None` if there is none below `u32::MAX`.
    #[inline(always)]
    pub fn get(&self) -> Option<u32> {
        self.0.get().map(|complement| !complement)
    }

    /// As [`MaxByTime::update`].
    #[inline(always)]
    pub fn update(&mut self, sk: &impl Socket, value: u32, window_us: u32) {
        self.0.update(sk, !value, window_us);
    }
}

/// The lowest sample so far, with no window. It takes 4 bytes.
///
/// ```
/// let mut lowest = cc_common::kit::Lowest::default();
/// lowest.update(7);
/// lowest.update(9);
/// assert_eq!(lowest.take(), Some(7));
/// assert_eq!(lowest.get(), None);
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Lowest {
    complement: u32,
}

impl Lowest {
    /// The lowest sample, or `None` if there is none below `u32::MAX`.
    #[inline(always)]
    pub fn get(&self) -> Option<u32> {
        (self.complement != 0).then_some(!self.complement)
    }

    /// As [`Self::get`], and starts afresh.
    #[inline(always)]
    pub fn take(&mut self) -> Option<u32> {
        core::mem::take(self).get()
    }

    /// Takes a sample.
    #[inline(always)]
    pub fn update(&mut self, value: u32) {
        self.complement = self.complement.max(!value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holds_a_peak_for_its_window_and_no_longer() {
        let mut filter = MaxByRounds::default();
        filter.update(100_u32, 10);
        for round in 1..=11 {
            filter.next_round();
            filter.update(50 - round, 10);
            assert_eq!(filter.get() == Some(100), round <= 10, "{round}");
        }
        // The successor dates from just after the window's first quarter.
        assert_eq!(filter.get(), Some(47));
    }

    #[test]
    fn forgets_everything_after_any_long_silence() {
        for silent_rounds in [11, 256, 65_536] {
            let mut filter = MaxByRounds::default();
            filter.update(100_u32, 10);
            (0..silent_rounds).for_each(|_| filter.next_round());
            filter.update(1, 10);
            assert_eq!(filter.get(), Some(1));
        }
    }
}
