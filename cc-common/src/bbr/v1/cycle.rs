//! ProbeBW's gain cycle, and the rules of it that a variant may replace.

use core::{cmp::Ordering, fmt::Debug};

use super::{model::Model, params::CRUISE_GAIN};
use crate::{
    GAIN_UNIT, RateSample, Socket,
    bbr::{
        params::{DOWN_GAIN, UP_GAIN},
        random_below,
    },
    catalog::Info,
    kit::Fixed,
    observe::{Readings, Variable},
};

/// The phases in a cycle: one Up, one Down and six of Cruise.
const CYCLE_LEN: u8 = 8;

/// What a phase of the cycle is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CyclePhase {
    /// Probes for more bandwidth.
    Up,
    /// Drains the queue that the probe built.
    Down,
    /// Paces at the estimate.
    Cruise,
}

impl CyclePhase {
    #[inline(always)]
    pub(super) fn gain(self, sk: &impl Socket) -> u32 {
        match self {
            Self::Up => sk.param(UP_GAIN),
            Self::Down => sk.param(DOWN_GAIN),
            Self::Cruise => sk.param(CRUISE_GAIN),
        }
    }
}

/// A place in the gain cycle.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cycle {
    /// When the phase began, in microseconds (`cycle_mstamp`). ProbeRTT borrows the field for its
    /// own time in jiffies, as the state has no room for both.
    pub(super) stamp: u32,
    /// The number of the phase (`cycle_idx`).
    pub(super) idx: u8,
}

impl Cycle {
    /// The index of the phase that probes.
    pub const UP: u8 = 0;
    /// The index of the phase that drains.
    pub const DOWN: u8 = 1;
    /// The index of the first of the six phases that cruise.
    pub const CRUISE: u8 = 2;

    /// The number of the phase, from 0 to 7.
    #[inline(always)]
    pub fn index(&self) -> u8 {
        self.idx
    }

    /// Moves to phase `idx`, and leaves the clock running.
    #[inline(always)]
    pub fn set_index(&mut self, idx: u8) {
        self.idx = idx % CYCLE_LEN;
    }

    /// Moves to phase `idx` and restarts the clock.
    #[inline(always)]
    pub fn start(&mut self, sk: &impl Socket, idx: u8) {
        self.set_index(idx);
        self.stamp = sk.delivered_us() as u32;
    }

    /// Starts the next phase (`bbr_advance_cycle_phase`).
    #[inline(always)]
    pub fn advance(&mut self, sk: &impl Socket) {
        self.start(sk, self.idx.wrapping_add(1));
    }

    /// Whether more than `rtts` of the path's RTT have passed since [`Self::start`].
    #[inline(always)]
    pub fn has_lasted(&self, sk: &impl Socket, model: &Model, rtts: u32) -> bool {
        let elapsed_us = (sk.delivered_us() as u32).wrapping_sub(self.stamp);
        u64::from(elapsed_us) > u64::from(model.rtt_us) * u64::from(rtts)
    }

    /// A phase takes an RTT. With a gain above 1 it goes on until it has filled the pipe or lost a
    /// packet. With a gain below 1 it ends early once the queue is gone
    /// (`bbr_is_next_cycle_phase`).
    #[inline(always)]
    pub fn is_phase_over(&self, sk: &impl Socket, rs: &impl RateSample, model: &Model) -> bool {
        let full_length = self.has_lasted(sk, model, 1);
        match model.pacing_gain.cmp(&GAIN_UNIT) {
            Ordering::Equal => full_length,
            Ordering::Greater => full_length && (rs.losses() > 0 || model.is_filled(sk, rs)),
            Ordering::Less => full_length || model.is_drained(sk, rs.prior_in_flight()),
        }
    }
}

/// What sets a variant of BBRv1 apart. The defaults are Linux's rules, and the implementing type
/// holds any extra state.
pub trait Variant: Copy + Default + Debug {
    /// Its parameters must extend those of BBRv1.
    const INFO: &'static Info;
    /// What [`Self::observe`] reports.
    const VARIABLES: &'static [Variable] = &[];

    /// ProbeBW begins. The first phase is random, so that flows do not probe in unison. It is
    /// never Down, as there is no queue to drain (`bbr_reset_probe_bw_mode`).
    #[inline(always)]
    fn start_cycle(&mut self, sk: &mut impl Socket, cycle: &mut Cycle) {
        let phases_before_up = random_below(sk, u32::from(CYCLE_LEN) - 1) as u8;
        cycle.start(sk, CYCLE_LEN - phases_before_up);
    }

    /// An ACK arrived in ProbeBW (`bbr_update_cycle_phase`).
    #[inline(always)]
    fn update_cycle(
        &mut self,
        sk: &mut impl Socket,
        rs: &impl RateSample,
        cycle: &mut Cycle,
        model: &Model,
    ) {
        if cycle.is_phase_over(sk, rs, model) {
            cycle.advance(sk);
        }
    }

    /// What phase `idx` of the cycle is for (`bbr_pacing_gain`).
    #[inline(always)]
    fn phase(idx: u8) -> CyclePhase {
        match idx {
            Cycle::UP => CyclePhase::Up,
            Cycle::DOWN => CyclePhase::Down,
            _ => CyclePhase::Cruise,
        }
    }

    /// The pacing gain in phase `idx`, held from 1/8 to 4, or `None` for the parameter that goes
    /// with [`Self::phase`].
    #[inline(always)]
    fn pacing_gain(&self, _sk: &impl Socket, _idx: u8) -> Option<Fixed> {
        None
    }

    /// The sample `rs` started a round.
    #[inline(always)]
    fn next_round(&mut self, _sk: &impl Socket, _rs: &impl RateSample) {}

    /// The RTT to work out the BDP with, given the lowest seen (`u32::MAX` if none).
    #[inline(always)]
    fn path_rtt_us(&self, _sk: &impl Socket, min_rtt_us: u32) -> u32 {
        min_rtt_us
    }

    /// Reports [`Self::VARIABLES`].
    #[inline(always)]
    fn observe(&self, _sk: &impl Socket, _model: &Model, _readings: &mut Readings) {}
}
