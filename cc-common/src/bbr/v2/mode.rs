//! The modes of BBRv2 and BBRv3, their gains, and the one place where the mode changes.
//!
//! In the draft: sections 5.1 and 5.6.1.

use super::{Ack, Bbr, Version, params::UP_CWND_GAIN};
use crate::{
    GAIN_UNIT, Phase, RateSample, Socket,
    bbr::{
        Gains, MAX_CWND_GAIN, MAX_PACING_GAIN, gain_or, pacing,
        params::{CWND_GAIN, DOWN_GAIN, DRAIN_GAIN, STARTUP_CWND_GAIN, STARTUP_GAIN, UP_GAIN},
    },
    hint::unlikely,
};

/// The states of the diagram in [`super`]. The last four are the phases of ProbeBW.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(u8)]
pub(super) enum Mode {
    /// `init` has not run yet.
    #[default]
    Handshake,
    Startup,
    Drain,
    ProbeRtt,
    Down,
    Cruise,
    Refill,
    Up,
}

impl Mode {
    /// The edges of the state diagram.
    fn may_follow(self, old: Self) -> bool {
        use Mode::{Cruise, Down, Drain, Handshake, ProbeRtt, Refill, Startup, Up};
        match self {
            Handshake => false,
            Startup => matches!(old, Handshake | ProbeRtt),
            Drain => old == Startup,
            // ProbeRTT passes through Down on its way to Cruise.
            Down => matches!(old, Drain | Up | ProbeRtt),
            Cruise => old == Down,
            Refill => matches!(old, Down | Cruise),
            Up => old == Refill,
            ProbeRtt => !matches!(old, Handshake | ProbeRtt),
        }
    }

    #[inline(always)]
    pub(super) fn is_probe_bw(self) -> bool {
        matches!(self, Self::Down | Self::Cruise | Self::Refill | Self::Up)
    }

    /// Whether the flow is looking for more bandwidth, and so expects some loss
    /// (`bbr_is_probing_bandwidth`).
    #[inline(always)]
    pub(super) fn is_probing_bandwidth(self) -> bool {
        matches!(self, Self::Startup | Self::Refill | Self::Up)
    }

    /// `bbr_update_gains`.
    #[inline(always)]
    fn gains(self, sk: &impl Socket) -> Gains {
        let (pacing, cwnd) = match self {
            Self::Cruise | Self::Refill => (GAIN_UNIT, sk.param(CWND_GAIN)),
            Self::Down => (sk.param(DOWN_GAIN), sk.param(CWND_GAIN)),
            Self::Up => (sk.param(UP_GAIN), sk.param(UP_CWND_GAIN)),
            Self::ProbeRtt => (GAIN_UNIT, GAIN_UNIT),
            Self::Drain => (sk.param(DRAIN_GAIN), sk.param(STARTUP_CWND_GAIN)),
            Self::Handshake | Self::Startup => {
                (sk.param(STARTUP_GAIN), sk.param(STARTUP_CWND_GAIN))
            }
        };
        Gains { pacing, cwnd }
    }

    /// The mode as a snapshot names it.
    #[inline(always)]
    pub(super) fn phase(self) -> Phase {
        match self {
            Self::Handshake | Self::Startup => Phase::Startup,
            Self::Drain => Phase::Drain,
            Self::ProbeRtt => Phase::ProbeRtt,
            Self::Down => Phase::Down,
            Self::Cruise => Phase::Cruise,
            Self::Refill => Phase::Refill,
            Self::Up => Phase::Up,
        }
    }
}

impl<V: Version> Bbr<V> {
    /// The mode's gains, unless the variant has its own.
    #[inline(always)]
    pub(super) fn gains(&self, sk: &impl Socket) -> Gains {
        let (usual, phase, model) = (self.mode.gains(sk), self.mode.phase(), self.model());
        Gains {
            pacing: gain_or(
                V::pacing_gain(sk, phase, &model),
                MAX_PACING_GAIN,
                usual.pacing,
            ),
            cwnd: gain_or(V::cwnd_gain(sk, phase, &model), MAX_CWND_GAIN, usual.cwnd),
        }
    }

    /// The one place where the mode changes. Each mode's file calls it from its `enter_` function.
    #[inline(always)]
    pub(super) fn enter(&mut self, new: Mode) {
        debug_assert!(new.may_follow(self.mode), "{:?} to {new:?}", self.mode);
        self.mode = new;
    }

    /// Moves from Startup through Drain into ProbeBW, and round its cycle. One ACK may take
    /// several of these steps (the middle of `bbr_update_model`).
    #[inline(always)]
    pub(super) fn update_mode(&mut self, sk: &mut impl Socket, rs: &impl RateSample, ack: &Ack) {
        if unlikely(matches!(self.mode, Mode::Startup | Mode::Drain)) {
            pacing::check_first_rtt(sk, rs, self.min_rtt.us);
            if self.mode == Mode::Startup {
                self.check_loss_too_high_in_startup(sk, rs, ack);
            }
            self.check_drain(sk);
        }
        if self.full_bw.reached {
            self.update_cycle_phase(sk, rs, ack);
        }
    }
}
