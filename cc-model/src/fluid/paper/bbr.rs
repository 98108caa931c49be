//! What both versions of BBR have: the estimates, the period, the flight and ProbeRTT.

use super::{
    group::{Clock, Feedback, Probe, Sending},
    lanes::{Lanes, SHARP, WIDTH, all, each},
    probe_rtt::{self, ProbeRtt},
    start::Start,
};
use cc_core::trace::StateRow;

/// The maximum filter is reset for this long at a period's start, and read at its end.
pub(super) const EDGE_MS: f64 = 10.0;
/// How fast the maximum filter rises, per millisecond.
pub(super) const TRACKING_RATE: f64 = 5.0;
/// The samples that the long delay lines of all flows share: enough for every step of one flow.
const SHARED_SAMPLES: usize = 1 << 20;
const MIN_SAMPLES: usize = 256;

/// A delay line that reaches back for seconds, and so keeps only every few steps.
pub(super) struct LongLine {
    samples: Vec<Lanes>,
    initial: Lanes,
    slot_mask: usize,
    /// The stride is two to this power.
    shift: u32,
}

impl LongLine {
    pub(super) fn new(initial: Lanes, reach_ms: f64, step_ms: f64, flows: usize) -> Self {
        let steps = (reach_ms / step_ms) as usize + 1;
        let allowed = (SHARED_SAMPLES / (flows * flows)).max(MIN_SAMPLES);
        let shift = steps.div_ceil(allowed).next_power_of_two().ilog2();
        Self {
            samples: vec![initial],
            initial,
            slot_mask: ((steps >> shift) + 2).next_power_of_two() - 1,
            shift,
        }
    }

    #[inline(always)]
    pub(super) fn record(&mut self, step: u64, value: Lanes) {
        if step.trailing_zeros() >= self.shift {
            let slot = self.slot(step);
            match self.samples.get_mut(slot) {
                Some(sample) => *sample = value,
                None => self.samples.push(value),
            }
        }
    }

    fn slot(&self, step: u64) -> usize {
        (step >> self.shift) as usize & self.slot_mask
    }

    pub(super) fn before(&self, clock: &Clock, lag_ms: f64, lane: usize) -> f64 {
        let lag = u64::from((lag_ms / clock.step_ms) as u32).max(1);
        let step = clock.step.checked_sub(lag);
        let values = step.map_or(self.initial, |step| self.samples[self.slot(step)]);
        values.to_array()[lane]
    }
}

pub(super) struct Bbr {
    pub x_btl: Lanes,
    pub x_max: Lanes,
    pub inflight: Lanes,
    pub min_rtt: Lanes,
    /// A mask of the flows in ProbeRTT.
    pub probing_rtt: Lanes,
    x_dlv: Lanes,
    gain: Lanes,
    period_start: Lanes,
    time_ms: f64,
    timers_due_ms: f64,
    timers: Box<[ProbeRtt; WIDTH]>,
    past_min_rtt: LongLine,
}

impl Bbr {
    pub(super) fn new(starts: [Start; WIDTH], step_ms: f64) -> Self {
        let bandwidth = each(|lane| starts[lane].bandwidth);
        let min_rtt = each(|lane| starts[lane].min_rtt);
        Self {
            x_btl: bandwidth,
            x_max: bandwidth,
            inflight: each(|lane| starts[lane].inflight),
            min_rtt,
            probing_rtt: Lanes::ZERO,
            x_dlv: bandwidth,
            gain: Lanes::ONE,
            period_start: each(|lane| starts[lane].period_start),
            time_ms: 0.0,
            timers_due_ms: 0.0,
            timers: Box::new(starts.map(|s| ProbeRtt::new(s.probe_rtt_in, s.base_rtt))),
            past_min_rtt: LongLine::new(min_rtt, probe_rtt::INTERVAL_MS, step_ms, starts[0].flows),
        }
    }

    /// Runs the timers and the maximum filter. Returns the time within the period.
    #[inline(always)]
    pub(super) fn begin(&mut self, clock: &Clock, feedback: &Feedback) -> Lanes {
        if clock.time_ms >= self.timers_due_ms {
            self.run_timers(clock);
        }
        let elapsed = clock.time_ms - self.period_start;
        let rise = TRACKING_RATE * clock.sigmoid.ramp(feedback.delivery_rate - self.x_max);
        let reset = clock.sigmoid.at(SHARP, EDGE_MS - elapsed) * self.x_max;
        self.x_max += self.unless_probing_rtt(clock.step_ms * (rise - reset));
        self.x_dlv = feedback.delivery_rate;
        elapsed
    }

    #[cold]
    fn run_timers(&mut self, clock: &Clock) {
        for (lane, timer) in self.timers.iter_mut().enumerate() {
            let past = (self.past_min_rtt).before(clock, probe_rtt::INTERVAL_MS, lane);
            timer.advance(clock.time_ms, self.min_rtt.to_array()[lane] >= past);
        }
        self.probing_rtt = each(|lane| self.timers[lane].mode).simd_gt(all(0.5));
        let due_ms = self.timers.iter().map(ProbeRtt::due_ms);
        self.timers_due_ms = due_ms.fold(f64::INFINITY, f64::min);
    }

    #[inline(always)]
    pub(super) fn unless_probing_rtt(&self, value: Lanes) -> Lanes {
        !self.probing_rtt & value
    }

    /// Moves the flight by `change` a millisecond, or in ProbeRTT towards the window.
    #[inline(always)]
    pub(super) fn fly(&mut self, clock: &Clock, window: Lanes, change: Lanes) {
        let change = self.probing_rtt.select(window - self.inflight, change);
        self.inflight = (self.inflight + clock.step_ms * change).fast_max(Lanes::ZERO);
    }

    /// Sets the rate, follows the minimum RTT, and restarts the periods that are `over`.
    #[inline(always)]
    pub(super) fn finish(
        &mut self,
        clock: &Clock,
        feedback: &Feedback,
        window: Lanes,
        gain: Lanes,
        over: Lanes,
    ) -> Sending {
        let mut rate = (window / feedback.past_rtt).fast_min(gain * self.x_btl);
        if self.probing_rtt.any() {
            rate = self.probing_rtt.select(self.inflight / feedback.rtt, rate);
        }
        self.min_rtt -= clock.step_ms * clock.sigmoid.ramp(self.min_rtt - feedback.past_rtt);
        self.past_min_rtt.record(clock.step, self.min_rtt);
        self.period_start = over.select(all(clock.time_ms), self.period_start);
        (self.gain, self.time_ms) = (gain, clock.time_ms);
        Sending { rate, window }
    }

    pub(super) fn observe(&self, probe: &mut Probe) -> StateRow {
        probe.rate("x_dlv_bps", self.x_dlv);
        probe.rate("x_max_bps", self.x_max);
        probe.time("t_pbw_s", self.time_ms - self.period_start);
        let timer = &self.timers[probe.lane];
        probe.time("t_prt_s", all(timer.countdown_ms(self.time_ms)));
        let gain = probe.number("pacing_gain", self.gain);
        // The gains are 3/4, 1 and 5/4, with smooth edges between them.
        let phase = match gain {
            _ if probe.number("m_prt", all(timer.mode)) > 0.5 => "probe_rtt",
            ..0.875 => "down",
            ..1.125 => "cruise",
            _ => "up",
        };
        StateRow {
            phase: Some(phase.into()),
            bandwidth_bps: Some(probe.rate("x_btl_bps", self.x_btl)),
            min_rtt_s: Some(probe.time("tau_min_s", self.min_rtt)),
            pacing_gain: Some(gain),
            inflight_pkt: Some(probe.number("v_pkt", self.inflight)),
            ..StateRow::default()
        }
    }
}
