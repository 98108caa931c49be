//! The changes between Open, Disorder, CWR, Recovery and Loss. Each names its function in Linux.

use cc_common::{CaState, Event, INFINITE_SSTHRESH};

use super::{
    driver::{Driver, Flight},
    prr::Prr,
};

impl Driver {
    /// Goes to Open, or to Disorder while there are holes (`tcp_try_keep_open`). Returns whether
    /// that changed the state.
    pub(crate) fn try_keep_open(&mut self, flight: &impl Flight, has_holes: bool) -> bool {
        let state = if has_holes {
            CaState::Disorder
        } else {
            CaState::Open
        };
        let changes = state != self.tcb.ca_state;
        if changes {
            flight.publish(&mut self.tcb);
            self.set_state(state);
        }
        changes
    }

    /// An ACK has the ECE flag. The congestion is real, so no reduction may be undone.
    pub(crate) fn on_ece(&mut self) {
        self.prior_ssthresh = None;
    }

    /// Reduces the window without a loss to repair (`tcp_enter_cwr`).
    pub(crate) fn enter_cwr(&mut self, flight: &impl Flight) {
        flight.publish(&mut self.tcb);
        self.prior_ssthresh = None;
        self.init_cwnd_reduction();
        self.set_state(CaState::Cwr);
    }

    /// Begins fast recovery (`tcp_enter_recovery`). Returns whether a new reduction began; one
    /// that CWR began goes on.
    pub(crate) fn enter_recovery(&mut self, flight: &impl Flight, is_ece: bool) -> bool {
        flight.publish(&mut self.tcb);
        let is_new = !self.in_cwnd_reduction();
        self.prior_ssthresh = (is_new && !is_ece).then(|| self.current_ssthresh());
        if is_new {
            self.init_cwnd_reduction();
        }
        self.set_state(CaState::Recovery);
        is_new
    }

    /// RACK's reordering timer has marked packets lost (`tcp_rack_reo_timeout`). Returns whether
    /// a new reduction began.
    pub(crate) fn on_reordering_timeout(&mut self, flight: &impl Flight) -> bool {
        if self.tcb.ca_state == CaState::Recovery {
            return false;
        }
        let is_new = self.enter_recovery(flight, false);
        if !self.hooks.cong_control {
            self.tcb.cwnd = self.prr.cwnd(&self.tcb, 1, self.tcb.in_flight, false);
        }
        is_new
    }

    /// The retransmission timer has fired, and the engine has marked the losses
    /// (`tcp_enter_loss`).
    ///
    /// `is_recovered`: all that was outstanding when the last reduction began is acknowledged.
    /// `is_backoff`: nothing has been acknowledged since the last timeout.
    pub(crate) fn enter_loss(
        &mut self,
        flight: &impl Flight,
        is_recovered: bool,
        is_backoff: bool,
    ) {
        flight.publish(&mut self.tcb);
        let is_new_congestion = match self.tcb.ca_state {
            CaState::Open | CaState::Disorder => true,
            CaState::Cwr | CaState::Recovery => is_recovered,
            CaState::Loss => is_recovered || !is_backoff,
        };
        if is_new_congestion {
            self.prior_ssthresh = Some(self.current_ssthresh());
            self.lower_ssthresh();
            self.cwnd_event(Event::Timeout);
        }
        self.tcb.cwnd = self.tcb.in_flight + 1;
        self.tcb.cwnd_count = 0;
        self.set_state(CaState::Loss);
    }

    /// Goes to Open, since all that was outstanding on entering CWR, Recovery or Loss is
    /// acknowledged. The order differs by state in `tcp_fastretrans_alert` too.
    pub(crate) fn complete_recovery(&mut self, flight: &impl Flight) {
        flight.publish(&mut self.tcb);
        let state = self.tcb.ca_state;
        if state == CaState::Cwr {
            self.end_cwnd_reduction();
        }
        self.set_state(CaState::Open);
        if state == CaState::Recovery {
            self.end_cwnd_reduction();
        }
    }

    /// Goes to Open after a spurious timeout (`tcp_try_undo_loss`). Returns whether the window
    /// was restored.
    pub(crate) fn undo_loss(&mut self, flight: &impl Flight) -> bool {
        flight.publish(&mut self.tcb);
        let prior_ssthresh = self.prior_ssthresh.take();
        if let Some(ssthresh) = prior_ssthresh {
            self.tcb.cwnd = self.algorithm.undo_cwnd(&mut self.tcb);
            self.tcb.ssthresh = self.tcb.ssthresh.max(ssthresh);
        }
        self.set_state(CaState::Open);
        prior_ssthresh.is_some()
    }

    /// The threshold to remember: outside a reduction, at least three quarters of the window
    /// (`tcp_current_ssthresh`).
    pub(crate) fn current_ssthresh(&self) -> u32 {
        let tcb = &self.tcb;
        if self.in_cwnd_reduction() {
            tcb.ssthresh
        } else {
            tcb.ssthresh.max(tcb.cwnd / 2 + tcb.cwnd / 4)
        }
    }

    fn init_cwnd_reduction(&mut self) {
        self.prr = Prr::default();
        self.tcb.cwnd_count = 0;
        self.lower_ssthresh();
    }

    fn lower_ssthresh(&mut self) {
        self.tcb.prior_cwnd = self.tcb.cwnd;
        self.tcb.ssthresh = self.algorithm.ssthresh(&mut self.tcb);
    }

    fn end_cwnd_reduction(&mut self) {
        if !self.hooks.cong_control && self.tcb.ssthresh < INFINITE_SSTHRESH {
            self.tcb.cwnd = self.tcb.ssthresh;
        }
    }

    /// The hook sees the old state. It runs even if the new one is the same (`tcp_set_ca_state`).
    fn set_state(&mut self, state: CaState) {
        if self.hooks.set_state {
            self.algorithm.set_state(&mut self.tcb, state);
        }
        self.tcb.ca_state = state;
    }
}
