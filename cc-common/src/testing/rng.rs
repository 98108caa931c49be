//! Random numbers for the trials. A new crate must test offline, so no other crate supplies them.

/// SplitMix64 (Steele, Lea and Flood, "Fast Splittable Pseudorandom Number Generators").
pub(super) struct Rng(pub(super) u64);

impl Rng {
    pub(super) fn u64(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    }

    pub(super) fn u32(&mut self) -> u32 {
        self.u64() as u32
    }

    /// From 0 to `most`, inclusive.
    pub(super) fn up_to(&mut self, most: u32) -> u32 {
        (self.u64() % (u64::from(most) + 1)) as u32
    }

    pub(super) fn one_in(&mut self, times: u32) -> bool {
        self.up_to(times - 1) == 0
    }

    pub(super) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.u32() as usize % choices.len()]
    }

    /// From 0 to just under 1.
    pub(super) fn share(&mut self) -> f64 {
        f64::from(self.u32()) / 2_f64.powi(32)
    }

    /// Spread evenly over the orders of magnitude, with the two ends drawn often.
    pub(super) fn spread(&mut self, low: f64, high: f64) -> f64 {
        match self.up_to(9) {
            0 => low,
            1 => high,
            _ => low * (high / low).powf(self.share()),
        }
    }

    /// A number of any size, the extremes included.
    pub(super) fn any_size(&mut self) -> u32 {
        match self.up_to(7) {
            0 => self.up_to(1),
            1 => u32::MAX - self.up_to(1),
            _ => self.u32() >> self.up_to(31),
        }
    }
}
