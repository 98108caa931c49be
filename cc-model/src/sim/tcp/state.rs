//! The sender's clock, scoreboard and estimates, from which the algorithm's TCB is filled.

use cc_common::tcb::Tcb;

use super::{rate::Deliveries, rtt::Rtt, scoreboard::Scoreboard};
use crate::{
    sim::host::JIFFY_NS,
    tcp::{Flight, UPTIME_US},
};

pub(super) const UPTIME_NS: u64 = 1000 * UPTIME_US;

#[derive(Debug, Default)]
pub(in crate::sim) struct State {
    /// The host's clock.
    pub(super) now_ns: u64,
    pub(super) now_us: u64,
    pub(super) jiffies: u32,
    pub(super) board: Scoreboard,
    pub(super) deliveries: Deliveries,
    pub(super) rtt: Rtt,
    /// The earliest time for the next burst.
    pub(super) departure_ns: u64,
    pub(super) last_send_jiffies: u32,
}

impl State {
    /// Sets the host's clock from the scenario's.
    #[inline]
    pub(super) fn tick(&mut self, scenario_ns: u64) {
        self.now_ns = UPTIME_NS + scenario_ns;
        self.now_us = self.now_ns / 1000;
        self.jiffies = (self.now_ns / JIFFY_NS) as u32;
    }

    /// The clock of the timestamp option.
    #[inline]
    pub(super) fn now_ms(&self) -> u32 {
        (self.now_us / 1000) as u32
    }

    /// How far ahead the next departure is booked.
    #[inline]
    pub(super) fn pacing_backlog_ns(&self) -> u64 {
        self.departure_ns.saturating_sub(self.now_ns)
    }
}

impl Flight for State {
    #[inline(always)]
    fn publish(&self, tcb: &mut Tcb) {
        let saturated = |value: u64| value.min(u32::MAX.into()) as u32;
        tcb.now_us = self.now_us;
        tcb.delivered_us = self.deliveries.last_us;
        tcb.pacing_backlog_ns = self.pacing_backlog_ns();
        tcb.jiffies = self.jiffies;
        tcb.last_send_jiffies = self.last_send_jiffies;
        tcb.srtt_us_x8 = saturated(self.rtt.smoothed_us_x8);
        tcb.min_rtt_us = saturated(self.rtt.min_us);
        tcb.delivered = self.deliveries.count;
        tcb.lost = self.board.lost;
        tcb.in_flight = self.board.in_flight();
        tcb.snd_una = (self.board.una as u32).wrapping_mul(tcb.mss);
        tcb.snd_nxt = (self.board.nxt() as u32).wrapping_mul(tcb.mss);
        tcb.is_app_limited = self.deliveries.is_app_limited();
    }

    #[inline]
    fn window_rate(&self, tcb: &Tcb, percent: u32) -> u64 {
        let window_bytes = u64::from(tcb.cwnd.max(self.board.outstanding())) * u64::from(tcb.mss);
        window_bytes.saturating_mul(u64::from(percent) * 80_000) / self.rtt.smoothed_us_x8
    }
}
