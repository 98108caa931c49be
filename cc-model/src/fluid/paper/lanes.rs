//! Arithmetic on several flows at once.

pub(super) use wide::f64x2 as Lanes;

/// Every x86-64 and 64-bit ARM processor has vector instructions for two doubles.
pub(super) const WIDTH: usize = 2;

/// Adding this leaves a small number's nearest integer in the low bits of the sum.
const ROUNDER: f64 = (3_u64 << 51) as f64;

#[inline(always)]
pub(super) fn all(value: f64) -> Lanes {
    Lanes::splat(value)
}

#[inline(always)]
pub(super) fn each(value: impl FnMut(usize) -> f64) -> Lanes {
    Lanes::from_array(std::array::from_fn(value))
}

/// The whole part of a number that is not negative. A whole number may come out one too low.
#[inline(always)]
pub(super) fn whole(value: Lanes) -> [u64; WIDTH] {
    let sums = (value - 0.5 + ROUNDER).to_array();
    sums.map(|sum| u64::from(sum.to_bits() as u32))
}

/// Faster than `ceil` where the processor has no instruction for it.
#[inline(always)]
pub(super) fn round_up(value: Lanes) -> Lanes {
    let nearest = value + ROUNDER - ROUNDER;
    nearest + (nearest.simd_lt(value) & Lanes::ONE)
}

/// Beyond this the logistic function is within 1.2e-7 of 0 or 1.
const REACH: f64 = 16.0;
/// Interpolation between this many points errs by at most 1.2e-5.
const POINTS: usize = 1024;
const POINTS_PER_UNIT: f64 = POINTS as f64 / (2.0 * REACH);
/// The sharpness of most of the authors' sigmoids, per millisecond or per packet a millisecond.
pub(super) const SHARP: f64 = 500.0;
/// The sharpness of the gain cycle's edges and of the approach to `w_hi`.
pub(super) const GENTLE: f64 = 5.0;

/// The logistic function, interpolated: `exp` would take most of a step's time.
pub(super) struct Sigmoid {
    /// Each point's value, and the rise to the next.
    points: Box<[Lanes; POINTS]>,
}

impl Sigmoid {
    pub(super) fn new() -> Self {
        let exact = |at: usize| 1.0 / (1.0 + (REACH - at as f64 / POINTS_PER_UNIT).exp());
        let point = |at| Lanes::from_array([exact(at), exact(at + 1) - exact(at)]);
        Self {
            points: Box::new(std::array::from_fn(point)),
        }
    }

    /// 1 / (1 + e^(-sharpness z)).
    #[inline(always)]
    pub(super) fn at(&self, sharpness: f64, z: Lanes) -> Lanes {
        let step = z.simd_gt(Lanes::ZERO) & Lanes::ONE;
        let near = z.abs().simd_lt(all(REACH / sharpness));
        if !near.any() {
            return step;
        }
        let place = z * (sharpness * POINTS_PER_UNIT) + REACH * POINTS_PER_UNIT;
        let rounded = place - 0.5 + ROUNDER;
        let [one, other] =
            (rounded.to_array()).map(|sum| self.points[sum.to_bits() as usize % POINTS]);
        let rise = one.interleave_high(other) * (place - (rounded - ROUNDER));
        near.select(one.interleave_low(other) + rise, step)
    }

    /// The paper's Γ: a smooth `max(z, 0)`.
    #[inline(always)]
    pub(super) fn ramp(&self, z: Lanes) -> Lanes {
        z * self.at(SHARP, z)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sigmoid_follows_the_logistic_function() {
        let sigmoid = Sigmoid::new();
        for z in (-5000..5000).map(|at| f64::from(at) / 1000.0) {
            let [near, far] = sigmoid.at(GENTLE, Lanes::from_array([z, 1e9])).to_array();
            assert!((near - 1.0 / (1.0 + (-GENTLE * z).exp())).abs() < 1.2e-5);
            assert_eq!(far, 1.0);
        }
    }

    #[test]
    fn rounding_needs_no_instruction() {
        assert_eq!(
            round_up(Lanes::from_array([2.0, 2.01])).to_array(),
            [2.0, 3.0]
        );
        assert_eq!(whole(Lanes::from_array([0.0, 3139.9])), [0, 3139]);
    }
}
