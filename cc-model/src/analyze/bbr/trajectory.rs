//! Integrates a reduced model.

use serde::Serialize;

use super::model::{Group, Model};

/// Steps grow to this share of the time gone by, which follows fast and slow modes alike.
const STEP_SHARE: f64 = 0.002;
/// An eighth of the estimates' time constant keeps their explicit steps stable.
const LONGEST_STEP_S: f64 = 0.125;

/// The state at one instant. Estimates are shares of the link's rate.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Point {
    pub time_s: f64,
    pub queue_delay_s: f64,
    pub total_estimate: f64,
    pub first_estimate: f64,
    /// The largest relative distance of any variable from the equilibrium.
    pub distance: f64,
}

pub(super) struct State {
    pub time_s: f64,
    pub groups: Vec<Group>,
    pub queue_s: f64,
}

impl State {
    /// `coarseness` multiplies the step, up to the longest.
    pub(super) fn advance(&mut self, model: &Model, shortest_rtt_s: f64, coarseness: f64) {
        let step_s = coarseness * STEP_SHARE * (self.time_s + shortest_rtt_s.min(1.0));
        let step_s = step_s.min(LONGEST_STEP_S);
        // The queue settles within an RTT, far less than a late step, so its step is implicit:
        // Newton's method, kept inside a bracket because the load has kinks.
        let (mut low_s, mut high_s) = (0.0, model.buffer_s);
        let before_s = self.queue_s;
        let excess_s =
            |queue_s| queue_s - before_s - step_s * (model.load(&self.groups, queue_s) - 1.0);
        let nudge_s = 1e-7 * shortest_rtt_s;
        for _ in 0..50 {
            let excess = excess_s(self.queue_s);
            let pinned = if excess > 0.0 {
                self.queue_s == 0.0
            } else {
                self.queue_s == model.buffer_s
            };
            if pinned || excess.abs() < 1e-4 * nudge_s {
                break;
            }
            *(if excess > 0.0 {
                &mut high_s
            } else {
                &mut low_s
            }) = self.queue_s;
            let next_s =
                self.queue_s - excess * nudge_s / (excess_s(self.queue_s + nudge_s) - excess);
            let next_s = next_s.clamp(0.0, model.buffer_s);
            let inside =
                (next_s > low_s || low_s == 0.0) && (next_s < high_s || high_s == model.buffer_s);
            self.queue_s = if inside {
                next_s
            } else {
                low_s.midpoint(high_s)
            };
        }
        let load = model.load(&self.groups, self.queue_s);
        for group in &mut self.groups {
            group.estimate += step_s * model.drift(*group, load, self.queue_s);
        }
        self.time_s += step_s;
    }

    pub(super) fn total_estimate(&self) -> f64 {
        self.groups
            .iter()
            .map(|group| group.count * group.estimate)
            .sum()
    }
}
