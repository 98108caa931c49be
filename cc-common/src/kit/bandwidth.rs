//! Rates, in the fixed point that Linux's BBR uses.

use super::{clock::US_PER_S, window};
use crate::{
    GAIN_UNIT, RateSample,
    hint::{self, unlikely},
};

/// The initial window of RFC 6928, which stands in for the BDP until there is an RTT.
pub(crate) const INITIAL_CWND: u32 = 10;

/// The fractional bits of a rate (`BW_SCALE`).
const SHIFT: u32 = 24;

/// A rate in 4 bytes: packets per microsecond times 2^24. With 1500-byte packets that spans
/// 715 bit/s to 3 Tbit/s.
///
/// ```
/// let bandwidth = cc_common::kit::Bandwidth::ceil(100, 10_000);
/// assert_eq!(bandwidth.packets_in(20_000), 200);
/// assert_eq!(bandwidth.bytes_per_s(1000) / 1000, 10_000);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Bandwidth(pub(crate) u32);

impl Bandwidth {
    /// No rate at all.
    pub const ZERO: Self = Self(0);
    /// The highest rate, at which the others saturate.
    pub const MAX: Self = Self(u32::MAX);

    /// The delivery rate that `rs` measured, if it did.
    #[inline(always)]
    pub fn of_sample(rs: &impl RateSample) -> Option<Self> {
        let valid = rs.delivered() >= 0 && rs.interval_us() > 0;
        valid.then(|| Self::floor(rs.delivered() as u32, rs.interval_us() as u64))
    }

    /// The rate of `packets` in `interval_us`, rounded down.
    #[inline(always)]
    pub fn floor(packets: u32, interval_us: u64) -> Self {
        Self::saturating((u64::from(packets) << SHIFT) / hint::max(interval_us, 1))
    }

    /// The same, rounded up, so that a flow at a tiny rate can still see it grow.
    #[inline(always)]
    pub fn ceil(packets: u32, interval_us: u64) -> Self {
        Self::saturating((u64::from(packets) << SHIFT).div_ceil(hint::max(interval_us, 1)))
    }

    #[inline(always)]
    fn saturating(raw: u64) -> Self {
        Self(hint::min(raw, u32::MAX.into()) as u32)
    }

    /// The whole packets that this rate delivers in `us`.
    #[inline(always)]
    pub fn packets_in(self, us: u32) -> u64 {
        (u64::from(self.0) * u64::from(us)) >> SHIFT
    }

    /// `gain` (at most 8) times the BDP, in packets (`bbr_bdp`). It is rounded up, since a window
    /// rounded down would lower the next rate sample, and that the next window.
    #[inline(always)]
    pub(crate) fn bdp(self, rtt_us: u32, gain: u32) -> u32 {
        if unlikely(rtt_us == u32::MAX) {
            return INITIAL_CWND;
        }
        // 2^29 packets, which leaves room for the gain and for rounding up.
        let product = hint::min(u64::from(self.0) * u64::from(rtt_us), (1 << 53) - 1);
        let gained = product * u64::from(gain) / u64::from(GAIN_UNIT);
        hint::min((gained + (1 << SHIFT) - 1) >> SHIFT, window::MAX.into()) as u32
    }

    /// Bytes per second at `gain` (at most 4), when sending for `busy_us` of every second.
    #[inline(always)]
    pub(crate) fn paced(self, packet_bytes: u32, gain: u32, busy_us: u32) -> u64 {
        let gained = u64::from(self.0) * u64::from(packet_bytes * gain) / u64::from(GAIN_UNIT);
        // 8 Tbit/s, which leaves room for the 20 bits of a second.
        (hint::min(gained, 1 << 44) * u64::from(busy_us)) >> SHIFT
    }

    /// Bytes per second, with packets of `packet_bytes` (at most 2^23).
    #[inline(always)]
    pub fn bytes_per_s(self, packet_bytes: u32) -> u64 {
        self.paced(packet_bytes.min(1 << 23), GAIN_UNIT, US_PER_S as u32)
    }
}
