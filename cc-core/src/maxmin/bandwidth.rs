//! Rates as whole numbers, so that equality is exact.

/// Units in one bit/s: the least common multiple of 1 to 16, which keeps the shares of a few
/// sessions, and so their ties, free of rounding.
const UNITS_PER_BPS: u64 = 720_720;
const _: () = assert!(crate::experiment::limits::RATE_BPS < (u64::MAX / UNITS_PER_BPS) as f64);

/// A rate in whole units of 1/720,720 bit/s. Shares are rounded down.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bandwidth(pub u64);

impl Bandwidth {
    /// The demand of a session that takes all it can get. Just over 25 Tbit/s.
    pub const UNLIMITED: Self = Self(u64::MAX);

    /// The nearest rate, at most [`Self::UNLIMITED`].
    pub fn from_bps(bps: f64) -> Self {
        let whole = (bps as u64).saturating_mul(UNITS_PER_BPS);
        Self(whole.saturating_add((bps.fract() * UNITS_PER_BPS as f64).round() as u64))
    }

    /// The demand of a flow with this `max_rate`.
    pub fn demand(max_rate_bps: Option<f64>) -> Self {
        max_rate_bps.map_or(Self::UNLIMITED, Self::from_bps)
    }

    /// In bit/s.
    pub fn bps(self) -> f64 {
        (self.0 / UNITS_PER_BPS) as f64 + (self.0 % UNITS_PER_BPS) as f64 / UNITS_PER_BPS as f64
    }
}
