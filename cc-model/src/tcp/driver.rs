//! An algorithm on a connection: its start, its part in sending, and its state for the trace.

use std::panic::AssertUnwindSafe;

use cc_common::{CaState, Event, Hooks, tcb::Tcb, tso_autosize};
use cc_core::{
    Result,
    algorithm::{Algorithm, Instance},
    trace::{Observation, StateRow},
};

use super::prr::Prr;

/// TCP's own pacing rate over the window's rate, in percent (`tcp_pacing_ss_ratio`,
/// `tcp_pacing_ca_ratio`).
const SLOW_START_PACING: u32 = 200;
const AVOIDANCE_PACING: u32 = 120;
/// `tcp_min_tso_segs`.
const MIN_TSO_SEGS: u32 = 2;

/// Over a gigabyte at one instant, which no send buffer holds.
const MAX_AT_ONCE_PKT: u64 = 1 << 20;

/// What each engine keeps in its own way: the clock, the RTT estimates and the scoreboard.
pub(crate) trait Flight {
    /// Brings their fields of the TCB up to date. The driver calls it before any hook.
    fn publish(&self, tcb: &mut Tcb);

    /// `percent` of a window per smoothed RTT, in payload bytes per second.
    fn window_rate(&self, tcb: &Tcb, percent: u32) -> u64;
}

/// An algorithm, and TCP's side of it. `ack` and `recovery` have the rest of its methods.
pub(crate) struct Driver {
    /// The fields that [`Flight::publish`] sets are as of its last call.
    pub(crate) tcb: Tcb,
    /// Without the assertion, the simulator would not be unwind safe.
    pub(super) algorithm: AssertUnwindSafe<Box<dyn Instance>>,
    pub(super) hooks: Hooks,
    /// Its own variables and phases, with nothing known.
    declared: Observation,
    pub(super) prr: Prr,
    /// The threshold that an undo restores. `None` once ECN has confirmed the congestion.
    pub(super) prior_ssthresh: Option<u32>,
    /// `is_cwnd_limited` and `max_packets_out` hold until this packet is acknowledged.
    cwnd_usage_seq: u64,
    /// The algorithm's name, unless it is built in.
    foreign: Option<&'static str>,
}

impl Driver {
    /// `seed` decides the algorithm's random numbers.
    pub(crate) fn new(algorithm: &Algorithm, mss: u32, seed: u64) -> Result<Self> {
        let Some((instance, hooks)) = algorithm.instantiate().zip(algorithm.hooks()) else {
            return Err(algorithm.lack_of_code());
        };
        Ok(Self {
            tcb: Tcb::new(*algorithm.values(), mss, seed),
            algorithm: AssertUnwindSafe(instance),
            hooks,
            declared: Observation::of(algorithm),
            prr: Prr::default(),
            prior_ssthresh: None,
            cwnd_usage_seq: 0,
            foreign: (!algorithm.is_built_in()).then(|| algorithm.name()),
        })
    }

    /// Whether the algorithm sets the window and the pacing rate with no help from TCP.
    #[inline]
    pub(crate) fn has_cong_control(&self) -> bool {
        self.hooks.cong_control
    }

    /// Whether the state is CWR or Recovery.
    #[inline]
    pub(crate) fn in_cwnd_reduction(&self) -> bool {
        matches!(self.tcb.ca_state, CaState::Cwr | CaState::Recovery)
    }

    /// Starts the algorithm, once the handshake has given an RTT.
    pub(crate) fn init(&mut self, flight: &impl Flight) {
        flight.publish(&mut self.tcb);
        self.update_pacing_rate(flight);
        self.algorithm.init(&mut self.tcb);
    }

    /// The rate of an algorithm that sets none. Unless it is enforced, it only sizes the bursts.
    #[inline]
    pub(super) fn update_pacing_rate(&mut self, flight: &impl Flight) {
        let percent = if self.tcb.cwnd < self.tcb.ssthresh / 2 {
            SLOW_START_PACING
        } else {
            AVOIDANCE_PACING
        };
        self.tcb.pacing_rate = flight.window_rate(&self.tcb, percent);
    }

    /// The packets in a full burst (`tcp_tso_segs`).
    #[inline(always)]
    pub(crate) fn tso_segs(&mut self, flight: &impl Flight) -> u32 {
        let mut min_segs = MIN_TSO_SEGS;
        if self.hooks.min_tso_segs {
            flight.publish(&mut self.tcb);
            min_segs = self.algorithm.min_tso_segs(&self.tcb);
        }
        // This reads the minimum RTT, which only an ACK changes, and every ACK publishes.
        tso_autosize(&self.tcb, self.tcb.mss, min_segs.max(1))
    }

    /// Data is about to be sent with nothing in flight.
    pub(crate) fn on_tx_start(&mut self, flight: &impl Flight) {
        flight.publish(&mut self.tcb);
        self.cwnd_event(Event::TxStart);
    }

    pub(super) fn cwnd_event(&mut self, event: Event) {
        if self.hooks.cwnd_event {
            self.algorithm.cwnd_event(&mut self.tcb, event);
        }
    }

    /// Faults, as [`catch_faults`](cc_core::algorithm::catch_faults) expects, if a foreign
    /// algorithm's window has let so many packets out at once that memory would run out.
    #[inline]
    pub(crate) fn check_burst(&self, packets: u64) {
        if packets > MAX_AT_ONCE_PKT
            && let Some(name) = self.foreign
        {
            let cwnd = self.tcb.cwnd;
            std::panic::resume_unwind(Box::new(cc_core::error!(
                Invalid,
                "`{name}` chose a window of {cwnd} packets, and sends them all at once";
                "lower the window, or pace"
            )));
        }
    }

    /// Counts transmissions and retransmissions for PRR.
    #[inline]
    pub(crate) fn on_sent(&mut self, packets: u32) {
        if self.in_cwnd_reduction() {
            self.prr.on_sent(packets);
        }
    }

    /// Remembers for a round trip how much of the window was used (`tcp_cwnd_validate`). `una`
    /// and `nxt` number the first unacknowledged packet and the next new one.
    #[inline]
    pub(crate) fn track_cwnd_usage(
        &mut self,
        is_limited: bool,
        packets_out: u32,
        una: u64,
        nxt: u64,
    ) {
        let tcb = &mut self.tcb;
        let is_new_peak = !tcb.is_cwnd_limited && packets_out > tcb.max_packets_out;
        if is_limited || is_new_peak || una >= self.cwnd_usage_seq {
            tcb.is_cwnd_limited = is_limited;
            tcb.max_packets_out = packets_out;
            self.cwnd_usage_seq = nxt;
        }
    }

    /// The algorithm's state and TCP's, with the engine's time and smoothed RTT.
    pub(crate) fn state(
        &self,
        flight: &impl Flight,
        time_s: f64,
        rtt_s: f64,
    ) -> (StateRow, Observation) {
        let mut tcb = self.tcb.clone();
        flight.publish(&mut tcb);
        let is_paced = tcb.is_paced && tcb.pacing_rate > 0;
        let mut own = self.declared;
        self.algorithm.observe(&tcb, &mut own.readings);
        let row = StateRow {
            rtt_s: Some(rtt_s),
            cwnd_pkt: Some(tcb.cwnd.into()),
            pacing_bps: is_paced.then_some(8.0 * tcb.pacing_rate as f64),
            inflight_pkt: Some(tcb.in_flight.into()),
            delivered_pkt: Some(tcb.delivered.into()),
            lost_pkt: Some(tcb.lost.into()),
            ..StateRow::from_snapshot(time_s, &self.algorithm.snapshot(&tcb))
        };
        (row, own)
    }
}
