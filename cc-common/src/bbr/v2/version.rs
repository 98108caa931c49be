//! The rules that BBRv2, or a variant of BBRv3, replaces.

use core::fmt::Debug;

use crate::{
    Phase, Socket,
    catalog::Info,
    kit::{Bandwidth, Fixed},
    observe::{Readings, Variable},
};

/// The path as seen at one ACK.
#[derive(Clone, Copy, Debug)]
pub struct Model {
    pub(super) bw: Bandwidth,
    pub(super) min_rtt_us: u32,
}

impl Model {
    /// The bandwidth in use: the lesser of `max_bw` and `bw_lo`.
    #[inline(always)]
    pub fn bandwidth(&self) -> Bandwidth {
        self.bw
    }

    /// The lowest recent RTT, or `None` before the first sample.
    #[inline(always)]
    pub fn min_rtt_us(&self) -> Option<u32> {
        (self.min_rtt_us != u32::MAX).then_some(self.min_rtt_us)
    }
}

/// What sets an algorithm apart from BBRv3, whose rules are the defaults. BBRv2 has all six
/// switches the other way.
pub trait Version: Copy + Default + Debug {
    /// Its parameters must extend those of BBRv3.
    const INFO: &'static Info;
    /// What [`Self::observe`] reports.
    const VARIABLES: &'static [Variable] = &[];
    /// Whether `full_bw` follows every rate sample, in Startup and in Up. Otherwise it follows
    /// `max_bw` once a round, in Startup only.
    const FULL_BW_ON_SAMPLES: bool = true;
    /// Whether Up lasts until the bandwidth stops growing, which needs
    /// [`Self::FULL_BW_ON_SAMPLES`]. Otherwise it ends at a flight of `up_gain` BDPs.
    const UP_ENDS_ON_FULL_BW: bool = Self::FULL_BW_ON_SAMPLES;
    /// Whether Up keeps its progress towards the next packet of `inflight_hi` across ACKs at which
    /// that bound was not the limit.
    const UP_KEEPS_PARTIAL_GROWTH: bool = true;
    /// Whether a Startup that ends in loss sets `inflight_hi` to at least `inflight_latest`.
    /// Otherwise it sets it to the BDP.
    const STARTUP_KEEPS_INFLIGHT_LATEST: bool = true;
    /// Whether a loss counts even if a tail loss probe (TLP) repaired it.
    const COUNTS_TLP_LOSS: bool = true;
    /// Whether a slow flow sends single packets, as in BBRv1. Otherwise TCP's own minimum holds.
    const OVERRIDES_MIN_TSO_SEGS: bool = false;

    /// The pacing gain in `phase`, held from 1/8 to 4, or `None` for BBRv3's.
    #[inline(always)]
    fn pacing_gain(_sk: &impl Socket, _phase: Phase, _model: &Model) -> Option<Fixed> {
        None
    }

    /// The window in BDPs in `phase`, held from 1/8 to 8, or `None` for BBRv3's.
    #[inline(always)]
    fn cwnd_gain(_sk: &impl Socket, _phase: Phase, _model: &Model) -> Option<Fixed> {
        None
    }

    /// The response to loss, held from 1/8 to 1, or `None` for the parameter `beta`. It is the
    /// share of `bw_lo` and `inflight_lo` that a round with loss leaves, and the share of the BDP
    /// below which a probe's loss does not push `inflight_hi`.
    #[inline(always)]
    fn beta(_sk: &impl Socket, _model: &Model) -> Option<Fixed> {
        None
    }

    /// Reports [`Self::VARIABLES`].
    #[inline(always)]
    fn observe(_sk: &impl Socket, _model: &Model, _readings: &mut Readings) {}
}
