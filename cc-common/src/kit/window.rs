//! Slow start, additive increase and reduction of the window (RFC 5681), in packets.
//!
//! ```
//! # use cc_common::kit::*;
//! # let sk = &mut cc_common::testing::socket::<cc_common::algorithms::reno::Reno>();
//! sk.set_ssthresh(12);
//! assert_eq!(window::slow_start(sk, 5), 3);
//! assert_eq!(sk.cwnd(), 12);
//! window::cong_avoid_ai(sk, sk.cwnd(), 12);
//! assert_eq!(sk.cwnd(), 13);
//! assert_eq!(window::reduced(sk, 1, 2), 6);
//! ```

use core::ops::RangeInclusive;

use crate::Socket;

/// The unit of `beta`, the share of the window that a loss leaves.
pub(crate) const BETA_UNIT: u32 = 1024;
/// `beta` may be from 0.1 to 0.95.
pub(crate) const BETA_RANGE: RangeInclusive<u32> = BETA_UNIT / 10..=(BETA_UNIT * 95).div_ceil(100);

/// The smallest window that these functions set, and the smallest threshold that a loss leaves
/// (RFC 5681, equation 4).
pub const MIN: u32 = 2;
/// The largest window that [`set`] sets, so that a few can be added without overflow. It is three
/// times the BDP of 400 Gbit/s and 10 s.
pub const MAX: u32 = 1 << 30;

/// Sets the window, within [`MIN`], [`MAX`] and the socket's own clamp.
#[inline(always)]
pub fn set(sk: &mut impl Socket, packets: u32) {
    sk.set_cwnd(packets.clamp(MIN, MAX).min(sk.cwnd_clamp()));
}

/// The threshold that keeps `kept / unit` of the window, and no more than all of it: what
/// `ssthresh` returns. It is at least [`MIN`].
#[inline(always)]
pub fn reduced(sk: &impl Socket, kept: u32, unit: u32) -> u32 {
    let packets = u64::from(sk.cwnd()) * u64::from(kept.min(unit)) / u64::from(unit.max(1));
    (packets as u32).max(MIN)
}

/// Whether the window is below the threshold.
#[inline(always)]
pub fn in_slow_start(sk: &impl Socket) -> bool {
    sk.cwnd() < sk.ssthresh()
}

/// Lowers the threshold to the window. Without this, slow start takes back whatever an algorithm
/// has cut below the threshold.
#[inline(always)]
pub fn leave_slow_start(sk: &mut impl Socket) {
    sk.set_ssthresh(sk.ssthresh().min(sk.cwnd().max(MIN)));
}

/// Reno's growth, for `cong_avoid`: slow start and then a packet per round trip, while the window
/// is in use (`tcp_reno_cong_avoid`).
#[inline(always)]
pub fn reno(sk: &mut impl Socket, acked: u32) {
    if !is_cwnd_limited(sk) {
        return;
    }
    let acked = slow_start(sk, acked);
    if acked > 0 {
        cong_avoid_ai(sk, sk.cwnd(), acked);
    }
}

/// Whether the window is what holds the sender back; it should not grow otherwise. Slow start
/// may run ahead to twice what was used (`tcp_is_cwnd_limited`).
#[inline(always)]
pub fn is_cwnd_limited(sk: &impl Socket) -> bool {
    sk.is_cwnd_limited() || (in_slow_start(sk) && sk.cwnd() / 2 < sk.max_packets_out())
}

/// Adds a packet per packet acknowledged, up to the threshold, and returns how many of `acked` are
/// left over (`tcp_slow_start`).
#[inline(always)]
pub fn slow_start(sk: &mut impl Socket, acked: u32) -> u32 {
    let cwnd = sk.cwnd();
    let growth = acked.min(sk.ssthresh().saturating_sub(cwnd));
    if growth > 0 {
        sk.set_cwnd((cwnd + growth).min(sk.cwnd_clamp()));
    }
    acked - growth
}

/// Additive increase: adds a packet for every `cnt` acknowledged (`tcp_cong_avoid_ai`).
#[inline(always)]
pub fn cong_avoid_ai(sk: &mut impl Socket, cnt: u32, acked: u32) {
    let cnt = cnt.max(1);
    // If `cnt` has fallen below the ACKs counted so far, they add only one packet, not a burst.
    let (mut growth, counted) = match sk.cwnd_count() {
        counted if counted >= cnt => (1, 0),
        counted => (0, counted),
    };
    let mut cwnd_cnt = counted.saturating_add(acked);
    if cwnd_cnt >= cnt {
        growth = (cwnd_cnt / cnt).saturating_add(growth);
        cwnd_cnt %= cnt;
    }
    sk.set_cwnd_count(cwnd_cnt);
    sk.set_cwnd(sk.cwnd().saturating_add(growth).min(sk.cwnd_clamp()));
}
