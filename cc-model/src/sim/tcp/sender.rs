//! The sending end. Its work is split over `input`, `recovery`, `output` and `timer`.

use cc_common::{GAIN_UNIT, Hooks, algorithms::Any};
use cc_core::{algorithm::Algorithm, trace::StateRow};

use super::{
    output::Usage,
    recovery::Episode,
    rtt::Rtt,
    socket::{State, UPTIME_NS},
    timer::{Probe, Timer},
};
use crate::{
    net::{NEVER, nanoseconds, seconds},
    sim::{
        Signals,
        application::Layout,
        host::{Host, Latency},
    },
};

pub(in crate::sim) struct Sender {
    pub(super) sk: State,
    pub(super) cca: Any,
    pub(super) hooks: Hooks,
    pub(super) layout: Layout,
    pub(super) episode: Episode,
    pub(super) usage: Usage,
    pub(super) timer: Timer,
    /// The tail loss probe that awaits its ACK.
    pub(super) probe: Option<Probe>,
    /// The packets that the application has written.
    pub(super) written: u64,
    /// All transmissions so far.
    pub(super) transmitted: u64,
    /// When the pacing timer fires, on the scenario's clock.
    pub(super) resume_ns: u64,
    pub(super) uses_ecn: bool,
    /// The next new packet carries the CWR flag.
    pub(super) announces_reduction: bool,
    pub(super) latency: Latency,
}

impl Sender {
    /// The sender on a path whose base RTT is `rtt_s`; `None` if the algorithm cannot be simulated.
    pub(in crate::sim) fn new(
        algorithm: &Algorithm,
        layout: Layout,
        rtt_s: f64,
        uses_ecn: bool,
        signals: Signals,
        host: &mut Host,
    ) -> Option<Self> {
        let cca = algorithm.built_in_state()?;
        let mut sk = State::new(*algorithm.values(), layout.mss, host.fork_rng());
        sk.board.loss_log = (signals == Signals::Exact).then(Vec::new);
        Some(Self {
            sk,
            hooks: cca.hooks(),
            cca,
            layout,
            episode: Episode::default(),
            usage: Usage::default(),
            timer: Timer::OFF,
            probe: None,
            written: 0,
            transmitted: 0,
            resume_ns: NEVER,
            uses_ecn,
            announces_reduction: false,
            latency: host.latency(rtt_s),
        })
    }

    /// The application has written `written` packets in all.
    pub(in crate::sim) fn on_write(&mut self, host: &mut Host, written: u64) {
        self.sk.tick(host.now_ns);
        let board = &self.sk.board;
        if board.nxt() == self.written && self.sk.room() > 0 && board.lost_out <= board.resent_out {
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
        self.sk.last_send_ns = self.sk.now_ns;
        self.follow_window_with_pacing_rate();
        self.cca.init(&mut self.sk);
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
            self.repair(host);
            self.send_new(host);
        }
        if self.timer.due_ns <= host.now_ns {
            self.on_timeout(host);
        }
    }

    pub(in crate::sim) fn assign(&mut self, payload_bytes_per_s: u64) {
        self.sk.assigned_rate = Some(payload_bytes_per_s).filter(|&rate| rate > 0);
    }

    /// The packets sent at least once.
    pub(in crate::sim) fn sent(&self) -> u64 {
        self.sk.board.nxt()
    }

    pub(in crate::sim) fn cwnd(&self) -> u32 {
        self.sk.cwnd
    }

    /// The smoothed RTT.
    pub(in crate::sim) fn rtt_s(&self) -> f64 {
        self.sk.rtt.smoothed_us() as f64 * 1e-6
    }

    pub(in crate::sim) fn state(&self) -> StateRow {
        let (sk, view) = (&self.sk, self.cca.snapshot(&self.sk));
        let known = |value: u32, unit: f64| (value > 0).then(|| f64::from(value) / unit);
        StateRow {
            time_s: seconds(sk.now_ns - UPTIME_NS),
            phase: Some(view.phase.name().into()),
            bandwidth_bps: (view.bandwidth > 0).then_some(8.0 * view.bandwidth as f64),
            min_rtt_s: known(view.min_rtt_us, 1e6),
            rtt_s: Some(self.rtt_s()),
            pacing_gain: known(view.pacing_gain, f64::from(GAIN_UNIT)),
            cwnd_gain: known(view.cwnd_gain, f64::from(GAIN_UNIT)),
            cwnd_pkt: Some(f64::from(sk.cwnd)),
            pacing_bps: sk.is_paced.then_some(8.0 * sk.pacing_rate as f64),
            inflight_pkt: Some(f64::from(sk.board.in_flight())),
            inflight_hi_pkt: known(view.inflight_hi, 1.0),
            inflight_lo_pkt: known(view.inflight_lo, 1.0),
            delivered_pkt: Some(f64::from(sk.deliveries.count)),
            lost_pkt: Some(f64::from(sk.board.lost)),
        }
    }
}
