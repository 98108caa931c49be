//! Equations 1 and 4 for one flow, lean enough to be solved from hundreds of initial conditions.

use super::fixed_point::AverageFlow;
use crate::fluid::window::WindowFunction;

const STEPS_PER_RTT: usize = 16;

pub(super) struct Trajectory {
    flow: AverageFlow,
    pub time_s: f64,
    pub w_max_pkt: f64,
    pub since_loss_s: f64,
    pub window_pkt: f64,
    /// The packets lost in each step of the last round trip, of which the sender has yet to hear.
    unheard_pkt: [f64; STEPS_PER_RTT],
    oldest: usize,
    steps_without_loss: usize,
}

impl Trajectory {
    /// The state is taken to have been the same for the round trip before time zero.
    pub(super) fn new(flow: AverageFlow, w_max_pkt: f64, since_loss_s: f64) -> Self {
        let window_pkt = flow
            .function
            .window_pkt(w_max_pkt, since_loss_s, flow.rtt_s);
        Self {
            flow,
            time_s: 0.0,
            w_max_pkt,
            since_loss_s,
            window_pkt,
            unheard_pkt: [(window_pkt - flow.bdp_pkt()).max(0.0) / STEPS_PER_RTT as f64; _],
            oldest: 0,
            steps_without_loss: 0,
        }
    }

    /// Takes one step, or leaps up to `leap_s` if nothing can be lost in that time.
    pub(super) fn advance(&mut self, leap_s: f64) {
        let flow = self.flow;
        let step_s = flow.rtt_s / STEPS_PER_RTT as f64;
        if leap_s > step_s
            && self.steps_without_loss > 0
            && self.steps_without_loss.is_multiple_of(STEPS_PER_RTT)
        {
            let then_pkt =
                flow.function
                    .window_pkt(self.w_max_pkt, self.since_loss_s + leap_s, flow.rtt_s);
            if then_pkt < flow.bdp_pkt() {
                self.time_s += leap_s;
                self.since_loss_s += leap_s;
                self.window_pkt = then_pkt;
                return;
            }
        }
        // Implicit, since a step can hold many losses. It also rests exactly at the fixed point.
        let lost_pkt = self.unheard_pkt[self.oldest];
        self.w_max_pkt = (self.w_max_pkt + lost_pkt * self.window_pkt) / (1.0 + lost_pkt);
        self.since_loss_s = (self.since_loss_s + step_s) / (1.0 + lost_pkt);
        self.time_s += step_s;
        self.window_pkt = flow
            .function
            .window_pkt(self.w_max_pkt, self.since_loss_s, flow.rtt_s);

        let excess_pkt = (self.window_pkt - flow.bdp_pkt()).max(0.0);
        self.unheard_pkt[self.oldest] = excess_pkt / STEPS_PER_RTT as f64;
        self.oldest = (self.oldest + 1) % STEPS_PER_RTT;
        self.steps_without_loss = if excess_pkt > 0.0 {
            0
        } else {
            self.steps_without_loss + 1
        };
    }
}
