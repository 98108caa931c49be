//! BBRv1's state machine: the modes, their gains and every change between them.

use super::{Bbr, CyclePhase, Variant};
use crate::{
    GAIN_UNIT, Phase, RateSample, Socket,
    bbr::{
        Gains, MAX_PACING_GAIN, gain_or, pacing,
        params::{CWND_GAIN, DRAIN_GAIN, STARTUP_CWND_GAIN, STARTUP_GAIN},
        probe_rtt::{self, Parts, Progress, Stage},
    },
    hint::likely,
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(u8)]
pub(super) enum Mode {
    /// `init` has not run yet.
    #[default]
    Handshake,
    Startup,
    Drain,
    ProbeBw,
    ProbeRtt,
}

impl Mode {
    /// The edges of the state diagram.
    fn may_follow(self, old: Self) -> bool {
        match self {
            Self::Handshake => false,
            Self::Startup => matches!(old, Self::Handshake | Self::ProbeRtt),
            Self::Drain => old == Self::Startup,
            // ProbeBW starts afresh when a policer's rate expires.
            Self::ProbeBw => matches!(old, Self::Drain | Self::ProbeBw | Self::ProbeRtt),
            Self::ProbeRtt => matches!(old, Self::Startup | Self::Drain | Self::ProbeBw),
        }
    }
}

impl<V: Variant> Bbr<V> {
    /// The one place where the mode changes.
    #[inline(always)]
    pub(super) fn enter(&mut self, new: Mode) {
        debug_assert!(new.may_follow(self.mode), "{:?} to {new:?}", self.mode);
        self.mode = new;
    }

    /// Moves round ProbeBW's cycle (`bbr_update_cycle_phase`), or from Startup through Drain
    /// towards it (`bbr_check_drain`).
    #[inline(always)]
    pub(super) fn update_mode(&mut self, sk: &mut impl Socket, rs: &impl RateSample) {
        let model = self.model(sk);
        if likely(self.mode == Mode::ProbeBw) {
            return self.variant.update_cycle(sk, rs, &mut self.cycle, &model);
        }
        pacing::check_first_rtt(sk, rs, self.min_rtt.us);
        if self.mode == Mode::Startup && self.full_bw.reached {
            self.enter(Mode::Drain);
            sk.set_ssthresh(model.inflight(sk, GAIN_UNIT));
        }
        if self.mode == Mode::Drain && model.is_drained(sk, sk.in_flight()) {
            self.enter_probe_bw(sk);
        }
    }

    /// `bbr_reset_probe_bw_mode`.
    #[inline(always)]
    pub(super) fn enter_probe_bw(&mut self, sk: &mut impl Socket) {
        self.enter(Mode::ProbeBw);
        self.variant.start_cycle(sk, &mut self.cycle);
    }

    /// `bbr_update_gains`.
    #[inline(always)]
    pub(super) fn gains(&self, sk: &impl Socket) -> Gains {
        let (pacing, cwnd) = match self.mode {
            Mode::ProbeBw if self.lt_bw.is_in_use() => (GAIN_UNIT, sk.param(CWND_GAIN)),
            Mode::ProbeBw => {
                let own = self.variant.pacing_gain(sk, self.cycle.idx);
                let usual = V::phase(self.cycle.idx).gain(sk);
                (gain_or(own, MAX_PACING_GAIN, usual), sk.param(CWND_GAIN))
            }
            Mode::ProbeRtt => (GAIN_UNIT, GAIN_UNIT),
            Mode::Drain => (sk.param(DRAIN_GAIN), sk.param(STARTUP_CWND_GAIN)),
            Mode::Handshake | Mode::Startup => {
                (sk.param(STARTUP_GAIN), sk.param(STARTUP_CWND_GAIN))
            }
        };
        Gains { pacing, cwnd }
    }

    /// The mode as a snapshot names it.
    #[inline(always)]
    pub(super) fn phase(&self) -> Phase {
        match (self.mode, V::phase(self.cycle.idx)) {
            (Mode::Handshake | Mode::Startup, _) => Phase::Startup,
            (Mode::Drain, _) => Phase::Drain,
            (Mode::ProbeRtt, _) => Phase::ProbeRtt,
            (Mode::ProbeBw, _) if self.lt_bw.is_in_use() => Phase::Policed,
            (Mode::ProbeBw, CyclePhase::Up) => Phase::Up,
            (Mode::ProbeBw, CyclePhase::Down) => Phase::Down,
            (Mode::ProbeBw, CyclePhase::Cruise) => Phase::Cruise,
        }
    }
}

impl<V: Variant> probe_rtt::StateMachine for Bbr<V> {
    #[inline(always)]
    fn parts(&mut self) -> Parts<'_> {
        Parts {
            min_rtt: &mut self.min_rtt,
            round: &mut self.round,
            app_limited: &mut self.app_limited,
            prior_cwnd: &mut self.prior_cwnd,
        }
    }

    #[inline(always)]
    fn progress(&mut self) -> Option<Progress<'_>> {
        (self.mode == Mode::ProbeRtt).then_some(Progress {
            stage: &mut self.probe_rtt_stage,
            drained_jiffies: &mut self.cycle.stamp,
        })
    }

    #[inline(always)]
    fn probe_rtt_cwnd(&self, sk: &impl Socket) -> u32 {
        probe_rtt::cwnd(sk, self.bw(), self.min_rtt.us)
    }

    #[inline(always)]
    fn enter_probe_rtt(&mut self, _sk: &impl Socket) {
        self.enter(Mode::ProbeRtt);
        self.probe_rtt_stage = Stage::Draining;
    }

    /// `bbr_reset_mode`.
    #[inline(always)]
    fn exit_probe_rtt(&mut self, sk: &mut impl Socket) {
        if self.full_bw.reached {
            self.enter_probe_bw(sk);
        } else {
            self.enter(Mode::Startup);
        }
    }
}
