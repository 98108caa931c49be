//! Slow start and additive increase, which the loss-based algorithms share (RFC 5681).

use core::ops::RangeInclusive;

use crate::Socket;

/// The unit of `beta`, the share of the window that a loss leaves.
pub(crate) const BETA_UNIT: u32 = 1024;
/// `beta` may be from 0.1 to 0.95.
pub(crate) const BETA_RANGE: RangeInclusive<u32> = BETA_UNIT / 10..=(BETA_UNIT * 95).div_ceil(100);

/// The smallest threshold that a loss leaves (RFC 5681, equation 4).
const MIN_SSTHRESH: u32 = 2;

/// The threshold that keeps `kept / unit` of the window.
#[inline(always)]
pub(crate) fn reduced(sk: &impl Socket, kept: u32, unit: u32) -> u32 {
    let packets = u64::from(sk.cwnd()) * u64::from(kept) / u64::from(unit);
    (packets as u32).max(MIN_SSTHRESH)
}

#[inline(always)]
pub(crate) fn in_slow_start(sk: &impl Socket) -> bool {
    sk.cwnd() < sk.ssthresh()
}

/// Whether the window is what holds the sender back; it should not grow otherwise. Slow start
/// may run ahead to twice what was used (`tcp_is_cwnd_limited`).
#[inline(always)]
pub(crate) fn is_cwnd_limited(sk: &impl Socket) -> bool {
    sk.is_cwnd_limited() || (in_slow_start(sk) && sk.cwnd() / 2 < sk.max_packets_out())
}

/// Adds a packet per packet acknowledged, up to the threshold, and returns how many of `acked` are
/// left over (`tcp_slow_start`).
#[inline(always)]
pub(crate) fn slow_start(sk: &mut impl Socket, acked: u32) -> u32 {
    let cwnd = sk.cwnd();
    let growth = acked.min(sk.ssthresh().saturating_sub(cwnd));
    if growth > 0 {
        sk.set_cwnd((cwnd + growth).min(sk.cwnd_clamp()));
    }
    acked - growth
}

/// Additive increase: adds a packet for every `cnt` acknowledged (`tcp_cong_avoid_ai`).
#[inline(always)]
pub(crate) fn cong_avoid_ai(sk: &mut impl Socket, cnt: u32, acked: u32) {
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
