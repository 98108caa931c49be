//! The BBR family: the estimators that all versions share, and the two state machines.
//!
//! # The idea
//!
//! A path has a bottleneck bandwidth and a propagation delay. Their product, the BDP, is the data
//! in flight that just fills the path: with less the bottleneck idles, and any more only waits in
//! its queue. BBR estimates both from the ACKs, and steers towards that point instead of filling
//! the queue until it drops a packet (Cardwell et al., "BBR: Congestion-Based Congestion Control").
//!
//! ```text
//! bw          = the highest recent delivery rate
//! min_rtt     = the lowest recent RTT
//! pacing rate = pacing_gain * bw                             the main control
//! cwnd        = cwnd_gain * bw * min_rtt + extra_acked       a cap, in case bw is too high
//! ```
//!
//! The two cannot be measured at once. The bandwidth shows only while the path is full, and the
//! propagation delay only while the queue is empty. So a state machine varies the gains, and
//! measures each in turn.
//!
//! ```text
//!             bw stops growing          the queue is gone
//!   Startup -------------------> Drain -------------------> ProbeBW
//!     ^  |                         |                         |  ^
//!     |  +-------------------------+-------------------------+  |
//!     |                            | min_rtt expires            |
//!     |                            v                            |
//!     +------------------------ ProbeRTT -----------------------+
//!       if Startup was not done                       otherwise
//! ```
//!
//! - **Startup** doubles the rate every round, as slow start does.
//! - **Drain** paces below `bw`, to empty the queue that Startup built.
//! - **ProbeBW** is the steady state. It paces at `bw`, now and then faster to look for more, and
//!   then slower to drain what that queued.
//! - **ProbeRTT** cuts the window for a moment, so that the queue empties and `min_rtt` is renewed.
//!
//! The versions differ mostly in ProbeBW and in what they make of loss. [`v1`] follows a fixed
//! cycle of gains and keeps loss out of its model. [`v2`], which is also BBRv3, lets loss bound
//! the data in flight, and probes far less often.
//!
//! # Reading order
//!
//! 1. [`params`] has the gains and the time scales, with their reasons.
//! 2. [`v1`] is the whole algorithm in its simplest form. It calls on these:
//!
//!    | Module | Its job |
//!    |---|---|
//!    | [`bandwidth`] | Rates in fixed point, and the BDP |
//!    | [`round`] | Counts round trips by packets rather than by the clock |
//!    | [`min_rtt`] | Keeps the lowest recent RTT |
//!    | [`full_bw`] | Notices that the bandwidth has stopped growing |
//!    | [`aggregation`] | Measures `extra_acked` |
//!    | [`app_limited`] | Tells which samples the sender limited, rather than the path |
//!    | [`pacing`] | Sets the pacing rate, and sizes the TSO bursts |
//!    | [`probe_rtt`] | Runs ProbeRTT |
//!    | [`prior_cwnd`] | Keeps the window to return to after recovery or ProbeRTT |
//!
//! 3. [`v2`] adds its bounds to the same parts.
//!
//! # References
//!
//! A name that starts with `bbr_` is the counterpart in `net/ipv4/tcp_bbr.c`: that of Google's
//! BBRv3 under [`v2`], and that of Linux elsewhere. "The draft" is Cardwell, Swett and Beshay,
//! "BBR Congestion Control", draft-ietf-ccwg-bbr-04, which describes BBRv3. It differs from
//! Google's code in details, and [`v2`] is modelled on the code. In the draft, `inflight_hi`,
//! `inflight_lo` and `bw_lo` are `inflight_longterm`, `inflight_shortterm` and `bw_shortterm`.
//!
//! Integer widths and rounding follow Linux, so that [`v1`] decides exactly as it does. Windows
//! and flights are in packets, and gains are in units of 1 / [`GAIN_UNIT`].

mod aggregation;
mod app_limited;
mod full_bw;
mod min_rtt;
mod pacing;
pub(crate) mod params;
mod prior_cwnd;
mod probe_rtt;
pub(crate) mod v1;
pub(crate) mod v2;

pub(crate) use crate::kit::{bandwidth::INITIAL_CWND, window::MAX as MAX_PACKETS};
use crate::{
    GAIN_UNIT, Hooks, RateSample, Socket,
    catalog::{Info, Params},
    hint,
    kit::{Fixed, bandwidth, round},
};

const HOOKS: Hooks = Hooks {
    cong_control: true,
    set_state: true,
    cwnd_event: true,
    min_tso_segs: true,
    // BBR may double its flight in a round even during recovery.
    sndbuf_expand: true,
    ..Hooks::NONE
};

/// The factors by which a mode turns the model into the two controls.
#[derive(Clone, Copy)]
struct Gains {
    /// The pacing rate over the bandwidth.
    pacing: u32,
    /// The window over the BDP.
    cwnd: u32,
}

/// The gains up to which [`bandwidth`]'s arithmetic cannot overflow.
const MAX_PACING_GAIN: u32 = 4 * GAIN_UNIT;
const MAX_CWND_GAIN: u32 = 8 * GAIN_UNIT;

/// A variant's `own` gain, held from 1/8 to `most`, or else the `usual` one.
#[inline(always)]
fn gain_or(own: Option<Fixed>, most: u32, usual: u32) -> u32 {
    own.map_or(usual, |gain| {
        gain.of(GAIN_UNIT).min(most).max(GAIN_UNIT / 8)
    })
}

/// `info`, which must begin with the parameters of `base`, as BBR reads them by their places.
const fn extending(info: &'static Info, base: &Params) -> &'static Info {
    assert!(
        base.is_start_of(info.params),
        "a variant's parameters must begin with those of its base; start `params!` with `extends`"
    );
    info
}

/// Whether `rs` measured a delivery rate.
#[inline(always)]
fn is_valid(rs: &impl RateSample) -> bool {
    rs.delivered() >= 0 && rs.interval_us() > 0
}

/// `value` times `gain`, rounded down.
#[inline(always)]
fn scaled(value: u32, gain: u32) -> u64 {
    u64::from(value) * u64::from(gain) / u64::from(GAIN_UNIT)
}

/// `cwnd + acked`, saturating. In BPF this is cheaper than `saturating_add`.
#[inline(always)]
fn grow(cwnd: u32, acked: u32) -> u32 {
    hint::min(u64::from(cwnd) + u64::from(acked), u32::MAX.into()) as u32
}

/// A random number below `bound`, or 0 if that is 0.
#[inline(always)]
pub(crate) fn random_below(sk: &mut impl Socket, bound: u32) -> u32 {
    ((u64::from(sk.random()) * u64::from(bound)) >> 32) as u32
}
