//! Tells which rate samples are application-limited, and when a flow restarts after idling.
//!
//! Such a sample shows how little the sender offered, so it must not lower the bandwidth estimate.
//! The same holds for the packets sent in ProbeRTT, which Linux flags by setting
//! `tp->app_limited`. A BPF program may not write that field before Linux 6.4, so those packets
//! are recognised here by the delivery count at which they were sent.
//!
//! In the draft: sections 5.4 and 5.5.4.

use crate::{
    RateSample, Socket,
    hint::{likely, unlikely},
    kit::clock::before,
};

/// A range of packets, by the delivery count at which they were sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(u8)]
enum Mark {
    #[default]
    None,
    /// ProbeRTT is running: those sent from `mark_delivered` on.
    From,
    /// ProbeRTT is over: those sent up to `mark_delivered`.
    Until,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct AppLimited {
    /// The delivery count that `mark` refers to.
    mark_delivered: u32,
    /// Which packets count as ProbeRTT's.
    mark: Mark,
    /// Whether sending has resumed after idling, and nothing has been delivered since.
    pub(super) idle_restart: bool,
}

impl AppLimited {
    #[inline(always)]
    pub(super) fn enter_probe_rtt(&mut self, sk: &impl Socket) {
        self.mark = Mark::From;
        self.mark_delivered = sk.delivered();
    }

    /// Samples stay low until all that is now in flight has been delivered.
    #[inline(always)]
    pub(super) fn exit_probe_rtt(&mut self, sk: &impl Socket) {
        self.mark = Mark::Until;
        self.mark_delivered = sk.delivered().wrapping_add(sk.in_flight());
    }

    /// Takes a valid sample, and returns whether it is application-limited.
    #[inline(always)]
    pub(super) fn check_sample(&mut self, rs: &impl RateSample) -> bool {
        if likely(self.mark == Mark::None) {
            return rs.is_app_limited();
        }
        let marked = match self.mark {
            Mark::From => !before(rs.prior_delivered(), self.mark_delivered),
            Mark::Until if before(self.mark_delivered, rs.prior_delivered()) => {
                self.mark = Mark::None;
                false
            }
            _ => true,
        };
        marked || rs.is_app_limited()
    }

    /// Sending starts with nothing in flight. Returns whether that is a restart after idling,
    /// which it is if the flow is application-limited (`bbr_cwnd_event`).
    #[inline(always)]
    pub(super) fn check_idle_restart(&mut self, sk: &impl Socket) -> bool {
        let app_limited = match self.mark {
            Mark::From => true,
            Mark::Until if !before(self.mark_delivered, sk.delivered()) => true,
            _ => sk.is_app_limited(),
        };
        self.idle_restart |= app_limited;
        app_limited
    }

    /// A restart ends with the first delivery.
    #[inline(always)]
    pub(super) fn check_idle_restart_done(&mut self, rs: &impl RateSample) {
        if unlikely(self.idle_restart) && rs.delivered() > 0 {
            self.idle_restart = false;
        }
    }
}
