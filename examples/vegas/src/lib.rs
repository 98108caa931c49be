//! Vegas, from Brakmo and Peterson, "TCP Vegas: End to End Congestion Avoidance on a Global
//! Internet".
//!
//! Once a round it compares the rate that it expects, `cwnd / BaseRTT`, with the actual one,
//! `cwnd / RTT`. The difference times `BaseRTT` is the number of its packets that are queued, and
//! it steers that between `alpha` and `beta`.
#![cfg_attr(not(test), no_std)]
#![forbid(unsafe_code)]

use cc_common::kit::*;

params! {
    ALPHA = Param::count("alpha", 2, 1..=1000), "packets queued below which the window grows";
    BETA = Param::count("beta", 4, 1..=1000), "packets queued above which the window shrinks";
    GAMMA = Param::count("gamma", 1, 1..=1000), "packets queued above which slow start ends";
}

/// What the window does during a round, in the order of `PHASES`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Step {
    /// Slow start doubles it.
    #[default]
    Double,
    /// Slow start holds it, so as to measure the RTT of a fixed window.
    Measure,
    Increase,
    Hold,
    Decrease,
}

/// The state of one connection.
#[derive(Clone, Copy, Debug, Default)]
pub struct Vegas {
    rounds: RoundCounter,
    /// The lowest RTT of the connection.
    base_rtt_us: Lowest,
    /// The lowest RTT of this round, which in congestion avoidance stands in for the paper's one
    /// timed packet, as that one's ACK may be delayed.
    rtt_us: Lowest,
    /// The paper's `Diff` in packets, as of the last round.
    queued: Fixed,
    step: Step,
}

impl Vegas {
    /// Judges the round that has ended, and moves the window for the next.
    fn end_round(&mut self, sk: &mut impl Socket, rtt_us: u32, base_rtt_us: u32) {
        self.queued = Fixed::mul_div(sk.cwnd(), rtt_us.saturating_sub(base_rtt_us), rtt_us);
        self.step = if window::in_slow_start(sk) {
            self.next_in_slow_start(sk)
        } else if self.queued > Fixed::new(sk.param(BETA)) {
            window::set(sk, sk.cwnd().saturating_sub(1));
            window::leave_slow_start(sk);
            Step::Decrease
        } else if self.queued < Fixed::new(sk.param(ALPHA)) && window::is_cwnd_limited(sk) {
            window::set(sk, sk.cwnd().saturating_add(1));
            Step::Increase
        } else {
            Step::Hold
        };
    }

    /// The window doubles only every other round.
    fn next_in_slow_start(&self, sk: &mut impl Socket) -> Step {
        if self.step == Step::Double {
            return Step::Measure;
        }
        if self.queued <= Fixed::new(sk.param(GAMMA)) {
            return Step::Double;
        }
        // The last doubling may have queued half the window. The paper leaves that to drain by a
        // packet per round, which on today's paths takes minutes.
        let excess = self.queued.floor().saturating_sub(sk.param(ALPHA));
        window::set(sk, sk.cwnd().saturating_sub(excess));
        window::leave_slow_start(sk);
        Step::Hold
    }
}

impl CongestionControl for Vegas {
    const INFO: &'static Info = &Info {
        name: "vegas",
        about: "Vegas: keeps a few packets queued. It yields to flows that fill the buffer",
        conduct: Conduct::Fair,
        params: PARAMS.as_slice(),
    };
    const HOOKS: Hooks = Hooks {
        pkts_acked: true,
        set_state: true,
        ..Hooks::NONE
    };
    const VARIABLES: &'static [Variable] = &[
        Variable::micros("base_rtt", "the lowest RTT seen"),
        Variable::packets("queued", "own packets believed to be queued").scaled(Fixed::UNIT),
    ];
    const PHASES: &'static [&'static str] = &["double", "measure", "increase", "hold", "decrease"];

    fn pkts_acked(&mut self, sk: &mut impl Socket, _acked: u32, rtt_us: i32) {
        if let Some(rtt_us) = clock::rtt_us(rtt_us) {
            // In slow start only the packet that ends the round has met the whole window's queue.
            if window::in_slow_start(sk) {
                self.rtt_us.take();
            }
            self.base_rtt_us.update(rtt_us);
            self.rtt_us.update(rtt_us);
        }
    }

    fn cong_avoid(&mut self, sk: &mut impl Socket, acked: u32) {
        if self.rounds.update(sk)
            && let (Some(rtt_us), Some(base_rtt_us)) = (self.rtt_us.take(), self.base_rtt_us.get())
        {
            self.end_round(sk, rtt_us, base_rtt_us);
        }
        if self.step == Step::Double && window::is_cwnd_limited(sk) {
            window::slow_start(sk, acked);
        }
    }

    /// Halves the window as Reno does. TCP's own recovery stands in for the paper's earlier
    /// retransmissions.
    fn ssthresh(&mut self, sk: &mut impl Socket) -> u32 {
        window::reduced(sk, 1, 2)
    }

    /// RTTs from before or during a cut say nothing about the window after it.
    fn set_state(&mut self, sk: &mut impl Socket, new: CaState) {
        if new.max(sk.ca_state()) >= CaState::Cwr {
            self.rounds.restart(sk);
            self.rtt_us.take();
        }
        if new == CaState::Loss {
            self.step = Step::Double;
        }
    }

    fn observe(&self, _sk: &impl Socket, readings: &mut Readings) {
        readings.set(0, self.base_rtt_us.get());
        readings.set(1, self.queued);
        readings.set_phase(self.step as usize);
    }
}

export!(Vegas);

#[cfg(test)]
mod tests {
    use cc_common::testing::Connection;

    use super::*;

    const BASE_RTT_US: u32 = 20_000;

    #[test]
    fn slow_start_doubles_every_other_round() {
        let mut connection = Connection::<Vegas>::new();
        let windows = [(); 5].map(|()| {
            connection.round(BASE_RTT_US);
            connection.sk.cwnd
        });
        assert_eq!(windows, [10, 20, 20, 40, 40]);
    }

    #[test]
    fn the_window_settles_between_alpha_and_beta_above_the_bdp() {
        const BDP: u32 = 50;
        for start in [20, 80] {
            let mut connection = Connection::<Vegas>::new();
            connection.round(BASE_RTT_US);
            (connection.sk.cwnd, connection.sk.ssthresh) = (start, start);
            for _ in 0..50 {
                connection.round(BASE_RTT_US * connection.sk.cwnd.max(BDP) / BDP);
            }
            assert!(
                (BDP + 2..=BDP + 4).contains(&connection.sk.cwnd),
                "{connection:?}"
            );
            assert_eq!(connection.phase(), "hold");
        }
    }
}
