//! When BBR enters and leaves ProbeRTT: the countdown that stands in for equations 11 to 13.
//!
//! How long ProbeRTT lasts hangs on a transient of about 0.1 ms. So the countdown always runs at
//! the authors' step, whatever the solver's is, and sleeps while it has nothing to do.

/// The authors' step.
const TICK_MS: f64 = 0.01;
/// How old the minimum RTT may get, and the time between two visits to ProbeRTT.
pub(super) const INTERVAL_MS: f64 = 10_000.0;
/// What the countdown is set to on entering ProbeRTT.
const DURATION_MS: f64 = 200.0;

pub(super) struct ProbeRtt {
    /// The mode, between 0 and 1.
    pub mode: f64,
    /// The countdown at `tick`.
    countdown_ms: f64,
    tick: u64,
    /// The base RTT, after which the countdown and the mode act back on themselves.
    lag: u64,
    /// When the last expiry of the countdown takes effect.
    expiry: u64,
    mode_at_expiry: f64,
    /// The mode from `expiry` on, for as long as the countdown stayed below zero.
    overdue_modes: Vec<f64>,
}

impl ProbeRtt {
    pub(super) fn new(countdown_ms: f64, base_rtt_ms: f64) -> Self {
        let mut timer = Self {
            mode: 0.0,
            countdown_ms,
            tick: 0,
            lag: ((base_rtt_ms / TICK_MS) as u64).max(1),
            expiry: 0,
            mode_at_expiry: 0.0,
            overdue_modes: Vec::new(),
        };
        timer.sleep();
        timer
    }

    fn sleep(&mut self) {
        self.expiry = self.tick + (self.countdown_ms / TICK_MS).ceil().max(1.0) as u64 + self.lag;
        self.countdown_ms -= (self.expiry - 1 - self.tick) as f64 * TICK_MS;
        self.tick = self.expiry - 1;
        self.mode_at_expiry = self.mode;
        self.overdue_modes.clear();
    }

    /// The next time at which [`Self::advance`] has work.
    pub(super) fn due_ms(&self) -> f64 {
        (self.tick as f64 + 0.5) * TICK_MS
    }

    pub(super) fn countdown_ms(&self, time_ms: f64) -> f64 {
        self.countdown_ms + self.tick as f64 * TICK_MS - time_ms
    }

    /// Runs until `time_ms`. The minimum RTT is `stale` if it has not fallen for an interval.
    pub(super) fn advance(&mut self, time_ms: f64, stale: bool) {
        while self.due_ms() <= time_ms {
            self.tick += 1;
            let past_mode = match (self.tick - self.expiry).checked_sub(self.lag) {
                None => Some(self.mode_at_expiry),
                Some(since) => self.overdue_modes.get(since as usize).copied(),
            };
            let Some(past_mode) = past_mode else {
                self.countdown_ms -= TICK_MS;
                self.sleep();
                continue;
            };
            let entering = f64::from(stale) * (1.0 - past_mode);
            let target_ms = INTERVAL_MS - (INTERVAL_MS - DURATION_MS) * entering;
            self.mode += TICK_MS * (entering - self.mode);
            self.countdown_ms += TICK_MS * (target_ms - self.countdown_ms - 1.0);
            if self.countdown_ms <= 0.0 {
                self.overdue_modes.push(self.mode);
            }
        }
    }
}
