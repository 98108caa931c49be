//! The state that only one mode needs at a time.
//!
//! The socket has no room for all of it side by side, so the modes share two fields. Only this file
//! knows that: the others use the names in the table.
//!
//! | Mode | `stamp` | `count` |
//! |---|---|---|
//! | Startup | | `loss_events_in_round` |
//! | Down, Cruise | `probe_at_us` | `rounds_since_probe` |
//! | Up | `up_start_us` | `bw_probe_up_rounds` |
//! | ProbeRTT | `drained_jiffies` | |

use crate::bbr::probe_rtt::{Progress, Stage};

/// Its default is right for the start of Startup and of ProbeRTT.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ModeState {
    /// A time, whose meaning and unit the table gives.
    stamp: u32,
    /// In Up, the growth of `inflight_hi` short of a whole packet, in 1/65536.
    partial_growth: u16,
    /// A count, whose meaning the table gives.
    count: u8,
    /// In ProbeRTT, how far it has come.
    probe_rtt_stage: Stage,
}

/// How fast Up raises `inflight_hi`.
pub(super) struct Slope<'a> {
    /// The bound grows by two to this power in a round.
    pub(super) bw_probe_up_rounds: &'a mut u8,
    /// The fraction of a packet that is carried from one ACK to the next.
    pub(super) partial_growth: &'a mut u16,
}

impl ModeState {
    /// In Startup, the ACKs of this loss round that marked packets lost.
    #[inline(always)]
    pub(super) fn loss_events_in_round(&mut self) -> &mut u8 {
        &mut self.count
    }

    /// Starts the wait for the next probe, which runs through Down and Cruise.
    #[inline(always)]
    pub(super) fn start_wait(&mut self, rounds_since_probe: u8, probe_at_us: u32) {
        self.count = rounds_since_probe;
        self.stamp = probe_at_us;
    }

    /// Counts a round of that wait.
    #[inline(always)]
    pub(super) fn count_round_since_probe(&mut self) {
        self.count = self.count.saturating_add(1);
    }

    #[inline(always)]
    pub(super) fn rounds_since_probe(&self) -> u32 {
        self.count.into()
    }

    /// The time of the next probe, unless the rounds run out first.
    #[inline(always)]
    pub(super) fn probe_at_us(&self) -> u32 {
        self.stamp
    }

    /// Starts Up's clock, and its slope at one packet per round.
    #[inline(always)]
    pub(super) fn start_up(&mut self, now_us: u32) {
        self.count = 0;
        self.partial_growth = 0;
        self.stamp = now_us;
    }

    #[inline(always)]
    pub(super) fn up_start_us(&self) -> u32 {
        self.stamp
    }

    #[inline(always)]
    pub(super) fn slope(&mut self) -> Slope<'_> {
        Slope {
            bw_probe_up_rounds: &mut self.count,
            partial_growth: &mut self.partial_growth,
        }
    }

    #[inline(always)]
    pub(super) fn probe_rtt(&mut self) -> Progress<'_> {
        Progress {
            stage: &mut self.probe_rtt_stage,
            drained_jiffies: &mut self.stamp,
        }
    }
}
