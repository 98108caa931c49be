//! Percentiles of delays in bounded memory.

/// Bits of a float's mantissa that pick the bucket: 128 buckets an octave, each under 0.8% wide.
const MANTISSA_BITS: u32 = 7;
const SHIFT: u32 = 52 - MANTISSA_BITS;
const SHORTEST_S: f64 = 1e-6;
const LONGEST_S: f64 = 1e6;

/// Weighted counts of times, in buckets that grow with the value.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Histogram {
    first: usize,
    weights: Vec<f64>,
}

impl Histogram {
    /// Counts `seconds` with a weight, such as a number of packets.
    #[inline]
    pub fn add(&mut self, seconds: f64, weight: f64) {
        // `max` also turns a NaN into the shortest time.
        let bucket = (SHORTEST_S.max(seconds.min(LONGEST_S)).to_bits() >> SHIFT) as usize;
        if bucket.wrapping_sub(self.first) >= self.weights.len() {
            self.grow_to(bucket);
        }
        self.weights[bucket - self.first] += weight;
    }

    #[cold]
    fn grow_to(&mut self, bucket: usize) {
        if self.weights.is_empty() {
            self.first = bucket;
        }
        if bucket < self.first {
            self.weights
                .splice(..0, std::iter::repeat_n(0.0, self.first - bucket));
            self.first = bucket;
        } else {
            self.weights.resize(bucket - self.first + 1, 0.0);
        }
    }

    /// The middle and the weight of each bucket that holds something.
    pub fn buckets(&self) -> impl Iterator<Item = (f64, f64)> {
        let middle = |bucket: usize| f64::from_bits((bucket as u64) << SHIFT | 1 << (SHIFT - 1));
        let filled = (self.first..)
            .zip(&self.weights)
            .filter(|(_, weight)| **weight > 0.0);
        filled.map(move |(bucket, weight)| (middle(bucket), *weight))
    }

    /// The time that `share` of the weight does not exceed.
    pub fn quantile_s(&self, share: f64) -> Option<f64> {
        let wanted = share * self.weights.iter().sum::<f64>();
        let mut seen = 0.0;
        let reached = self.buckets().find(|(_, weight)| {
            seen += weight;
            seen >= wanted
        });
        reached.map(|(seconds, _)| seconds)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_are_within_a_bucket_of_the_truth() {
        let mut histogram = Histogram::default();
        assert_eq!(histogram.quantile_s(0.5), None);
        for ms in (1..=500).rev().chain(501..=1000) {
            histogram.add(f64::from(ms) / 1e3, 1.0);
        }
        for share in [0.01, 0.5, 0.99, 1.0] {
            assert!((histogram.quantile_s(share).unwrap() / share - 1.0).abs() < 0.004);
        }
    }
}
