//! A TCP sender on fluid traffic. Its work is split over `feedback`, `recovery` and `output`.

use cc_common::{GAIN_UNIT, Hooks, INFINITE_SSTHRESH, algorithms::Any};
use cc_core::{
    algorithm::Algorithm,
    trace::{FlowBin, StateRow},
};
use fastrand::Rng;

use super::{
    application::Application,
    recovery::{Reduction, Timer},
    socket::Connection,
};
use crate::fluid::{
    network::{Network, Parcel, Span},
    solver::{Observer, Owner},
};

/// A handshake that takes longer is given up, so no RTT estimate starts above it.
const LONGEST_HANDSHAKE_S: f64 = 120.0;

pub struct Tcp {
    pub flow: usize,
    pub sk: Connection,
    pub algorithm: Any,
    pub hooks: Hooks,
    pub application: Application,
    /// A packet whose ACK the receiver delays until the next arrives.
    pub unacknowledged: Option<Parcel>,
    pub rtt_deviation_s: f64,
    pub reduction: Reduction,
    pub timer: Timer,
    /// The socket's `is_cwnd_limited` holds until this many transmissions are resolved.
    pub usage_end: u64,
    is_open: bool,
    /// The sender's part of the present row, with packets in place of bytes.
    pub counts: FlowBin,
}

impl Tcp {
    pub fn new(
        flow: usize,
        algorithm: &Algorithm,
        mss: u32,
        application: Application,
        rng: Rng,
    ) -> Option<Self> {
        let state = algorithm.built_in_state()?;
        Some(Self {
            flow,
            sk: Connection::new(*algorithm.values(), mss, rng),
            hooks: state.hooks(),
            algorithm: state,
            application,
            unacknowledged: None,
            rtt_deviation_s: 0.0,
            reduction: Reduction::default(),
            timer: Timer::default(),
            usage_end: 0,
            is_open: false,
            counts: FlowBin::default(),
        })
    }

    /// Hears, times out and sends. Returns when there is next work, unless news comes first.
    #[inline]
    pub fn step(&mut self, span: Span, network: &mut Network) -> f64 {
        if !self.is_open {
            self.open(network);
        }
        let room_before = self.sk.room();
        let mut opening = self.hear(span, network);
        if self.timer.due_s() <= span.to_s {
            opening = Some(self.time_out(span, network));
        }
        let send_s = self.send(span, room_before, opening, network);
        send_s.min(self.timer.due_s()).min(self.delayed_ack_s())
    }

    fn open(&mut self, network: &Network) {
        let sk = &mut self.sk;
        sk.now_s = self.application.start_s;
        sk.srtt_s = network
            .handshake_s(self.flow, sk.now_s)
            .min(LONGEST_HANDSHAKE_S);
        (sk.min_rtt_s, self.rtt_deviation_s) = (sk.srtt_s, sk.srtt_s / 2.0);
        (sk.departure_s, sk.last_send_s) = (sk.now_s, sk.now_s);
        // The SYN counts as delivered.
        (sk.ledger.stamp.delivered, sk.ledger.stamp.delivered_s) = (1, sk.now_s);
        self.pace_by_window();
        self.algorithm.init(&mut self.sk);
        self.is_open = true;
    }

    pub fn observe(&self, now_s: f64, observer: &mut dyn Observer) {
        let sk = &self.sk;
        let is_done = self.application.is_spent() && sk.ledger.in_flight == 0;
        if !self.is_open || is_done || now_s > self.application.stop_s {
            return;
        }
        let view = self.algorithm.snapshot(sk);
        let mut variable = |name, value: f64| {
            if value > 0.0 {
                observer.variable(Owner::Flow(self.flow), name, value);
            }
            Some(value).filter(|&value| value > 0.0)
        };
        let gain = |scaled: u32| f64::from(scaled) / f64::from(GAIN_UNIT);
        let pacing_bps = f64::from(sk.is_paced) * 8.0 * sk.pacing_rate as f64;
        let state = StateRow {
            time_s: now_s,
            phase: Some(view.phase.name().into()),
            cwnd_pkt: variable("cwnd_pkt", sk.cwnd.into()),
            inflight_pkt: variable("inflight_pkt", sk.ledger.in_flight.into()).or(Some(0.0)),
            rtt_s: variable("rtt_s", sk.srtt_s),
            min_rtt_s: variable("min_rtt_s", f64::from(view.min_rtt_us) / 1e6),
            bandwidth_bps: variable("bandwidth_bps", 8.0 * view.bandwidth as f64),
            pacing_bps: variable("pacing_bps", pacing_bps),
            pacing_gain: variable("pacing_gain", gain(view.pacing_gain)),
            cwnd_gain: variable("cwnd_gain", gain(view.cwnd_gain)),
            inflight_hi_pkt: variable("inflight_hi_pkt", view.inflight_hi.into()),
            inflight_lo_pkt: variable("inflight_lo_pkt", view.inflight_lo.into()),
            delivered_pkt: Some(sk.ledger.stamp.delivered.into()),
            lost_pkt: Some(sk.ledger.lost.into()),
        };
        if sk.ssthresh < INFINITE_SSTHRESH {
            variable("ssthresh_pkt", sk.ssthresh.into());
        }
        observer.state(self.flow, state);
    }
}
