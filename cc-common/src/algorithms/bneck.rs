//! Paces at the max-min fair rate that B-Neck assigns (Mozo, López-Presa and Fernández Anta).
//!
//! Without an assigned rate, before the first or after one has lapsed, it is BBRv1.

use super::bbr1::Bbr1;
use crate::{
    CaState, CongestionControl, Event, GAIN_UNIT, Hooks, Phase, RateSample, Snapshot, Socket,
    bbr::{INITIAL_CWND, MAX_PACKETS, params::CWND_GAIN, v1},
    catalog::{Conduct, Info},
    kit::clock::US_PER_S,
    snapshot::or_zero,
};

/// Time that the window covers besides the RTTs, for bursts and late ACKs on short paths.
const SLACK_US: u64 = 5_000;
/// Rates (8 Tbit/s) and times (16 s) are clamped so that their product fits 64 bits.
const MAX_RATE: u64 = (1 << 40) - 1;
const MAX_SPAN_US: u64 = 1 << 24;

#[derive(Clone, Copy, Debug, Default)]
pub struct Bneck {
    /// Runs while there is no assigned rate.
    fallback: Bbr1,
    /// Whether there was one at the last look.
    assigned: bool,
}

impl Bneck {
    /// Paces at the assigned rate and returns it. If that has just lapsed, starts the fallback
    /// from the present flight.
    #[inline(always)]
    fn pace_at_assigned_rate(&mut self, sk: &mut impl Socket) -> Option<u64> {
        let rate = sk.assigned_rate();
        if let Some(rate) = rate {
            sk.set_pacing_rate(rate.min(MAX_RATE).min(sk.max_pacing_rate()).max(1));
        } else if self.assigned {
            sk.set_cwnd(sk.cwnd().min(sk.in_flight().max(INITIAL_CWND)));
            self.fallback.init(sk);
        }
        self.assigned = rate.is_some();
        rate
    }
}

/// A window that never limits `rate` on a path without a queue, yet stops the flow if the path
/// does not carry it. It goes by the lowest RTT, so that a queue cannot enlarge it.
#[inline(always)]
fn cwnd_for_rate(sk: &impl Socket, rate: u64) -> u32 {
    let rtts_us = u64::from(or_zero(sk.min_rtt_us())) * u64::from(sk.param(CWND_GAIN));
    let span_us = (rtts_us / u64::from(GAIN_UNIT) + SLACK_US).min(MAX_SPAN_US);
    let packets = rate.min(MAX_RATE) * span_us / (US_PER_S * u64::from(sk.mss().max(1)));
    packets.min(MAX_PACKETS.into()) as u32 + INITIAL_CWND
}

impl CongestionControl for Bneck {
    const INFO: &'static Info = &Info {
        name: "bneck",
        about: "Paces at the rate that B-Neck assigns, and does not slow down for loss. Without \
                an assigned rate it is bbr1",
        conduct: Conduct::FixedRate,
        params: v1::params::PARAMS.as_slice(),
    };
    const HOOKS: Hooks = Bbr1::HOOKS;

    #[inline(always)]
    fn init(&mut self, sk: &mut impl Socket) {
        self.assigned = false;
        self.fallback.init(sk);
        self.pace_at_assigned_rate(sk);
    }

    #[inline(always)]
    fn cong_control(&mut self, sk: &mut impl Socket, rs: &impl RateSample) {
        let was_assigned = self.assigned;
        match self.pace_at_assigned_rate(sk) {
            Some(rate) => {
                let mut cwnd = cwnd_for_rate(sk, rate).min(sk.cwnd_clamp());
                // After a timeout the window grows back as in slow start.
                if sk.ca_state() == CaState::Loss {
                    cwnd = cwnd.min(sk.cwnd().saturating_add(rs.acked_sacked()));
                }
                sk.set_cwnd(cwnd);
            }
            None if was_assigned => {}
            None => self.fallback.cong_control(sk, rs),
        }
    }

    #[inline(always)]
    fn ssthresh(&mut self, sk: &mut impl Socket) -> u32 {
        self.fallback.ssthresh(sk)
    }

    #[inline(always)]
    fn undo_cwnd(&mut self, sk: &mut impl Socket) -> u32 {
        self.fallback.undo_cwnd(sk)
    }

    #[inline(always)]
    fn set_state(&mut self, sk: &mut impl Socket, new: CaState) {
        self.fallback.set_state(sk, new);
    }

    #[inline(always)]
    fn cwnd_event(&mut self, sk: &mut impl Socket, event: Event) {
        if event == Event::TxStart && self.pace_at_assigned_rate(sk).is_none() {
            self.fallback.cwnd_event(sk, event);
        }
    }

    #[inline(always)]
    fn min_tso_segs(&self, sk: &impl Socket) -> u32 {
        if self.assigned {
            1
        } else {
            self.fallback.min_tso_segs(sk)
        }
    }

    #[inline(always)]
    fn snapshot(&self, sk: &impl Socket) -> Snapshot {
        if !self.assigned {
            return self.fallback.snapshot(sk);
        }
        Snapshot {
            phase: Phase::Assigned,
            bandwidth: sk.pacing_rate(),
            min_rtt_us: or_zero(sk.min_rtt_us()),
            pacing_gain: GAIN_UNIT,
            cwnd_gain: sk.param(CWND_GAIN),
            ..Snapshot::default()
        }
    }
}
