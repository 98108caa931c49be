//! The pacing rate, in payload bytes per second.
//!
//! It is the algorithm's to set only with [`Hooks::cong_control`](crate::Hooks::cong_control).
//! Otherwise TCP works it out from the window after every ACK.
//!
//! ```
//! # use cc_common::kit::*;
//! # let sk = &mut cc_common::testing::socket::<cc_common::algorithms::reno::Reno>();
//! // Twice a window of 10 packets of 1448 bytes per 20 ms.
//! pacing::set(sk, pacing::of_window(sk, 20_000, Fixed::new(2)));
//! assert_eq!(sk.pacing_rate(), 1_448_000);
//! ```

use super::{bandwidth::Bandwidth, clock::US_PER_S, fixed::Fixed};
use crate::Socket;

/// 8 Tbit/s, which leaves 24 bits for a factor.
const MAX_RATE: u64 = (1 << 40) - 1;
/// Just under 256.
const MAX_GAIN: Fixed = Fixed::from_raw((1 << 24) - 1);

/// `gain` (at most 256) times the rate that sends the window once in `rtt_us`.
#[inline(always)]
pub fn of_window(sk: &impl Socket, rtt_us: u32, gain: Fixed) -> u64 {
    let bytes = (u64::from(sk.cwnd()) * u64::from(sk.mss())).min(MAX_RATE);
    gained(bytes * US_PER_S / u64::from(rtt_us.max(1)), gain)
}

/// `gain` (at most 256) times `bandwidth`.
#[inline(always)]
pub fn of_bandwidth(sk: &impl Socket, bandwidth: Bandwidth, gain: Fixed) -> u64 {
    gained(bandwidth.bytes_per_s(sk.mss()), gain)
}

/// Turns pacing on and sets its rate, within the application's cap. The rate stays clear of 0 and
/// of `u64::MAX`, both of which mean "unpaced".
#[inline(always)]
pub fn set(sk: &mut impl Socket, bytes_per_s: u64) {
    sk.enable_pacing();
    sk.set_pacing_rate(bytes_per_s.min(MAX_RATE).min(sk.max_pacing_rate()).max(1));
}

#[inline(always)]
fn gained(rate: u64, gain: Fixed) -> u64 {
    rate.min(MAX_RATE) * gain.min(MAX_GAIN).raw() / u64::from(Fixed::UNIT)
}
