//! BBRv1, as in Linux, with room for a [`Variant`] to change the gain cycle.
//!
//! The model is the highest delivery rate of the last ten rounds and the lowest RTT of the last
//! ten seconds. Every ACK updates the model, then sets the pacing rate, then sets the window.
//!
//! ```text
//!                                  ProbeBW: eight phases of about one min_rtt each
//!                               +--------------------------------------------------+
//!   Startup ------> Drain ----> |  Up ---> Down ---> Cruise, six times ---> Up ... |
//!    2.885         1/2.885      |  5/4     3/4       1                             |
//!      ^                        +--------------------------------------------------+
//!      |                                                 ^
//!      +------------------- ProbeRTT --------------------+
//!                    from any mode; 4 packets
//! ```
//!
//! The figures are the pacing gains. Startup ends after three rounds in which the bandwidth grew
//! by less than a quarter, and Drain when the flight is down to the BDP. ProbeBW starts at a random
//! phase. Its probe finds any bandwidth that has become free, and the max filter keeps that rate
//! until the next probe.
//!
//! Loss is no part of the model. It only cuts the window while TCP recovers, ends a probe early,
//! and may reveal a policer, whose rate then replaces the estimate for a while. That is why BBRv1
//! keeps its rate under random loss, and why it overruns shallow buffers.
//!
//! # Reading order
//!
//! 1. This file: the state, the hooks, and the steps that an ACK goes through.
//! 2. [`mode`]: the modes, their gains and every change between them.
//! 3. [`cycle`]: ProbeBW's gain cycle, and what a variant may replace.
//! 4. [`model`] and [`cwnd`]: from the BDP to the window.
//! 5. [`lt_bw`]: the second bandwidth estimate, that of a policer.

mod cwnd;
mod cycle;
mod lt_bw;
mod mode;
mod model;
pub(crate) mod params;

use self::{
    cwnd::Recovery,
    lt_bw::{LtBw, Signal},
    mode::Mode,
    params::{BW_WINDOW_ROUNDS, POLICER},
};
pub use self::{
    cycle::{Cycle, CyclePhase, Variant},
    model::Model,
};
use super::{
    aggregation::{AckEpoch, ExtraAcked},
    app_limited::AppLimited,
    bandwidth::Bandwidth,
    full_bw::FullBw,
    is_valid,
    min_rtt::MinRtt,
    pacing,
    params::{EXTRA_ACKED_WIN_RTTS, MIN_RTT_WINDOW},
    prior_cwnd::PriorCwnd,
    probe_rtt,
    round::Round,
};
use crate::{
    CaState, CongestionControl, Event, GAIN_UNIT, Hooks, INFINITE_SSTHRESH, RateSample, Snapshot,
    Socket,
    catalog::Info,
    hint::{likely, unlikely},
    kit::MaxByRounds,
    observe::{Readings, Variable},
    snapshot::or_zero,
};

/// The state of a BBRv1 flow that follows the rules of `V`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bbr<V> {
    /// Where the state machine is. Only [`Self::enter`] changes it.
    mode: Mode,
    /// The current round trip.
    round: Round,
    /// The highest delivery rate of the last few rounds.
    max_bw: MaxByRounds<Bandwidth>,
    /// The lowest recent RTT. ProbeRTT starts when it expires.
    min_rtt: MinRtt,
    /// How far the ACKs are ahead of the bandwidth now.
    ack_epoch: AckEpoch,
    /// The most that they have lately been ahead.
    extra_acked: ExtraAcked,
    /// Whether Startup has filled the pipe.
    full_bw: FullBw,
    /// The long-term bandwidth, which is in use while a policer seems to limit the flow.
    lt_bw: LtBw,
    /// How far TCP's loss recovery has come.
    recovery: Recovery,
    /// The place in ProbeBW's gain cycle.
    cycle: Cycle,
    /// Which samples to distrust, and whether the flow is restarting after idling.
    app_limited: AppLimited,
    /// How far ProbeRTT has come, while it runs.
    probe_rtt_stage: probe_rtt::Stage,
    /// The window to restore after recovery or ProbeRTT.
    prior_cwnd: PriorCwnd,
    /// The gain that the last ACK set, by which the next one judges the phase.
    pacing_gain: u16,
    /// The variant's own state, if it has any.
    variant: V,
}

impl<V: Variant> CongestionControl for Bbr<V> {
    const INFO: &'static Info = super::extending(V::INFO, &params::PARAMS);
    const VARIABLES: &'static [Variable] = V::VARIABLES;
    const HOOKS: Hooks = super::HOOKS;

    /// `bbr_init`.
    #[inline(always)]
    fn init(&mut self, sk: &mut impl Socket) {
        *self = Self {
            min_rtt: MinRtt::new(sk),
            ..Self::default()
        };
        self.enter(Mode::Startup);
        self.round.restart(sk);
        self.ack_epoch.restart(sk.now_us());
        sk.set_ssthresh(INFINITE_SSTHRESH);
        pacing::init_rate(sk);
        sk.enable_pacing();
    }

    /// `bbr_main`.
    #[inline(always)]
    fn cong_control(&mut self, sk: &mut impl Socket, rs: &impl RateSample) {
        if unlikely(self.mode == Mode::Handshake) {
            return;
        }
        let round_start = likely(is_valid(rs)) && self.update_model(sk, rs);
        self.update_mode(sk, rs);
        self.update_min_rtt(sk, rs, round_start);

        let gains = self.gains(sk);
        self.pacing_gain = gains.pacing as u16;
        pacing::set_rate(sk, self.bw(), gains.pacing, &self.full_bw);
        self.set_cwnd(sk, rs, gains.cwnd);
    }

    /// BBR has no use for the threshold. It only saves the window (`bbr_ssthresh`).
    #[inline(always)]
    fn ssthresh(&mut self, sk: &mut impl Socket) -> u32 {
        let recovering = self.recovery.prev_ca_state >= CaState::Recovery;
        let already_cut = recovering || self.mode == Mode::ProbeRtt;
        self.prior_cwnd.save(sk, already_cut);
        sk.ssthresh()
    }

    /// A needless slowdown is no evidence of a full pipe or of a policer (`bbr_undo_cwnd`).
    #[inline(always)]
    fn undo_cwnd(&mut self, sk: &mut impl Socket) -> u32 {
        self.full_bw.restart_from(Bandwidth::ZERO);
        self.lt_bw.reset();
        sk.cwnd()
    }

    /// A timeout counts as a round that ends in a loss (`bbr_set_state`).
    #[inline(always)]
    fn set_state(&mut self, sk: &mut impl Socket, new: CaState) {
        if new == CaState::Loss {
            self.recovery.prev_ca_state = CaState::Loss;
            self.full_bw.restart_from(Bandwidth::ZERO);
            self.update_lt_bw(sk, Signal::TIMEOUT);
        }
    }

    /// Restarts after idling (`bbr_cwnd_event`).
    #[inline(always)]
    fn cwnd_event(&mut self, sk: &mut impl Socket, event: Event) {
        if event != Event::TxStart || !self.app_limited.check_idle_restart(sk) {
            return;
        }
        self.ack_epoch.restart(sk.now_us());
        if self.mode == Mode::ProbeBw {
            pacing::set_idle_restart_rate(sk, self.bw());
        } else {
            probe_rtt::check_done(self, sk);
        }
    }

    #[inline(always)]
    fn min_tso_segs(&self, sk: &impl Socket) -> u32 {
        pacing::min_tso_segs(sk)
    }

    #[inline(always)]
    fn snapshot(&self, sk: &impl Socket) -> Snapshot {
        let phase = self.phase();
        let gains = self.gains(sk);
        Snapshot {
            phase,
            bandwidth: self.bw().bytes_per_s(sk.mss()),
            min_rtt_us: or_zero(self.min_rtt.us),
            pacing_gain: gains.pacing,
            cwnd_gain: gains.cwnd,
            ..Snapshot::default()
        }
    }

    #[inline(always)]
    fn observe(&self, sk: &impl Socket, readings: &mut Readings) {
        self.variant.observe(sk, &self.model(sk), readings);
    }
}

impl<V: Variant> Bbr<V> {
    /// Feeds a valid sample to the estimators, and returns whether it starts a round
    /// (`bbr_update_bw`, `bbr_update_ack_aggregation` and `bbr_check_full_bw_reached`).
    #[inline(always)]
    fn update_model(&mut self, sk: &mut impl Socket, rs: &impl RateSample) -> bool {
        let app_limited = self.app_limited.check_sample(rs);
        let round_start = self.update_round(sk, rs);
        let signal = Signal {
            round_start,
            loss: rs.losses() > 0,
            app_limited,
        };
        self.update_lt_bw(sk, signal);
        self.update_max_bw(sk, rs, app_limited);
        self.update_ack_aggregation(sk, rs, round_start);
        if unlikely(round_start) && !app_limited && !self.full_bw.reached {
            self.full_bw.update(sk, self.max_bw.or_zero(), round_start);
        }
        round_start
    }

    /// Returns whether `rs` starts a round.
    #[inline(always)]
    fn update_round(&mut self, sk: &impl Socket, rs: &impl RateSample) -> bool {
        let round_start = self.round.update_valid(sk, rs);
        if unlikely(round_start) {
            self.max_bw.next_round();
            self.variant.next_round(sk, rs);
            self.recovery.packet_conservation = false;
        }
        round_start
    }

    /// Looks for a policer, or counts the rounds until it may be gone (`bbr_lt_bw_sampling`).
    #[inline(always)]
    fn update_lt_bw(&mut self, sk: &mut impl Socket, signal: Signal) {
        if unlikely(self.lt_bw.is_in_use()) {
            if signal.round_start && self.mode == Mode::ProbeBw && self.lt_bw.check_expired() {
                self.enter_probe_bw(sk);
            }
        } else if sk.param(POLICER) != 0 && self.lt_bw.sample(sk, signal) {
            self.pacing_gain = GAIN_UNIT as u16;
        }
    }

    /// An application-limited sample understates the path, so it may only raise the estimate.
    #[inline(always)]
    fn update_max_bw(&mut self, sk: &impl Socket, rs: &impl RateSample, app_limited: bool) {
        let bw = Bandwidth::floor(rs.delivered() as u32, rs.interval_us() as u64);
        if !app_limited || bw >= self.max_bw.or_zero() {
            self.max_bw.update(bw, sk.param(BW_WINDOW_ROUNDS));
        }
    }

    #[inline(always)]
    fn update_ack_aggregation(
        &mut self,
        sk: &impl Socket,
        rs: &impl RateSample,
        round_start: bool,
    ) {
        if rs.acked_sacked() == 0 {
            return;
        }
        if unlikely(round_start) {
            self.extra_acked.next_round(sk.param(EXTRA_ACKED_WIN_RTTS));
        }
        let extra_acked = self.ack_epoch.update(sk, self.bw(), rs.acked_sacked());
        self.extra_acked.update(sk, extra_acked);
    }

    /// Tracks the lowest RTT, and runs ProbeRTT when it expires (`bbr_update_min_rtt`).
    #[inline(always)]
    fn update_min_rtt(&mut self, sk: &mut impl Socket, rs: &impl RateSample, round_start: bool) {
        let window_us = probe_rtt::interval_us(sk, sk.param(MIN_RTT_WINDOW), self.min_rtt.us);
        let expired = self.min_rtt.is_older_than(sk, window_us);
        self.min_rtt.update(sk, rs, expired);
        probe_rtt::update(self, sk, rs, expired, round_start);
    }

    /// The bandwidth in use: a policer's, or else the highest recent one (`bbr_bw`).
    #[inline(always)]
    fn bw(&self) -> Bandwidth {
        self.lt_bw.get_or(self.max_bw.or_zero())
    }

    #[inline(always)]
    fn model(&self, sk: &impl Socket) -> Model {
        Model {
            max_bw: self.max_bw.or_zero(),
            bw: self.bw(),
            rtt_us: self.variant.path_rtt_us(sk, self.min_rtt.us),
            pacing_gain: self.pacing_gain.into(),
            probing: self.mode == Mode::ProbeBw && V::phase(self.cycle.idx) == CyclePhase::Up,
        }
    }
}
