//! Python's `random.random()`, from which the authors draw the phases of BBRv2.
//!
//! It is Matsumoto and Nishimura's MT19937, seeded with an array of one word.

const WORDS: usize = 624;
const MIDDLE: usize = 397;

pub(super) struct Twister {
    state: [u32; WORDS],
    at: usize,
}

impl Twister {
    pub(super) fn new(seed: u32) -> Self {
        let spread = |word: u32, factor: u32| (word ^ (word >> 30)).wrapping_mul(factor);
        let mut state = [19_650_218; WORDS];
        for at in 1..WORDS {
            state[at] = spread(state[at - 1], 1_812_433_253).wrapping_add(at as u32);
        }
        for (round, at) in (1..WORDS).cycle().take(2 * WORDS - 1).enumerate() {
            state[at] = if round < WORDS {
                (state[at] ^ spread(state[at - 1], 1_664_525)).wrapping_add(seed)
            } else {
                (state[at] ^ spread(state[at - 1], 1_566_083_941)).wrapping_sub(at as u32)
            };
            if at == WORDS - 1 {
                state[0] = state[at];
            }
        }
        state[0] = 1 << 31;
        Self { state, at: 0 }
    }

    fn word(&mut self) -> u32 {
        let (at, next) = (self.at, (self.at + 1) % WORDS);
        let joined = (self.state[at] & (1 << 31)) | (self.state[next] & (u32::MAX >> 1));
        let mut word =
            self.state[(at + MIDDLE) % WORDS] ^ (joined >> 1) ^ ((joined & 1) * 0x9908_b0df);
        (self.state[at], self.at) = (word, next);
        word ^= word >> 11;
        word ^= (word << 7) & 0x9d2c_5680;
        word ^= (word << 15) & 0xefc6_0000;
        word ^ (word >> 18)
    }
}

impl Iterator for Twister {
    type Item = f64;

    fn next(&mut self) -> Option<f64> {
        let bits = (u64::from(self.word() >> 5) << 26) | u64::from(self.word() >> 6);
        Some(bits as f64 / (1_u64 << 53) as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn draws_are_pythons() {
        assert_eq!(Twister::new(1).nth(10), Some(0.8357651039198697));
        assert_eq!(Twister::new(1).nth(1000), Some(0.4116430517162146));
    }
}
