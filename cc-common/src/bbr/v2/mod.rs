//! BBRv2 and BBRv3: BBR with bounds that loss sets, and probes spaced to suit Reno.
//!
//! BBRv1 keeps up to two BDPs in flight whatever that costs in loss. These versions add two kinds
//! of bound to its model.
//!
//! - `inflight_hi` is the long-term bound: the largest flight that a probe found safe. A probe
//!   that loses more than 2% of its flight sets it, and later probes raise it again.
//! - `bw_lo` and `inflight_lo` are the short-term bounds. Between probes, each round with loss
//!   cuts them to 0.7 of what they were. The next probe lifts them.
//!
//! ```text
//! bw   = min(max_bw, bw_lo)
//! cwnd = min(cwnd_gain * bw * min_rtt + extra_acked, inflight_hi, inflight_lo)
//! ```
//!
//! A probe may cost every flow at the bottleneck a loss, so ProbeBW waits between probes for about
//! as long as Reno needs to recover from one. Meanwhile it stays 15% below `inflight_hi`, which
//! leaves other flows room to grow.
//!
//! ```text
//!   Startup
//!      | bw stops growing, or loss is too high
//!      v
//!    Drain
//!      | the queue is gone
//!      v        the queue is gone           time to probe            a round
//!    Down -----------------------> Cruise ----------------> Refill ----------> Up
//!     ^ |                            ^                        ^                 |
//!     | +----------------------------|------------------------+                 |
//!     |         time to probe        |                                          |
//!     +------------------------------|------------------------------------------+
//!                                    |      the pipe is full, or loss is too high
//!   any mode ----------------> ProbeRTT ---> Startup, if that was not done
//!           no lower RTT for 5 s
//! ```
//!
//! Down, Cruise, Refill and Up are the phases of ProbeBW. [`Version`] lists the rules in which
//! BBRv2 and other variants differ from BBRv3. Neither responds to ECN here.
//!
//! # Reading order
//!
//! 1. This file: the state, the hooks, and the steps that an ACK goes through.
//! 2. [`mode`]: the modes and their gains, and the one place where the mode changes.
//!    [`mode_state`] holds what a mode counts and times.
//! 3. [`model`], [`upper_bounds`] and [`lower_bounds`]: what an ACK teaches about the path.
//! 4. [`startup`], [`drain`], [`probe_bw`] and [`probe_rtt`]: how each mode starts and ends.
//! 5. [`cwnd`]: from the model to the window.
//! 6. [`recovery`]: packets marked lost, timeouts and undo.
//! 7. [`loss`] and [`journal`]: how the loss rate of a flight is found on a stock kernel. An ACK
//!    without recent loss needs only the socket's private area, and never opens the journal.

mod cwnd;
mod drain;
mod journal;
mod loss;
mod lower_bounds;
mod mode;
mod mode_state;
mod model;
pub(crate) mod params;
mod probe_bw;
mod probe_rtt;
mod recovery;
mod startup;
mod upper_bounds;
mod version;

use core::marker::PhantomData;

pub use self::version::{Model, Version};
use self::{
    loss::{Flight, Losses},
    lower_bounds::LowerBounds,
    mode::Mode,
    mode_state::ModeState,
    upper_bounds::UpperBounds,
};
use super::{
    aggregation::{AckEpoch, ExtraAcked},
    app_limited::AppLimited,
    bandwidth::Bandwidth,
    full_bw::FullBw,
    min_rtt::MinRtt,
    pacing,
    prior_cwnd::PriorCwnd,
    round::Round,
};
use crate::{
    CaState, CongestionControl, Event, Hooks, INFINITE_SSTHRESH, RateSample, Snapshot, Socket,
    catalog::Info,
    hint::{likely, unlikely},
    observe::{Readings, Variable},
    snapshot::or_zero,
};

/// The value of a bound on packets that is not in force.
const UNBOUNDED: u32 = u32::MAX;
/// The smallest burst that TCP sends unless told otherwise (`tcp_min_tso_segs`).
const DEFAULT_MIN_TSO_SEGS: u32 = 2;

/// The state of a flow that follows the rules of `V`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bbr<V> {
    /// Where the state machine is. Only [`Self::enter`] changes it.
    mode: Mode,
    /// The clock and the count of that mode.
    mode_state: ModeState,
    /// The current round trip.
    round: Round,
    /// The lowest RTT over `min_rtt_window`, which gives the BDP.
    min_rtt: MinRtt,
    /// The lowest RTT over the shorter `probe_rtt_interval`. ProbeRTT starts when it expires.
    probe_rtt_min: MinRtt,
    /// `max_bw` and `inflight_hi`, and how the last probe went.
    upper: UpperBounds,
    /// `bw_lo` and `inflight_lo`, and what the latest round delivered.
    lower: LowerBounds,
    /// Which losses have been seen, and whether this round had any.
    losses: Losses,
    /// How far the ACKs are ahead of the bandwidth now.
    ack_epoch: AckEpoch,
    /// The most that they have lately been ahead.
    extra_acked: ExtraAcked,
    /// Whether Startup has filled the pipe, and in BBRv3 whether this probe has.
    full_bw: FullBw,
    /// Which samples to distrust, and whether the flow is restarting after idling.
    app_limited: AppLimited,
    /// The window to restore after a timeout, an undo or ProbeRTT.
    prior_cwnd: PriorCwnd,
    /// The rules, which take no room.
    version: PhantomData<V>,
}

/// What the steps of `cong_control` learn from one ACK, and pass on to the later ones.
#[derive(Default)]
struct Ack {
    /// Whether the sample measured a delivery rate.
    valid: bool,
    /// The delivery rate, or 0 if the sample is not valid.
    bw: Bandwidth,
    /// The flight that the acknowledged packet was sent in.
    flight: Flight,
    /// Whether the application or ProbeRTT limited that flight.
    app_limited: bool,
    /// Whether the ACK starts a round.
    round_start: bool,
    /// Whether it starts a round of the lower bounds, which keep their own.
    loss_round_start: bool,
}

impl<V: Version> CongestionControl for Bbr<V> {
    const INFO: &'static Info = super::extending(V::INFO, &params::PARAMS);
    const VARIABLES: &'static [Variable] = V::VARIABLES;
    const HOOKS: Hooks = Hooks {
        min_tso_segs: V::OVERRIDES_MIN_TSO_SEGS,
        ..super::HOOKS
    };

    /// `bbr_init`; section 5.2.1 of the draft.
    #[inline(always)]
    fn init(&mut self, sk: &mut impl Socket) {
        *self = Self {
            min_rtt: MinRtt::new(sk),
            probe_rtt_min: MinRtt::new(sk),
            losses: Losses::new(sk),
            prior_cwnd: PriorCwnd(sk.prior_cwnd()),
            ..Self::default()
        };
        self.enter_startup();
        self.upper.inflight_hi = UNBOUNDED;
        self.lower.reset();
        self.lower.loss_round.restart(sk);
        self.round.restart(sk);
        self.ack_epoch.restart(sk.now_us());
        sk.set_ssthresh(INFINITE_SSTHRESH);
        pacing::init_rate(sk);
        sk.enable_pacing();
    }

    /// `bbr_main`; section 5.2.3 of the draft.
    #[inline(always)]
    fn cong_control(&mut self, sk: &mut impl Socket, rs: &impl RateSample) {
        if unlikely(self.mode == Mode::Handshake) {
            return;
        }
        let mut ack = self.update_losses(sk, rs);
        if likely(ack.valid) {
            self.update_model(sk, rs, &mut ack);
        }
        self.update_mode(sk, rs, &ack);
        self.update_min_rtt(sk, rs, &ack);

        let gains = self.gains(sk);
        pacing::set_rate(sk, self.bw(), gains.pacing, &self.full_bw);
        self.set_cwnd(sk, rs, gains.cwnd);
        self.advance_latest_delivery_signals(rs, &ack);
    }

    /// BBR has no use for the threshold. It only saves what an undo restores (`bbr_ssthresh`).
    #[inline(always)]
    fn ssthresh(&mut self, sk: &mut impl Socket) -> u32 {
        let recovering = sk.ca_state() >= CaState::Recovery;
        let already_cut = recovering || self.mode == Mode::ProbeRtt;
        self.prior_cwnd.save(sk, already_cut);
        self.save_bounds(sk);
        sk.ssthresh()
    }

    /// `bbr_undo_cwnd`.
    #[inline(always)]
    fn undo_cwnd(&mut self, sk: &mut impl Socket) -> u32 {
        self.restore_bounds(sk);
        // Nothing is saved if the reduction began under another algorithm.
        match self.prior_cwnd.0 {
            0 => sk.cwnd(),
            saved => saved,
        }
    }

    /// `bbr_set_state`.
    #[inline(always)]
    fn set_state(&mut self, sk: &mut impl Socket, new: CaState) {
        self.on_ca_state(sk, new);
    }

    /// Takes a timeout's losses, or restarts after idling (`bbr_cwnd_event`; section 5.4).
    #[inline(always)]
    fn cwnd_event(&mut self, sk: &mut impl Socket, event: Event) {
        if event == Event::Timeout {
            self.on_timeout(sk);
        } else if self.app_limited.check_idle_restart(sk) {
            self.ack_epoch.restart(sk.now_us());
            if self.mode.is_probe_bw() {
                pacing::set_idle_restart_rate(sk, self.bw());
            } else {
                super::probe_rtt::check_done(self, sk);
            }
        }
    }

    #[inline(always)]
    fn min_tso_segs(&self, sk: &impl Socket) -> u32 {
        if V::OVERRIDES_MIN_TSO_SEGS {
            pacing::min_tso_segs(sk)
        } else {
            DEFAULT_MIN_TSO_SEGS
        }
    }

    #[inline(always)]
    fn snapshot(&self, sk: &impl Socket) -> Snapshot {
        let gains = self.gains(sk);
        Snapshot {
            phase: self.mode.phase(),
            bandwidth: self.bw().bytes_per_s(sk.mss()),
            min_rtt_us: or_zero(self.min_rtt.us),
            pacing_gain: gains.pacing,
            cwnd_gain: gains.cwnd,
            inflight_hi: or_zero(self.upper.inflight_hi),
            inflight_lo: or_zero(self.lower.inflight_lo),
        }
    }

    #[inline(always)]
    fn observe(&self, sk: &impl Socket, readings: &mut Readings) {
        V::observe(sk, &self.model(), readings);
    }
}
