//! Fractions without floating point, which the kernel does not have.

use core::{
    fmt,
    ops::{Add, Div, Mul, Sub},
};

use crate::{Socket, catalog::FIXED_UNIT, observe::Reading};

const SHIFT: u32 = FIXED_UNIT.ilog2();
const FRACTION: u64 = (1 << SHIFT) - 1;

/// A number from 0 to just under 2^32, in steps of 2^-16. It takes 8 bytes.
///
/// Arithmetic rounds down and saturates at both ends, and a division by zero gives [`Self::MAX`].
///
/// ```
/// use cc_common::kit::Fixed;
///
/// let share = Fixed::ratio(3, 4);
/// assert_eq!(share.of(100), 75);
/// assert_eq!((Fixed::new(6) / share + Fixed::ONE).floor(), 9);
/// assert_eq!(share - Fixed::ONE, Fixed::ZERO);
/// assert_eq!(share / Fixed::ZERO, Fixed::MAX);
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fixed(u64);

impl Fixed {
    /// The [`raw`](Self::raw) value of 1, and the scale of a parameter or variable of this type.
    pub const UNIT: u32 = FIXED_UNIT;
    /// 0.
    pub const ZERO: Self = Self(0);
    /// 1.
    pub const ONE: Self = Self::new(1);
    /// One step less than 2^32.
    pub const MAX: Self = Self(u64::MAX >> SHIFT);

    /// A whole number.
    #[inline(always)]
    pub const fn new(whole: u32) -> Self {
        Self((whole as u64) << SHIFT)
    }

    /// `numerator / denominator`.
    #[inline(always)]
    pub const fn ratio(numerator: u32, denominator: u32) -> Self {
        match Self::new(numerator).0.checked_div(denominator as u64) {
            Some(raw) => Self(raw),
            None => Self::MAX,
        }
    }

    /// `value * numerator / denominator`, with nothing rounded or saturated on the way.
    #[inline(always)]
    pub const fn mul_div(value: u32, numerator: u32, denominator: u32) -> Self {
        let (product, divisor) = (value as u64 * numerator as u64, denominator as u64);
        match product.checked_div(divisor) {
            Some(whole) if whole <= u32::MAX as u64 => {
                Self((whole << SHIFT) + ((product % divisor) << SHIFT) / divisor)
            }
            _ => Self::MAX,
        }
    }

    /// The value of a parameter that [`Param::fixed`](crate::catalog::Param::fixed) declared.
    #[inline(always)]
    pub fn param(sk: &impl Socket, index: usize) -> Self {
        Self(sk.param(index).into())
    }

    /// `raw / UNIT`.
    #[inline(always)]
    pub const fn from_raw(raw: u64) -> Self {
        if raw > Self::MAX.0 {
            Self::MAX
        } else {
            Self(raw)
        }
    }

    /// The number times [`Self::UNIT`].
    #[inline(always)]
    pub const fn raw(self) -> u64 {
        self.0
    }

    /// The whole part.
    #[inline(always)]
    pub const fn floor(self) -> u32 {
        (self.0 >> SHIFT) as u32
    }

    /// The nearest whole number.
    #[inline(always)]
    pub const fn round(self) -> u32 {
        Self::from_raw(self.0 + FRACTION.div_ceil(2)).floor()
    }

    /// The least whole number that is not less.
    #[inline(always)]
    pub const fn ceil(self) -> u32 {
        Self::from_raw(self.0 + FRACTION).floor()
    }

    /// That many times `value`, rounded down.
    #[inline(always)]
    pub fn of(self, value: u32) -> u32 {
        (self * Self::new(value)).floor()
    }
}

impl Add for Fixed {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::from_raw(self.0 + other.0)
    }
}

impl Sub for Fixed {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Mul for Fixed {
    type Output = Self;

    /// In parts, as BPF has no 128-bit product.
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let whole = u64::from(self.floor());
        let wholes = (whole * u64::from(other.floor())).min(1 << u32::BITS);
        let rest = whole * (other.0 & FRACTION) + (((self.0 & FRACTION) * other.0) >> SHIFT);
        Self::from_raw((wholes << SHIFT) + rest)
    }
}

impl Div for Fixed {
    type Output = Self;

    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let quotient = self.0.wrapping_shl(SHIFT).checked_div(other.0);
        quotient.map_or(Self::MAX, Self::from_raw)
    }
}

/// For a variable whose scale is [`Fixed::UNIT`].
impl Reading for Fixed {
    #[inline(always)]
    fn reading(self) -> Option<i64> {
        Some(self.0 as i64)
    }
}

impl fmt::Debug for Fixed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decimals = ((self.0 & FRACTION) * 100_000) >> SHIFT;
        write!(f, "{}.{decimals:05}", self.floor())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_wide_arithmetic() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut any = || Fixed::from_raw(rng.u64(..) >> rng.u32(14..64));
        let narrow = |wide: u128| Fixed(wide.min(Fixed::MAX.0.into()) as u64);
        for _ in 0..100_000 {
            let (a, b) = (any(), any());
            let (x, y) = (u128::from(a.0), u128::from(b.0));
            assert_eq!(a + b, narrow(x + y));
            assert_eq!(a * b, narrow((x * y) >> SHIFT));
            assert_eq!(
                a / b,
                (x << SHIFT).checked_div(y).map_or(Fixed::MAX, narrow)
            );
        }
    }

    #[test]
    fn mul_div_is_exact_up_to_the_largest_result() {
        let most = u32::MAX;
        assert_eq!(Fixed::mul_div(most, most, most), Fixed::new(most));
        assert_eq!(Fixed::mul_div(3_000_000, 3, 4_000_000), Fixed::ratio(9, 4));
        assert_eq!(Fixed::mul_div(most, 2, 1), Fixed::MAX);
        assert_eq!(Fixed::mul_div(1, 1, 0), Fixed::MAX);
    }

    #[test]
    fn rounds_each_way() {
        let ways = |x: Fixed| [x.floor(), x.round(), x.ceil()];
        assert_eq!(ways(Fixed::new(2)), [2, 2, 2]);
        assert_eq!(ways(Fixed::ratio(9, 4)), [2, 2, 3]);
        assert_eq!(ways(Fixed::ratio(5, 2)), [2, 3, 3]);
        assert_eq!(ways(Fixed::MAX), [u32::MAX; 3]);
    }
}
