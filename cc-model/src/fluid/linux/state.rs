//! The sender's clock, scoreboard and estimates, from which the algorithm's TCB is filled.

use cc_common::tcb::{HZ, Tcb};

use super::scoreboard::Scoreboard;
use crate::tcp::{Flight, UPTIME_US};

const UPTIME_S: f64 = seconds(UPTIME_US);

/// Microseconds as seconds.
pub(super) const fn seconds(micros: u64) -> f64 {
    micros as f64 / 1e6
}

/// Microseconds, rounded down, of a time that is not negative.
#[inline]
pub(super) fn micros(seconds: f64) -> i64 {
    (seconds * 1e6) as i64
}

#[inline]
fn jiffies(time_s: f64) -> u32 {
    ((UPTIME_S + time_s) * f64::from(HZ)) as i64 as u32
}

#[derive(Default)]
pub(super) struct State {
    pub now_s: f64,
    pub board: Scoreboard,
    pub srtt_s: f64,
    pub min_rtt_s: f64,
    /// The earliest time that pacing allows for the next burst.
    pub departure_s: f64,
    pub last_send_s: f64,
}

impl Flight for State {
    #[inline]
    fn publish(&self, tcb: &mut Tcb) {
        let board = &self.board;
        tcb.now_us = micros(UPTIME_S + self.now_s) as u64;
        tcb.delivered_us = micros(UPTIME_S + board.tx.delivered_s) as u64;
        tcb.pacing_backlog_ns = ((self.departure_s - self.now_s).max(0.0) * 1e9) as i64 as u64;
        tcb.jiffies = jiffies(self.now_s);
        tcb.last_send_jiffies = jiffies(self.last_send_s);
        tcb.srtt_us_x8 = (8e6 * self.srtt_s) as u32;
        tcb.min_rtt_us = ((1e6 * self.min_rtt_s) as u32).max(1);
        tcb.delivered = board.tx.delivered;
        tcb.lost = board.lost;
        tcb.in_flight = board.in_flight;
        // Only their order matters, and in bytes a fluid window could span half their range.
        tcb.snd_una = board.resolved as u32;
        tcb.snd_nxt = board.sent as u32;
        tcb.is_app_limited = board.tx.is_app_limited;
    }

    #[inline]
    fn window_rate(&self, tcb: &Tcb, percent: u32) -> u64 {
        let window_bytes = f64::from(tcb.cwnd.max(self.board.in_flight)) * f64::from(tcb.mss);
        (f64::from(percent) / 100.0 * window_bytes / self.srtt_s) as i64 as u64
    }
}
