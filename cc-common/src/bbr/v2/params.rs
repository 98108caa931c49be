//! The parameters that BBRv2 and BBRv3 add, with the defaults of v2alpha.

use crate::{
    bbr::params::{self as common, PROBE_RTT_BDP_SHARE, SECOND, ratio, ratio_ceil, times},
    catalog::{Param, params},
};

/// The upper bound of `probe_wait` and of `probe_wait_spread`.
pub(super) const MAX_WAIT_US: u32 = 60 * SECOND;

params! {
    // Half a BDP still leaves no queue, and costs half the throughput that four packets do.
    extends common::PARAMS.with(PROBE_RTT_BDP_SHARE, ratio(1, 2));
    UP_CWND_GAIN = Param::gain("up_cwnd_gain", times(2), times(1)..=times(8)),
        "window while probing for bandwidth, in BDPs";
    // At half the cost, ProbeRTT can run twice as often as in BBRv1.
    PROBE_RTT_INTERVAL =
        Param::micros("probe_rtt_interval", 5 * SECOND, SECOND / 10..=3600 * SECOND),
        "time without a new lowest RTT after which ProbeRTT runs";
    // A higher threshold tolerates more random loss, and causes more in a shallow buffer.
    LOSS_THRESH = Param::gain("loss_threshold", ratio(2, 100), 0..=ratio(1, 2)),
        "share of a flight that may be lost before it counts as too large";
    // CUBIC's factor, so that the two back off alike. Google's `bbr_beta` is the share cut.
    BETA = Param::gain("beta", ratio_ceil(7, 10), ratio(1, 4)..=times(1)),
        "share of the short-term bounds kept after a round with loss";
    // The buffer overflowed at `inflight_hi`, so cruising there would let no other flow grow.
    HEADROOM = Param::gain("headroom", ratio(15, 100), 0..=ratio(1, 2)),
        "share of inflight_hi left to other flows between probes";
    FULL_LOSS_CNT = Param::count("startup_loss_events", 8, 0..=255),
        "ACKs with loss in one round that can end Startup; 0 for never";
    // The next three let Reno reach 25 Mbit/s at 30 ms between two probes. That is a window of 62
    // packets, and so 62 rounds or 1.9 s.
    PROBE_WAIT = Param::micros("probe_wait", 2 * SECOND, 0..=MAX_WAIT_US),
        "least time between bandwidth probes, unless the rounds run out first";
    PROBE_WAIT_SPREAD = Param::micros("probe_wait_spread", SECOND, 0..=MAX_WAIT_US),
        "most time added to that at random";
    PROBE_MAX_ROUNDS = Param::count("probe_max_rounds", 63, 2..=255),
        "most rounds between probes; fewer if the BDP has fewer packets";
}
