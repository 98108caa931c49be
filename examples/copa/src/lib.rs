//! Copa, from Arun and Balakrishnan, "Copa: Practical Delay-Based Congestion Control for the
//! Internet", section 2.
//!
//! It aims at a rate of `1 / (delta * dq)`, where `dq` is the queueing delay. Its rate is
//! `cwnd / RTTstanding`, so that is the same as keeping `1 / delta` of its packets queued. Every
//! ACK moves the window towards that target. The feedback is a round late, so the queue swings
//! round the target and empties about every five RTTs.
#![cfg_attr(not(test), no_std)]
#![forbid(unsafe_code)]

mod mode;
mod velocity;

use cc_common::kit::*;

use self::{mode::Mode, velocity::Velocity};

params! {
    DELTA = Param::fixed("delta", 0.5, 0.01..=1.0),
        "weight of delay against throughput; a flow keeps 1 / delta packets queued";
    COMPETE = Param::switch("compete", true),
        "lower delta while another flow keeps the queue from emptying";
    // The paper's 5 is the cycle itself, so one late turn would pass for a competitor.
    EMPTY_ROUNDS = Param::count("empty_rounds", 10, 1..=200),
        "rounds without a nearly empty queue after which it competes";
    MIN_RTT_WINDOW = Param::micros("min_rtt_window", 10_000_000, 100_000..=600_000_000),
        "how long the lowest RTT is remembered";
}

/// Pacing at twice the window's rate spreads the packets, yet leaves the window in control.
const PACING_GAIN: Fixed = Fixed::new(2);
/// The RTT to pace by until one is measured.
const NOMINAL_RTT_US: u32 = 1000;

/// The state of one connection.
#[derive(Clone, Copy, Debug, Default)]
pub struct Copa {
    /// `RTTmin`.
    min_rtt_us: MinByTime,
    /// `RTTstanding`, the lowest RTT of the last half of a smoothed RTT. Unlike the latest RTT, it
    /// does not take jitter and compressed ACKs for a queue.
    standing_rtt_us: MinByTime,
    round: Round,
    window: FineWindow,
    velocity: Velocity,
    mode: Mode,
}

impl Copa {
    /// `dq`.
    fn queue_delay_us(&self) -> Option<u32> {
        Some(
            self.standing_rtt_us
                .get()?
                .saturating_sub(self.min_rtt_us.get()?),
        )
    }

    /// `1 / delta`, in packets.
    fn target(&self, sk: &impl Socket) -> Fixed {
        Fixed::ONE / Fixed::param(sk, DELTA) + Fixed::new(self.mode.extra_packets())
    }

    fn update_rtts(&mut self, sk: &impl Socket, rtt_us: u32) {
        let srtt_us = clock::srtt_us(sk).unwrap_or(rtt_us);
        self.min_rtt_us.update(sk, rtt_us, sk.param(MIN_RTT_WINDOW));
        self.standing_rtt_us.update(sk, rtt_us, srtt_us / 2);
        let min_rtt_us = self.min_rtt_us.get().unwrap_or(rtt_us);
        self.mode.update(sk, rtt_us, min_rtt_us);
    }

    /// Moves the window by `velocity / delta` packets per round trip, or doubles it in slow start.
    fn update_window(&mut self, sk: &mut impl Socket, acked: u32) {
        let (Some(delay_us), Some(rtt_us)) = (self.queue_delay_us(), self.standing_rtt_us.get())
        else {
            return;
        };
        let target = self.target(sk);
        let up = Fixed::mul_div(sk.cwnd(), delay_us, rtt_us) <= target;
        let pace = target * Fixed::new(self.velocity.towards(up));
        if !up {
            self.window.lower(sk, pace, acked);
            window::leave_slow_start(sk);
        } else if window::is_cwnd_limited(sk) {
            let acked = window::slow_start(sk, acked);
            self.window.raise(sk, pace, acked);
        }
    }

    fn pace(&self, sk: &mut impl Socket) {
        let rtt_us = self.standing_rtt_us.get().or(clock::srtt_us(sk));
        pacing::set(
            sk,
            pacing::of_window(sk, rtt_us.unwrap_or(NOMINAL_RTT_US), PACING_GAIN),
        );
    }
}

impl CongestionControl for Copa {
    const INFO: &'static Info = &Info {
        name: "copa",
        about: "Copa: keeps the queue short, unless another flow fills the buffer",
        conduct: Conduct::Fair,
        params: PARAMS.as_slice(),
    };
    const HOOKS: Hooks = Hooks {
        cong_control: true,
        set_state: true,
        ..Hooks::NONE
    };
    const VARIABLES: &'static [Variable] = &[
        Variable::micros("queue_delay", "the standing RTT less the lowest"),
        Variable::packets("target", "own packets to keep queued: 1 / delta").scaled(Fixed::UNIT),
        Variable::count("velocity", "the factor on the window's steps"),
    ];
    const PHASES: &'static [&'static str] = &["slow_start", "default", "competitive"];

    fn init(&mut self, sk: &mut impl Socket) {
        *self = Self::default();
        self.round.restart(sk);
        self.pace(sk);
    }

    fn cong_control(&mut self, sk: &mut impl Socket, rs: &impl RateSample) {
        if let Some(rtt_us) = clock::rtt_us(rs.rtt_us()) {
            self.update_rtts(sk, rtt_us);
        }
        if self.round.update(sk, rs) {
            self.velocity.next_round(sk);
            self.mode.next_round(sk);
        }
        self.update_window(sk, rs.acked_sacked());
        self.pace(sk);
    }

    /// A loss leaves the window alone. It counts only in the competitive mode.
    fn ssthresh(&mut self, sk: &mut impl Socket) -> u32 {
        self.mode.on_loss(sk);
        sk.ssthresh()
    }

    /// A timeout leaves one packet, from which slow start begins again.
    fn set_state(&mut self, sk: &mut impl Socket, new: CaState) {
        if new == CaState::Loss {
            sk.set_ssthresh(INFINITE_SSTHRESH);
        }
    }

    fn observe(&self, sk: &impl Socket, readings: &mut Readings) {
        readings.set(0, self.queue_delay_us());
        readings.set(1, self.target(sk));
        readings.set(2, self.velocity.get());
        readings.set_phase(match self.mode.is_competitive(sk) {
            true => 2,
            false if window::in_slow_start(sk) => 0,
            false => 1,
        });
    }
}

export!(Copa);

#[cfg(test)]
mod tests {
    use cc_common::testing::Connection;

    use super::*;

    const BASE_RTT_US: u32 = 20_000;

    /// A flow that has left slow start, with a window of 1000 packets.
    fn steady(params: Params) -> Connection<Copa> {
        let mut connection = Connection::<Copa>::with_params(params.as_slice());
        (connection.sk.cwnd, connection.sk.ssthresh) = (1000, 1000);
        connection.round(BASE_RTT_US);
        connection
    }

    #[test]
    fn the_velocity_doubles_after_three_rounds_in_one_direction() {
        let mut connection = steady(PARAMS);
        let velocities = [(); 6].map(|()| {
            connection.round(BASE_RTT_US);
            connection.algorithm.velocity.get()
        });
        assert_eq!(velocities, [1, 1, 1, 2, 4, 8]);
        connection.round(2 * BASE_RTT_US);
        assert_eq!(connection.variable("velocity"), Some(1.0));
    }

    #[test]
    fn competes_only_while_the_queue_never_empties() {
        for compete in [false, true] {
            let mut connection = steady(PARAMS.with_default("compete", compete.into()));
            (0..25).for_each(|_| connection.round(BASE_RTT_US + 1000));
            assert_eq!(connection.phase() == "competitive", compete);
            let target = connection.variable("target").unwrap();
            assert_eq!(target > 10.0, compete, "{target}");

            connection.lose();
            assert_eq!(connection.variable("target").unwrap() < target, compete);
            connection.round(BASE_RTT_US);
            assert_eq!(connection.phase(), "default");
            assert_eq!(connection.variable("target"), Some(2.0));
        }
    }
}
