//! Events in order of time: a hierarchical timing wheel, whose cost does not grow with their
//! number.

const DIGIT_BITS: u32 = 6;
const SLOTS: usize = 1 << DIGIT_BITS;
const LEVELS: usize = u64::BITS.div_ceil(DIGIT_BITS) as usize;
/// The most events that are previewed at once: what they touch should fit the nearest caches.
const PREVIEW: usize = 1024;

/// An event lies at the level of the highest digit in which its time differs from `base_ns`, in
/// the slot of that digit. Events of the same instant come out in no particular order.
#[derive(Clone, Debug)]
pub(super) struct TimingWheel<T> {
    base_ns: u64,
    previewed_until_ns: u64,
    /// One bit for each slot that holds something.
    occupied: [u64; LEVELS],
    slots: Vec<Vec<(u64, T)>>,
}

impl<T: Copy> TimingWheel<T> {
    pub(super) fn new() -> Self {
        Self {
            base_ns: 0,
            previewed_until_ns: 0,
            occupied: [0; LEVELS],
            slots: vec![Vec::new(); LEVELS * SLOTS],
        }
    }

    /// `time_ns` must not lie before an event that has come out, or a limit that yielded none.
    pub(super) fn push(&mut self, time_ns: u64, event: T) {
        let level = ((time_ns ^ self.base_ns) | 1).ilog2() / DIGIT_BITS;
        let digit = (time_ns >> (level * DIGIT_BITS)) as usize % SLOTS;
        self.occupied[level as usize] |= 1 << digit;
        self.slots[level as usize * SLOTS + digit].push((time_ns, event));
    }

    /// The level and digit of the slot with the earliest event.
    fn first(&self) -> Option<(usize, usize)> {
        let level = self.occupied.iter().position(|&slots| slots != 0)?;
        Some((level, self.occupied[level].trailing_zeros() as usize))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.first().is_none()
    }

    pub(super) fn next_ns(&self) -> Option<u64> {
        let (level, digit) = self.first()?;
        self.slots[level * SLOTS + digit].iter().map(|e| e.0).min()
    }

    /// Takes the earliest event, if it is due by `limit_ns`. Now and then `preview` is shown a
    /// batch of the events that come next.
    pub(super) fn pop(&mut self, limit_ns: u64, preview: impl Fn(&[(u64, T)])) -> Option<(u64, T)> {
        loop {
            let (level, digit) = self.first()?;
            let slot = &mut self.slots[level * SLOTS + digit];
            if level == 0 || slot.len() == 1 {
                let event = slot.pop_if(|event| event.0 <= limit_ns)?;
                if slot.is_empty() {
                    self.occupied[level] &= !(1 << digit);
                }
                self.base_ns = event.0;
                return Some(event);
            }
            let shift = level as u32 * DIGIT_BITS;
            let start_ns = slot[0].0 >> shift << shift;
            if start_ns > limit_ns {
                return None;
            }
            if slot.len() <= PREVIEW && start_ns >= self.previewed_until_ns {
                self.previewed_until_ns = start_ns.saturating_add(1 << shift);
                preview(slot);
            }
            let mut events = std::mem::take(slot);
            self.base_ns = start_ns;
            self.occupied[level] &= !(1 << digit);
            for (time_ns, event) in events.drain(..) {
                self.push(time_ns, event);
            }
            self.slots[level * SLOTS + digit] = events;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_a_sorted_list() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut wheel, mut sorted, mut now_ns) = (TimingWheel::new(), Vec::new(), 0);
        for _ in 0..3000 {
            for _ in 0..random.u8(..5) {
                let time_ns = now_ns + (random.u64(..) >> random.u32(30..64));
                wheel.push(time_ns, ());
                sorted.push(time_ns);
            }
            sorted.sort_by(|a, b| b.cmp(a));
            assert_eq!(wheel.next_ns(), sorted.last().copied());
            now_ns += random.u64(..) >> random.u32(32..64);
            while let Some(time_ns) = sorted.pop_if(|time_ns| *time_ns <= now_ns) {
                assert_eq!(wheel.pop(now_ns, |_| {}), Some((time_ns, ())));
            }
            assert_eq!(wheel.pop(now_ns, |_| {}), None);
        }
    }
}
