//! Rates, in the fixed point that Linux's BBR uses.

use super::{INITIAL_CWND, MAX_PACKETS};
use crate::{
    GAIN_UNIT,
    hint::{self, unlikely},
    wrapping::US_PER_S,
};

/// The fractional bits of a rate (`BW_SCALE`).
const SHIFT: u32 = 24;

/// Packets per microsecond times 2^24. With 1500-byte packets that spans 715 bit/s to 3 Tbit/s.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Bandwidth(pub(super) u32);

impl Bandwidth {
    pub(super) const ZERO: Self = Self(0);
    pub(super) const MAX: Self = Self(u32::MAX);

    /// The rate of `packets` in `interval_us`, rounded down.
    #[inline(always)]
    pub(super) fn floor(packets: u32, interval_us: u64) -> Self {
        Self::saturating((u64::from(packets) << SHIFT) / hint::max(interval_us, 1))
    }

    /// The same, rounded up, so that a flow at a tiny rate can still see it grow.
    #[inline(always)]
    pub(super) fn ceil(packets: u32, interval_us: u64) -> Self {
        Self::saturating((u64::from(packets) << SHIFT).div_ceil(hint::max(interval_us, 1)))
    }

    #[inline(always)]
    fn saturating(raw: u64) -> Self {
        Self(hint::min(raw, u32::MAX.into()) as u32)
    }

    /// The whole packets that this rate delivers in `us`.
    #[inline(always)]
    pub(super) fn packets_in(self, us: u32) -> u64 {
        (u64::from(self.0) * u64::from(us)) >> SHIFT
    }

    /// `gain` (at most 8) times the BDP, in packets (`bbr_bdp`). It is rounded up, since a window
    /// rounded down would lower the next rate sample, and that the next window.
    #[inline(always)]
    pub(super) fn bdp(self, rtt_us: u32, gain: u32) -> u32 {
        if unlikely(rtt_us == u32::MAX) {
            return INITIAL_CWND;
        }
        // 2^29 packets, which leaves room for the gain and for rounding up.
        let product = hint::min(u64::from(self.0) * u64::from(rtt_us), (1 << 53) - 1);
        let gained = product * u64::from(gain) / u64::from(GAIN_UNIT);
        hint::min((gained + (1 << SHIFT) - 1) >> SHIFT, MAX_PACKETS.into()) as u32
    }

    /// Bytes per second at `gain` (at most 4), when sending for `busy_us` of every second.
    #[inline(always)]
    pub(super) fn paced(self, packet_bytes: u32, gain: u32, busy_us: u32) -> u64 {
        let gained = u64::from(self.0) * u64::from(packet_bytes * gain) / u64::from(GAIN_UNIT);
        // 8 Tbit/s, which leaves room for the 20 bits of a second.
        (hint::min(gained, 1 << 44) * u64::from(busy_us)) >> SHIFT
    }

    #[inline(always)]
    pub(super) fn bytes_per_s(self, packet_bytes: u32) -> u64 {
        self.paced(packet_bytes, GAIN_UNIT, US_PER_S as u32)
    }
}
