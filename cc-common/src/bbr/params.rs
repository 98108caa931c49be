//! The parameters that every BBR has, with the defaults of Linux's `tcp_bbr.c`.

use crate::{
    GAIN_UNIT,
    catalog::{Param, params},
};

/// The unit of the parameters that Linux gives in percent.
pub(crate) const PER_MILLE: u32 = 1000;
/// A second, in the microseconds in which times are stored.
pub(crate) const SECOND: u32 = 1_000_000;

/// `numerator / denominator` as a gain, rounded down.
pub(crate) const fn ratio(numerator: u32, denominator: u32) -> u32 {
    GAIN_UNIT * numerator / denominator
}

/// The same, rounded up.
pub(crate) const fn ratio_ceil(numerator: u32, denominator: u32) -> u32 {
    (GAIN_UNIT * numerator).div_ceil(denominator)
}

/// A whole number as a gain.
pub(crate) const fn times(factor: u32) -> u32 {
    GAIN_UNIT * factor
}

/// 2 / ln 2, at which a smoothly paced flow doubles its rate every round, as slow start does. It
/// is rounded up so as not to fall short (`bbr_high_gain`).
const HIGH_GAIN: u32 = ratio_ceil(2885, 1000);

params! {
    STARTUP_GAIN = Param::gain("startup_gain", HIGH_GAIN, ratio(5, 4)..=times(4)),
        "pacing gain in Startup";
    // The same gain, so that the window does not hold the pacing rate back.
    STARTUP_CWND_GAIN = Param::gain("startup_cwnd_gain", HIGH_GAIN, ratio(5, 4)..=times(8)),
        "window in Startup and Drain, in BDPs";
    // The inverse of Startup's gain, which drains its queue in a few RTTs.
    DRAIN_GAIN = Param::gain("drain_gain", ratio(1000, 2885), ratio(1, 8)..=ratio(31, 32)),
        "pacing gain in Drain";
    // An RTT at 5/4 queues a quarter of a BDP if there is no more bandwidth to be had.
    UP_GAIN = Param::gain("up_gain", ratio(5, 4), ratio(33, 32)..=times(4)),
        "pacing gain while probing for bandwidth";
    // An RTT at 3/4 drains that quarter again.
    DOWN_GAIN = Param::gain("down_gain", ratio(3, 4), ratio(1, 8)..=times(1)),
        "pacing gain after a probe";
    // A second BDP lets the flow keep its pace when ACKs are delayed or stretched.
    CWND_GAIN = Param::gain("cwnd_gain", times(2), times(1)..=times(8)),
        "window in ProbeBW, in BDPs";
    // Four packets keep two delayed ACKs on their way.
    MIN_CWND = Param::count("min_cwnd", 4, 2..=1000),
        "smallest window, in packets";
    // 1% drains a standing queue slowly, and costs next to no throughput.
    PACING_MARGIN = Param::ratio("pacing_margin", PER_MILLE, PER_MILLE / 100, 0..=PER_MILLE / 5),
        "share taken off the pacing rate, so that queues drain";
    PACING_OVERHEAD = Param::count("pacing_overhead", 0, 0..=120),
        "bytes added to each packet in the pacing rate, as kernels before 4.20 added headers";
    // Startup tries to double the rate, so growth of under a quarter points to a bottleneck.
    FULL_BW_THRESH = Param::gain("plateau_growth", ratio(5, 4), ratio(33, 32)..=times(2)),
        "factor by which the bandwidth must grow to count as growing";
    // A receive window that was the limit takes three rounds to grow, fill and show in the ACKs.
    FULL_BW_CNT = Param::count("plateau_rounds", 3, 1..=50),
        "rounds without such growth after which the pipe counts as full";
    // 200 ms in every 10 s hold ProbeRTT's cost to about 2% of the throughput.
    MIN_RTT_WINDOW = Param::micros("min_rtt_window", 10 * SECOND, SECOND / 10..=3600 * SECOND),
        "how long the lowest RTT is remembered";
    PROBE_RTT_DURATION = Param::micros("probe_rtt_duration", SECOND / 5, 0..=10 * SECOND),
        "least time at ProbeRTT's window; 0 turns ProbeRTT off";
    // The next two are the fixes for long paths from Shyamkumar's steady-state analysis of BBR.
    PROBE_RTT_BDP_SHARE = Param::gain("probe_rtt_bdp_share", 0, 0..=times(1)),
        "ProbeRTT's window in BDPs, if that is more than min_cwnd";
    PROBE_RTT_TIME_SHARE = Param::ratio("probe_rtt_time_share", PER_MILLE, 0, 0..=PER_MILLE / 2),
        "if not 0, space ProbeRTTs so that they take this share of the time at any RTT";
    // A bunch of ACKs makes up for a silence in which just as many packets were due.
    EXTRA_ACKED_GAIN = Param::gain("aggregation_gain", times(1), 0..=times(4)),
        "extra window per packet of ACK aggregation";
    // Two slots of five rounds span as much as BBRv1's bandwidth filter.
    EXTRA_ACKED_WIN_RTTS = Param::count("aggregation_rounds", 5, 1..=100),
        "ACK aggregation is remembered for once to twice this many rounds";
}
