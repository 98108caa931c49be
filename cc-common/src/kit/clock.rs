//! Counters and clocks that wrap at 32 bits, and the socket's RTTs.
//!
//! A stamp takes 4 bytes. One from [`now_us`] is good for 71 minutes, and one from
//! [`Socket::jiffies`] for at least four days.
//!
//! ```
//! # use cc_common::kit::*;
//! # let sk = &mut cc_common::testing::socket::<cc_common::algorithms::reno::Reno>();
//! sk.now_us = u64::from(u32::MAX);
//! let stamp = clock::now_us(sk);
//! sk.now_us += 500;
//! assert_eq!(clock::us_since(sk, stamp), 500);
//! assert!(clock::before(stamp, clock::now_us(sk)));
//! ```

use crate::Socket;

pub(crate) const US_PER_S: u64 = 1_000_000;

/// Whether counter `a` is behind `b`, given that they are less than 2^31 apart.
#[inline(always)]
pub fn before(a: u32, b: u32) -> bool {
    (a.wrapping_sub(b) as i32) < 0
}

/// The present, as a stamp in microseconds.
#[inline(always)]
pub fn now_us(sk: &impl Socket) -> u32 {
    sk.now_us() as u32
}

/// The microseconds since `stamp`.
#[inline(always)]
pub fn us_since(sk: &impl Socket, stamp: u32) -> u32 {
    now_us(sk).wrapping_sub(stamp)
}

/// The smoothed RTT, or `None` before the first sample.
#[inline(always)]
pub fn srtt_us(sk: &impl Socket) -> Option<u32> {
    (sk.srtt_us_x8() > 0).then(|| (sk.srtt_us_x8() / 8).max(1))
}

/// The RTT of an ACK as `pkts_acked` or a [`RateSample`](crate::RateSample) gives it, or `None`
/// if it is unknown. It is at least 1, and so safe to divide by.
#[inline(always)]
pub fn rtt_us(sample_us: impl Into<i64>) -> Option<u32> {
    let sample_us = sample_us.into();
    (sample_us >= 0).then(|| sample_us.clamp(1, i32::MAX.into()) as u32)
}

/// The jiffies since `stamp`.
#[inline(always)]
pub fn jiffies_since(sk: &impl Socket, stamp: u32) -> u32 {
    sk.jiffies().wrapping_sub(stamp)
}

/// `us` in jiffies, rounded up as Linux does.
#[inline(always)]
pub fn to_jiffies(sk: &impl Socket, us: u32) -> u32 {
    (u64::from(us) * u64::from(sk.hz())).div_ceil(US_PER_S) as u32
}

/// Whether more than `us`, rounded up to jiffies, has passed since `stamp`. It needs no division,
/// as it runs on every ACK. `us` must be below 2^50.
#[inline(always)]
pub(crate) fn has_elapsed(sk: &impl Socket, stamp: u32, us: u64) -> bool {
    u64::from(jiffies_since(sk, stamp)) * US_PER_S >= us * u64::from(sk.hz()) + US_PER_S
}
