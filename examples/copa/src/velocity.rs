//! The velocity, which speeds the window up when it is far from its target.

use cc_common::kit::*;

/// In the steady state the window turns every 2.5 rounds, so the velocity stays at 1.
const ROUNDS_BEFORE_DOUBLING: u8 = 3;
const MAX_DOUBLINGS: u8 = 20;

#[derive(Clone, Copy, Debug, Default)]
pub struct Velocity {
    /// The window at the start of this round.
    cwnd: u32,
    /// Which way the window last moved.
    up: bool,
    /// The whole rounds for which it has moved that way.
    rounds: u8,
}

impl Velocity {
    pub fn get(&self) -> u32 {
        1 << self
            .rounds
            .saturating_sub(ROUNDS_BEFORE_DOUBLING)
            .min(MAX_DOUBLINGS)
    }

    /// The velocity for a step in this direction. The paper notices a turn only at the end of the
    /// round, by when a fast window would have swung far the other way.
    pub fn towards(&mut self, up: bool) -> u32 {
        if up != self.up && self.get() > 1 {
            (self.up, self.rounds) = (up, 0);
        }
        self.get()
    }

    pub fn next_round(&mut self, sk: &impl Socket) {
        let up = sk.cwnd() > self.cwnd;
        self.rounds = if sk.cwnd() == self.cwnd || window::in_slow_start(sk) {
            0
        } else if up == self.up {
            self.rounds.saturating_add(1)
        } else {
            1
        };
        (self.cwnd, self.up) = (sk.cwnd(), up);
    }
}
