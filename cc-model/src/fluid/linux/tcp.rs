//! A TCP sender on fluid traffic. Its work is split over `input`, `recovery` and `output`.

use cc_common::INFINITE_SSTHRESH;
use cc_core::trace::FlowBin;

use super::{application::Application, recovery::Timer, state::State};
use crate::{
    fluid::{
        network::{Chunk, Network, Span},
        solver::{Observer, Owner},
    },
    tcp::Driver,
};

/// A handshake that takes longer is given up, so no RTT estimate starts above it.
const LONGEST_HANDSHAKE_S: f64 = 120.0;

/// The time over which a step's ACKs, or a timer, opened the window.
#[derive(Clone, Copy)]
pub(super) struct AckSpan {
    pub first_s: f64,
    pub last_s: f64,
    pub acks: u32,
}

pub(super) struct Tcp {
    pub flow: usize,
    pub sk: State,
    pub cc: Driver,
    pub application: Application,
    /// A packet whose ACK the receiver delays until the next arrives.
    pub delayed_ack: Option<Chunk>,
    pub rtt_deviation_s: f64,
    pub timer: Timer,
    is_established: bool,
    /// The sender's part of the present row, with packets in place of bytes.
    pub counts: FlowBin,
}

impl Tcp {
    pub(super) fn new(flow: usize, cc: Driver, application: Application) -> Self {
        Self {
            flow,
            sk: State::default(),
            cc,
            application,
            delayed_ack: None,
            rtt_deviation_s: 0.0,
            timer: Timer::default(),
            is_established: false,
            counts: FlowBin::default(),
        }
    }

    /// How many more packets the window allows.
    #[inline]
    pub(super) fn cwnd_quota(&self) -> u32 {
        self.cc.tcb.cwnd.saturating_sub(self.sk.board.in_flight)
    }

    /// Takes ACKs, runs timers and sends. Returns when it next has work, unless feedback comes
    /// first.
    #[inline]
    pub(super) fn step(&mut self, span: Span, network: &mut Network) -> f64 {
        if !self.is_established {
            self.establish(network);
        }
        let prior_quota = self.cwnd_quota();
        let mut ack_span = self.receive_acks(span, network);
        if self.timer.due_s() <= span.to_s {
            ack_span = Some(self.on_timer(span, network));
        }
        let send_s = self.send(span, prior_quota, ack_span, network);
        send_s.min(self.timer.due_s()).min(self.delayed_ack_s())
    }

    fn establish(&mut self, network: &Network) {
        let sk = &mut self.sk;
        sk.now_s = self.application.start_s;
        sk.srtt_s = network
            .handshake_s(self.flow, sk.now_s)
            .min(LONGEST_HANDSHAKE_S);
        (sk.min_rtt_s, self.rtt_deviation_s) = (sk.srtt_s, sk.srtt_s / 2.0);
        (sk.departure_s, sk.last_send_s) = (sk.now_s, sk.now_s);
        // The SYN counts as delivered.
        (sk.board.tx.delivered, sk.board.tx.delivered_s) = (1, sk.now_s);
        self.cc.init(sk);
        self.is_established = true;
    }

    pub(super) fn observe(&self, now_s: f64, observer: &mut dyn Observer) {
        let sk = &self.sk;
        let is_done = self.application.is_finished() && sk.board.in_flight == 0;
        if !self.is_established || is_done || now_s > self.application.stop_s {
            return;
        }
        let (state, own) = self.cc.state(sk, now_s, sk.srtt_s);
        let ssthresh = self.cc.tcb.ssthresh;
        let variables = [
            ("cwnd_pkt", state.cwnd_pkt),
            ("inflight_pkt", state.inflight_pkt),
            ("rtt_s", state.rtt_s),
            ("min_rtt_s", state.min_rtt_s),
            ("bandwidth_bps", state.bandwidth_bps),
            ("pacing_bps", state.pacing_bps),
            ("pacing_gain", state.pacing_gain),
            ("cwnd_gain", state.cwnd_gain),
            ("inflight_hi_pkt", state.inflight_hi_pkt),
            ("inflight_lo_pkt", state.inflight_lo_pkt),
            (
                "ssthresh_pkt",
                (ssthresh < INFINITE_SSTHRESH).then_some(ssthresh.into()),
            ),
        ];
        for (name, value) in variables {
            if let Some(value) = value.filter(|&value| value > 0.0) {
                observer.variable(Owner::Flow(self.flow), name, value);
            }
        }
        observer.observed_state(self.flow, state, &own);
    }
}
