//! A delay-aware AIMD. It grows as Reno does, and backs off once the queue passes a target.
#![cfg_attr(not(test), no_std)]
#![forbid(unsafe_code)]

use cc_common::kit::*;

params! {
    TARGET = Param::micros("target", 5_000, 100..=1_000_000),
        "queueing delay above which the window is cut";
    BETA = Param::fixed("beta", 0.8, 0.1..=0.95),
        "share of the window kept after a loss or too much delay";
}

/// The state of one connection: at most 104 bytes, which start as zeros.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mine {
    rounds: RoundCounter,
    /// The lowest RTT of the last half round trip, which leaves out delayed ACKs and jitter.
    recent_rtt_us: MinByTime,
    /// Rounds until the RTTs show what the last cut did.
    rounds_to_wait: u8,
}

impl Mine {
    fn queue_delay_us(&self, sk: &impl Socket) -> Option<u32> {
        Some(self.recent_rtt_us.get()?.saturating_sub(sk.min_rtt_us()))
    }

    /// Returns the smaller window.
    fn back_off(&mut self, sk: &impl Socket) -> u32 {
        self.rounds_to_wait = 2;
        window::reduced(sk, sk.param(BETA), Fixed::UNIT)
    }
}

impl CongestionControl for Mine {
    const INFO: &'static Info = &Info {
        name: "mine",
        about: "A delay-aware AIMD: grows as Reno does, and backs off when the queue grows",
        conduct: Conduct::Fair,
        params: PARAMS.as_slice(),
    };
    // An optional hook runs only if it is named here.
    const HOOKS: Hooks = Hooks {
        pkts_acked: true,
        ..Hooks::NONE
    };
    const VARIABLES: &'static [Variable] = &[Variable::micros(
        "queue_delay",
        "the recent RTT less the lowest",
    )];
    const PHASES: &'static [&'static str] = &["slow_start", "increase", "back_off"];

    /// Runs on every ACK.
    fn pkts_acked(&mut self, sk: &mut impl Socket, _acked: u32, rtt_us: i32) {
        if let Some(rtt_us) = clock::rtt_us(rtt_us) {
            self.recent_rtt_us.update(sk, rtt_us, rtt_us / 2);
        }
        if self.rounds.update(sk) {
            self.rounds_to_wait = self.rounds_to_wait.saturating_sub(1);
        }
    }

    /// Runs on every ACK outside fast recovery.
    fn cong_avoid(&mut self, sk: &mut impl Socket, acked: u32) {
        if self.rounds_to_wait == 0 && self.queue_delay_us(sk) > Some(sk.param(TARGET)) {
            let packets = self.back_off(sk);
            self.rounds.restart(sk);
            window::set(sk, packets);
            window::leave_slow_start(sk);
        } else {
            window::reno(sk, acked);
        }
    }

    /// Runs on a loss. TCP then brings the window down to what it returns.
    fn ssthresh(&mut self, sk: &mut impl Socket) -> u32 {
        self.back_off(sk)
    }

    /// Reports to results and plots, by the places in `VARIABLES` and `PHASES`.
    fn observe(&self, sk: &impl Socket, readings: &mut Readings) {
        readings.set(0, self.queue_delay_us(sk));
        readings.set_phase(match self.rounds_to_wait {
            0 if window::in_slow_start(sk) => 0,
            0 => 1,
            _ => 2,
        });
    }
}

export!(Mine);

#[cfg(test)]
mod tests {
    use cc_common::testing::Connection;

    use super::*;

    #[test]
    fn backs_off_only_above_the_target() {
        let mut connection = Connection::<Mine>::new();
        connection.round(20_000);
        connection.round(24_000);
        assert_eq!((connection.sk.cwnd, connection.phase()), (40, "slow_start"));

        connection.round(26_000);
        assert_eq!(connection.variable("queue_delay"), Some(0.006));
        assert_eq!(connection.phase(), "back_off");
        assert!(connection.sk.ssthresh <= connection.sk.cwnd);
    }
}
