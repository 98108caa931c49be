//! Reno: equation 39.

use super::{
    group::{Clock, Feedback, Rule, Sending},
    lanes::{Lanes, WIDTH, each},
    start::Start,
};

pub(super) struct Reno {
    window: Lanes,
}

impl Rule for Reno {
    const MEMORY_RTTS: f64 = 0.0;

    fn new(starts: [Start; WIDTH], _step_ms: f64) -> Self {
        Self {
            window: each(|lane| starts[lane].window.max(1.0)),
        }
    }

    #[inline(always)]
    fn step(&mut self, clock: &Clock, feedback: &Feedback) -> Sending {
        let loss = feedback.hard_loss;
        let per_packet = (1.0 - loss) / self.window - loss * self.window * 0.5;
        let change = clock.step_ms * feedback.past_rate * per_packet;
        self.window = (self.window + change).fast_max(Lanes::ONE);
        Sending {
            rate: self.window / feedback.rtt,
            window: self.window,
        }
    }
}
