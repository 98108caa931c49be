//! BBRv1: equations 20 to 23.

use super::{
    bbr::{Bbr, EDGE_MS},
    group::{Clock, Feedback, Probe, Rule, Sending},
    lanes::{GENTLE, Lanes, SHARP, WIDTH, all, each, round_up},
    start::Start,
};
use cc_core::trace::StateRow;

/// The gain cycle's length, in minimum RTTs.
const PHASES: f64 = 8.0;
/// Flows take turns at probing in the first phases, this many in all.
const PROBING_PHASES: usize = 6;
const PROBE_RTT_WINDOW: f64 = 4.0;

pub(super) struct Bbr1 {
    bbr: Bbr,
    probing_phase: Lanes,
}

impl Rule for Bbr1 {
    const MEMORY_RTTS: f64 = 1.0;

    fn new(starts: [Start; WIDTH], step_ms: f64) -> Self {
        Self {
            bbr: Bbr::new(starts, step_ms),
            probing_phase: each(|lane| (starts[lane].flow % PROBING_PHASES) as f64),
        }
    }

    #[inline(always)]
    fn step(&mut self, clock: &Clock, feedback: &Feedback) -> Sending {
        let (bbr, min_rtt) = (&mut self.bbr, feedback.recalled);
        let period = PHASES * min_rtt;
        let elapsed = bbr.begin(clock, feedback);
        let window = 2.0 * round_up(bbr.x_btl * min_rtt);
        let window = bbr.probing_rtt.select(all(PROBE_RTT_WINDOW), window);

        let closing = clock.sigmoid.at(SHARP, elapsed - period + EDGE_MS);
        bbr.x_btl += bbr.unless_probing_rtt(clock.step_ms * closing * (bbr.x_max - bbr.x_btl));
        bbr.fly(clock, window, feedback.last_rate - feedback.delivery_rate);

        let since_up = elapsed - self.probing_phase * min_rtt;
        let up = clock.sigmoid.at(GENTLE, since_up);
        let down = clock.sigmoid.at(GENTLE, since_up - min_rtt);
        let done = clock.sigmoid.at(GENTLE, since_up - 2.0 * min_rtt);
        let gain = 1.0 + 0.25 * (up * (1.0 - down) - down * (1.0 - done));
        bbr.finish(clock, feedback, window, gain, elapsed.simd_ge(period))
    }

    fn remembered(&self) -> Lanes {
        self.bbr.min_rtt
    }

    fn observe(&self, probe: &mut Probe) -> Option<StateRow> {
        Some(self.bbr.observe(probe))
    }
}
