//! BBRv2: equations 24 to 32, as the authors' program has them.

use std::f64::consts::LN_2;

use super::{
    bbr::{Bbr, LongLine},
    group::{Clock, Feedback, Probe, Rule, Sending},
    lanes::{GENTLE, Lanes, SHARP, WIDTH, all, each, round_up},
    start::Start,
};
use cc_core::trace::StateRow;

/// A period lasts at most this many minimum RTTs.
const PERIOD_RTTS: f64 = 63.0;
/// Draining ends this many minimum RTTs into the period at the latest.
const DRAIN_RTTS: f64 = 10.0;
const LOSS_THRESHOLD: f64 = 0.02;
/// Probing ends at this many BDPs in flight: just below the 5/4 that it tends to.
const PROBE_TARGET: f64 = 499.0 / 400.0;
/// The share of `w_hi` that a cruising flow uses.
const CRUISE_SHARE: f64 = 0.85;
/// `w_hi` stays above this many BDPs.
const W_HI_FLOOR: f64 = 1.15;
/// How fast `w_hi` falls under loss, per base RTT.
const W_HI_DECAY: f64 = 0.3;
/// Likewise `w_lo`, which loses a tenth in that time: -ln 0.9.
const W_LO_DECAY: f64 = 0.105_360_515_657_826_3;
/// Keeps `exp` clear of the slow numbers next to zero.
const MIN_EXPONENT: f64 = -300.0;

pub(super) struct Bbr2 {
    bbr: Bbr,
    w_hi: Lanes,
    w_lo: Lanes,
    /// Masks of the flows in each mode. A flow in neither is probing.
    cruising: Lanes,
    draining: Lanes,
    longest_period: Lanes,
    past_x_max: LongLine,
}

impl Bbr2 {
    /// While draining, the estimate is the larger maximum of this period and the last.
    fn adopt_maximum(&mut self, clock: &Clock, period: Lanes) {
        let (bbr, period) = (&mut self.bbr, period.to_array());
        let past = each(|lane| self.past_x_max.before(clock, period[lane], lane));
        let adopting = bbr.unless_probing_rtt(self.draining);
        bbr.x_btl = adopting.select(bbr.x_max.fast_max(past), bbr.x_btl);
    }

    /// How fast `w_hi` grows, `rounds` into the period: 2^rounds times a sigmoid. The factor gets
    /// so large that the sigmoid's far tail counts, which is e^z times its value at -z.
    fn w_hi_growth(&self, clock: &Clock, rounds: Lanes) -> Lanes {
        let excess = self.bbr.inflight - self.w_hi;
        let tail = (GENTLE * excess).fast_clamp(all(MIN_EXPONENT), Lanes::ZERO);
        let exponent = LN_2 * rounds.fast_min(all(PERIOD_RTTS)) + tail;
        exponent.exp() * clock.sigmoid.at(GENTLE, excess.abs())
    }
}

impl Rule for Bbr2 {
    const MEMORY_RTTS: f64 = 1.0;

    fn new(starts: [Start; WIDTH], step_ms: f64) -> Self {
        let (bbr, flows) = (Bbr::new(starts, step_ms), starts[0].flows);
        Self {
            w_hi: each(|lane| starts[lane].w_hi),
            w_lo: each(|lane| starts[lane].w_lo),
            cruising: !Lanes::ZERO,
            draining: Lanes::ZERO,
            longest_period: each(|lane| 2e3 + 1e3 * starts[lane].flow as f64 / flows as f64),
            past_x_max: LongLine::new(bbr.x_max, 3e3, step_ms, flows),
            bbr,
        }
    }

    #[inline(always)]
    fn step(&mut self, clock: &Clock, feedback: &Feedback) -> Sending {
        let (min_rtt, cruising) = (feedback.recalled, self.cruising);
        let period = self.longest_period.fast_min(PERIOD_RTTS * min_rtt);
        let elapsed = self.bbr.begin(clock, feedback);
        self.past_x_max.record(clock.step, self.bbr.x_max);

        let bdp = self.bbr.x_btl * min_rtt;
        let bound = cruising.select(CRUISE_SHARE * self.w_hi, self.w_hi);
        let window = (2.0 * round_up(bdp)).fast_min(self.w_lo).fast_min(bound);
        let window = self.bbr.probing_rtt.select(0.5 * bdp, window);
        if self.draining.any() {
            self.adopt_maximum(clock, period);
        }

        let drained = bdp.fast_min(CRUISE_SHARE * self.w_hi);
        let surplus = feedback.last_rate - feedback.delivery_rate;
        let change = cruising.select(drained - self.bbr.inflight, surplus);
        self.bbr.fly(clock, window, change);

        let inflight = self.bbr.inflight;
        let losing = feedback.smooth_loss.simd_ge(all(LOSS_THRESHOLD));
        let refilled = !cruising & elapsed.simd_ge(min_rtt);
        let probed = refilled & (inflight.simd_ge(PROBE_TARGET * bdp) | losing);
        let may_cruise = drained.simd_ge(inflight) | elapsed.simd_ge(DRAIN_RTTS * min_rtt);
        let settles = self.draining & may_cruise;
        self.draining = self.draining.select(!may_cruise, probed);
        let up = !(cruising | self.draining) & clock.sigmoid.at(SHARP, elapsed - min_rtt);
        let gain = 1.0 + 0.25 * (up - (self.draining & Lanes::ONE));

        if refilled.any() {
            self.w_hi += refilled & (clock.step_ms * self.w_hi_growth(clock, elapsed / min_rtt));
        }
        if losing.any() {
            let rtts = losing & (clock.step_ms / feedback.base_rtt);
            self.w_hi -= !cruising & (W_HI_DECAY * rtts * self.w_hi);
            self.w_lo -= W_LO_DECAY * rtts * self.w_lo;
        }
        self.w_hi = self.w_hi.fast_max(W_HI_FLOOR * self.bbr.x_btl * min_rtt);
        self.w_lo = cruising.select(self.w_lo, self.w_hi);

        let over = elapsed.simd_ge(period);
        self.cruising = cruising.select(!over, settles);
        self.bbr.finish(clock, feedback, window, gain, over)
    }

    fn remembered(&self) -> Lanes {
        self.bbr.min_rtt
    }

    fn observe(&self, probe: &mut Probe) -> Option<StateRow> {
        let mut state = self.bbr.observe(probe);
        probe.mode("m_dwn", self.draining);
        if !probe.mode("m_crs", self.cruising) && state.phase.as_deref() == Some("cruise") {
            state.phase = Some("refill".into());
        }
        state.inflight_hi_pkt = Some(probe.number("w_hi_pkt", self.w_hi));
        state.inflight_lo_pkt = Some(probe.number("w_lo_pkt", self.w_lo));
        Some(state)
    }
}
