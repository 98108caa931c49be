//! What the emulator's thread is told, and what it gives back.

use std::sync::{OnceLock, atomic::AtomicBool};

use cc_core::trace::Recorder;

use super::pace::Pace;
use crate::validity::Timing;

/// What the links carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Traffic {
    /// The scenario's flows, known by their ports. Everything else passes without delay.
    Flows,
    /// Every packet, on the first flow's path, for as long as the emulator runs.
    Everything,
}

/// What the emulator saw.
#[derive(Debug)]
pub(crate) struct Account {
    pub recorder: Recorder,
    pub timing: Timing,
    /// When each flow's first data left its sender.
    pub first_data_s: Vec<Option<f64>>,
    /// By flow, for those that are UDP.
    pub paces: Vec<Option<Pace>>,
}

#[derive(Debug, Default)]
pub(super) struct Control {
    pub zero_ns: OnceLock<u64>,
    pub stop: AtomicBool,
}
