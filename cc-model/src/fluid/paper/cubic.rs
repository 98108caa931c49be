//! CUBIC: equations 40 and 41, as the authors' program has them.

use super::{
    group::{Clock, Feedback, Probe, Rule, Sending},
    lanes::{Lanes, WIDTH, all, each},
    start::Start,
};
use cc_core::trace::StateRow;

/// In packets per second cubed.
const C: f64 = 0.4;
/// The authors put the share that is kept under the root, where CUBIC has the share removed.
const BETA: f64 = 0.7;
/// The authors add this to the time since the last loss, which makes up for [`BETA`].
const HEAD_START_S: f64 = 2.0;
/// Any loss from this on counts as a loss event.
const LOSS_THRESHOLD: f64 = 1e-6;

pub(super) struct Cubic {
    window: Lanes,
    w_max: Lanes,
    since_loss: Lanes,
    /// When the window is back at `w_max`.
    plateau_s: Lanes,
}

impl Rule for Cubic {
    const MEMORY_RTTS: f64 = 2.0;

    fn new(starts: [Start; WIDTH], _step_ms: f64) -> Self {
        Self {
            window: each(|lane| starts[lane].window),
            w_max: each(|lane| starts[lane].w_max),
            since_loss: each(|lane| starts[lane].since_loss),
            plateau_s: each(|lane| (BETA / C * starts[lane].w_max).cbrt().max(0.1)),
        }
    }

    #[inline(always)]
    fn step(&mut self, clock: &Clock, feedback: &Feedback) -> Sending {
        let losing = feedback.hard_loss.simd_ge(all(LOSS_THRESHOLD)) & all(clock.step_ms);
        self.w_max += losing * (feedback.recalled - self.w_max);
        self.since_loss += clock.step_ms - losing * self.since_loss;
        // `w_max` moves little in a step, so one Newton step keeps up with its cube root.
        let quotient = BETA / C * self.w_max / (self.plateau_s * self.plateau_s);
        self.plateau_s += (quotient - self.plateau_s) * (1.0 / 3.0);

        let t = self.since_loss * 1e-3 + HEAD_START_S - self.plateau_s;
        self.window = (C * t * t * t + self.w_max).fast_max(Lanes::ONE);
        Sending {
            rate: self.window / feedback.rtt,
            window: self.window,
        }
    }

    fn remembered(&self) -> Lanes {
        self.window
    }

    fn observe(&self, probe: &mut Probe) -> Option<StateRow> {
        probe.number("w_max_pkt", self.w_max);
        probe.time("s_s", self.since_loss);
        None
    }
}
