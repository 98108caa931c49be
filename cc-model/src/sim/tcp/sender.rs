//! The sending end. Its work is split over `input`, `recovery`, `output` and `timer`.

use cc_core::trace::{Observation, StateRow};

use super::{
    output::CwndUsage,
    recovery::Episode,
    rtt::Rtt,
    state::{State, UPTIME_NS},
    timer::{Timer, Tlp},
};
use crate::{
    net::{NEVER, nanoseconds, seconds},
    sim::{
        Signals,
        application::Layout,
        host::{Host, Latency},
    },
    tcp::Driver,
};

pub(in crate::sim) struct Sender {
    pub(super) sk: State,
    pub(super) cc: Driver,
    pub(super) layout: Layout,
    pub(super) episode: Episode,
    pub(super) cwnd_usage: CwndUsage,
    pub(super) timer: Timer,
    /// The tail loss probe that awaits its ACK.
    pub(super) tlp: Option<Tlp>,
    /// The packets that the application has written.
    pub(super) written: u64,
    /// All transmissions so far.
    pub(super) transmitted: u64,
    /// When the pacing timer fires, on the scenario's clock.
    pub(super) resume_ns: u64,
    pub(super) uses_ecn: bool,
    /// The next new packet carries the CWR flag.
    pub(super) cwr_pending: bool,
    pub(super) latency: Latency,
}

impl Sender {
    /// The sender on a path whose base RTT is `rtt_s`.
    pub(in crate::sim) fn new(
        cc: Driver,
        layout: Layout,
        rtt_s: f64,
        uses_ecn: bool,
        signals: Signals,
        host: &mut Host,
    ) -> Self {
        let mut sk = State::default();
        sk.board.loss_log = (signals == Signals::Exact).then(Vec::new);
        Self {
            sk,
            cc,
            layout,
            episode: Episode::default(),
            cwnd_usage: CwndUsage::default(),
            timer: Timer::OFF,
            tlp: None,
            written: 0,
            transmitted: 0,
            resume_ns: NEVER,
            uses_ecn,
            cwr_pending: false,
            latency: host.latency(rtt_s),
        }
    }

    /// How many more packets the window allows.
    #[inline]
    pub(super) fn cwnd_quota(&self) -> u32 {
        self.cc.tcb.cwnd.saturating_sub(self.sk.board.in_flight())
    }

    /// The application has written `written` packets in all.
    pub(in crate::sim) fn on_write(&mut self, host: &mut Host, written: u64) {
        self.sk.tick(host.now_ns);
        let board = &self.sk.board;
        if board.nxt() == self.written
            && self.cwnd_quota() > 0
            && board.lost_out <= board.retrans_out
        {
            self.sk.deliveries.mark_app_limited(board.in_flight());
        }
        self.written = written;
        self.send_new(host);
    }

    /// Starts the algorithm, after a handshake that took `rtt_s`.
    pub(in crate::sim) fn establish(&mut self, host: &Host, rtt_s: f64) {
        self.sk.tick(host.now_ns);
        let rtt_us = (nanoseconds(rtt_s) + self.latency.draw_ns()) / 1000;
        self.sk.rtt = Rtt::new(self.sk.now_us, rtt_us);
        // The SYN counts as delivered.
        self.sk.deliveries.count = 1;
        self.sk.deliveries.restart(self.sk.now_us);
        self.sk.last_send_jiffies = self.sk.jiffies;
        self.cc.init(&self.sk);
    }

    #[inline]
    pub(in crate::sim) fn next_ns(&self) -> u64 {
        self.resume_ns.min(self.timer.due_ns)
    }

    pub(in crate::sim) fn on_timer(&mut self, host: &mut Host) {
        if self.next_ns() > host.now_ns {
            return;
        }
        self.sk.tick(host.now_ns);
        if self.resume_ns <= host.now_ns {
            self.resume_ns = NEVER;
            self.retransmit_lost(host);
            self.send_new(host);
        }
        if self.timer.due_ns <= host.now_ns {
            self.on_timeout(host);
        }
    }

    pub(in crate::sim) fn assign(&mut self, payload_bytes_per_s: u64) {
        self.cc.tcb.assigned_rate = payload_bytes_per_s;
    }

    /// The packets sent at least once.
    pub(in crate::sim) fn sent(&self) -> u64 {
        self.sk.board.nxt()
    }

    pub(in crate::sim) fn cwnd(&self) -> u32 {
        self.cc.tcb.cwnd
    }

    /// The smoothed RTT.
    pub(in crate::sim) fn rtt_s(&self) -> f64 {
        self.sk.rtt.smoothed_us() as f64 * 1e-6
    }

    pub(in crate::sim) fn state(&self) -> (StateRow, Observation) {
        let time_s = seconds(self.sk.now_ns - UPTIME_NS);
        self.cc.state(&self.sk, time_s, self.rtt_s())
    }
}
