//! The pacing rate, and the TSO bursts in which paced packets leave.
//!
//! In the draft: sections 5.6.2 and 5.6.3.

use super::{
    bandwidth::Bandwidth,
    full_bw::FullBw,
    params::{PACING_MARGIN, PACING_OVERHEAD, PER_MILLE, STARTUP_GAIN},
};
use crate::{
    GAIN_UNIT, RateSample, Socket,
    hint::{self, unlikely},
    kit::clock::US_PER_S,
};

/// The RTT assumed until one is measured.
const NOMINAL_RTT_US: u32 = 1000;
/// Below 1.2 Mbit/s a burst of two packets would add more than 10 ms of delay
/// (`bbr_min_tso_rate`).
const MIN_TSO_BYTES_PER_S: u64 = 1_200_000 / 8;
/// The 64 KiB of a classic offloaded burst.
pub(super) const GSO_BYTES: u32 = 1 << 16;
/// What that leaves for payload: Linux keeps back a byte and `MAX_TCP_HEADER`, 320 on x86-64.
const GSO_PAYLOAD_BYTES: u32 = GSO_BYTES - 1 - 320;

/// Payload bytes per second for `gain` times `bw`, less the margin (`bbr_rate_bytes_per_sec`).
#[inline(always)]
pub(super) fn rate(sk: &impl Socket, bw: Bandwidth, gain: u32) -> u64 {
    let busy_us = (PER_MILLE - sk.param(PACING_MARGIN)) * (US_PER_S as u32 / PER_MILLE);
    bw.paced(sk.mss() + sk.param(PACING_OVERHEAD), gain, busy_us)
}

/// Paces a window per RTT at Startup's gain, as there is no bandwidth estimate yet
/// (`bbr_init_pacing_rate_from_rtt`).
#[inline(always)]
pub(super) fn init_rate(sk: &mut impl Socket) {
    let rtt_us = match sk.srtt_us_x8() {
        0 => NOMINAL_RTT_US,
        eighths => eighths / 8,
    };
    let bw = Bandwidth::floor(sk.cwnd(), rtt_us.into()).max(Bandwidth(1));
    let rate = rate(sk, bw, sk.param(STARTUP_GAIN)).min(sk.max_pacing_rate());
    sk.set_pacing_rate(rate.max(1));
}

/// Works out the initial rate again if `rs` has the first RTT, which replaces the nominal one.
#[inline(always)]
pub(super) fn check_first_rtt(sk: &mut impl Socket, rs: &impl RateSample, min_rtt_us: u32) {
    if unlikely(min_rtt_us == u32::MAX) && rs.rtt_us() >= 0 {
        init_rate(sk);
    }
}

/// Paces at `gain` times `bw` (`bbr_set_pacing_rate`). Until the pipe has been full the estimate
/// is only a lower bound, so it may raise the rate but not lower it.
#[inline(always)]
pub(super) fn set_rate(sk: &mut impl Socket, bw: Bandwidth, gain: u32, full_bw: &FullBw) {
    let rate = hint::min(rate(sk, bw, gain), sk.max_pacing_rate());
    // A rate of 0 would turn pacing off.
    let floor = if full_bw.reached { 0 } else { sk.pacing_rate() };
    if rate > floor {
        sk.set_pacing_rate(rate);
    }
}

/// Paces at `bw`, whatever ProbeBW's gain is. A flow that restarts after idling has no queue to
/// drain, and no use for more bandwidth.
#[inline(always)]
pub(super) fn set_idle_restart_rate(sk: &mut impl Socket, bw: Bandwidth) {
    let rate = hint::min(rate(sk, bw, GAIN_UNIT), sk.max_pacing_rate());
    if rate > 0 {
        sk.set_pacing_rate(rate);
    }
}

/// The fewest packets in a burst (`bbr_min_tso_segs`).
#[inline(always)]
pub(super) fn min_tso_segs(sk: &impl Socket) -> u32 {
    if sk.pacing_rate() < MIN_TSO_BYTES_PER_S {
        1
    } else {
        2
    }
}

/// The full packets in a burst: about a millisecond at the pacing rate, plus `extra_bytes`.
#[inline(always)]
pub(super) fn tso_segs(sk: &impl Socket, extra_bytes: u32) -> u32 {
    let bytes = sk.pacing_rate().wrapping_shr(sk.pacing_shift());
    let bytes = bytes
        .saturating_add(extra_bytes.into())
        .min(GSO_PAYLOAD_BYTES.into());
    (bytes as u32).checked_div(sk.mss()).unwrap_or(0)
}

/// How many of `in_flight` packets will still be in the network at the earliest departure time
/// (EDT) of the next one. Pacing may have booked that well ahead (`bbr_packets_in_net_at_edt`).
#[inline(always)]
pub(super) fn packets_in_net_at_edt(sk: &impl Socket, bw: Bandwidth, in_flight: u32) -> u32 {
    let backlog_ns = sk.pacing_backlog_ns();
    if backlog_ns == 0 {
        return in_flight;
    }
    let backlog_us = hint::min(backlog_ns / 1000, u32::MAX.into());
    u64::from(in_flight).saturating_sub(bw.packets_in(backlog_us as u32)) as u32
}
