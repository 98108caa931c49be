//! `lt_bw`, the long-term bandwidth: the rate of a token-bucket policer, if there is one.
//!
//! A full bucket lets a burst through at line rate, which the max filter would take for the path's
//! bandwidth. Two sampling intervals in a row with heavy loss and the same delivery rate reveal the
//! policer, and BBR then paces at that rate without probing. The constants are Linux's.

use crate::{
    GAIN_UNIT, Socket,
    bbr::{bandwidth::Bandwidth, pacing},
    hint::unlikely,
};

/// An interval ends with a loss, after at least this many rounds (`bbr_lt_intvl_min_rtts`).
const INTERVAL_MIN_ROUNDS: u8 = 4;
/// A longer interval than this is given up.
const INTERVAL_MAX_ROUNDS: u8 = 4 * INTERVAL_MIN_ROUNDS;
/// Loss is heavy from this many packets lost per 256 delivered, about 20% (`bbr_lt_loss_thresh`).
const LOSS_THRESH: u64 = 50;
/// Two rates count as the same if they differ by at most an eighth (`bbr_lt_bw_ratio`).
const SAME_BW_DIVISOR: u32 = 8;
/// They also do if they differ by at most 4 kbit/s (`bbr_lt_bw_diff`).
const SAME_BW_BYTES_PER_S: u64 = 4000 / 8;
/// After this many rounds of ProbeBW the policer may be gone (`bbr_lt_bw_max_rtts`).
const IN_USE_ROUNDS: u8 = 48;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(u8)]
enum State {
    /// Waiting for a loss, which shows that the bucket is empty.
    #[default]
    Idle,
    /// Measuring an interval (`lt_is_sampling`).
    Sampling,
    /// A policer has been found (`lt_use_bw`).
    InUse,
}

/// What the sampling needs to know of an ACK or a timeout.
#[derive(Clone, Copy)]
pub(super) struct Signal {
    /// Whether it starts a round.
    pub(super) round_start: bool,
    /// Whether it marked packets lost.
    pub(super) loss: bool,
    /// Whether the sender limited the rate, which spoils the interval.
    pub(super) app_limited: bool,
}

impl Signal {
    pub(super) const TIMEOUT: Self = Self {
        round_start: true,
        loss: true,
        app_limited: false,
    };
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LtBw {
    /// The policer's rate while it is in use. Before that, the last interval's rate or 0.
    bw: Bandwidth,
    /// When the interval started (`lt_last_stamp`).
    start_ms: u32,
    /// The delivery count at that time (`lt_last_delivered`).
    start_delivered: u32,
    /// The loss count at that time (`lt_last_lost`).
    start_lost: u32,
    /// The rounds of the interval, or those for which `bw` has been in use (`lt_rtt_cnt`).
    rounds: u8,
    /// How far the search for a policer has come.
    state: State,
}

impl LtBw {
    #[inline(always)]
    pub(super) fn is_in_use(&self) -> bool {
        self.state == State::InUse
    }

    /// The policer's rate if there is one, else `otherwise`.
    #[inline(always)]
    pub(super) fn get_or(&self, otherwise: Bandwidth) -> Bandwidth {
        if unlikely(self.is_in_use()) {
            self.bw
        } else {
            otherwise
        }
    }

    /// `bbr_reset_lt_bw_sampling`.
    #[inline(always)]
    pub(super) fn reset(&mut self) {
        self.state = State::Idle;
        self.bw = Bandwidth::ZERO;
    }

    /// Counts a round at the policer's rate, and returns whether it is time to probe again.
    #[inline(always)]
    pub(super) fn check_expired(&mut self) -> bool {
        self.rounds = self.rounds.wrapping_add(1);
        let expired = self.rounds >= IN_USE_ROUNDS;
        if expired {
            self.reset();
        }
        expired
    }

    /// Looks for a policer, and returns whether it has just found one (`bbr_lt_bw_sampling`).
    #[inline(always)]
    pub(super) fn sample(&mut self, sk: &impl Socket, signal: Signal) -> bool {
        if self.state == State::Idle {
            if !unlikely(signal.loss) {
                return false;
            }
            self.start_interval(sk);
        }
        self.rounds = self.rounds.wrapping_add(signal.round_start.into());
        if unlikely(signal.app_limited || self.rounds > INTERVAL_MAX_ROUNDS) {
            self.reset();
        } else if unlikely(signal.loss && self.rounds >= INTERVAL_MIN_ROUNDS) {
            self.check_interval_done(sk);
        }
        self.is_in_use()
    }

    /// `bbr_reset_lt_bw_sampling_interval`.
    #[inline(always)]
    fn start_interval(&mut self, sk: &impl Socket) {
        self.state = State::Sampling;
        self.start_ms = now_ms(sk);
        self.start_delivered = sk.delivered();
        self.start_lost = sk.lost();
        self.rounds = 0;
    }

    /// Ends the interval if its loss was heavy, and compares its rate with the last one's
    /// (`bbr_lt_bw_interval_done`).
    #[inline(always)]
    fn check_interval_done(&mut self, sk: &impl Socket) {
        let delivered = sk.delivered().wrapping_sub(self.start_delivered);
        let lost = sk.lost().wrapping_sub(self.start_lost);
        let elapsed_ms = now_ms(sk).wrapping_sub(self.start_ms);
        let heavy = u64::from(lost) * u64::from(GAIN_UNIT) >= LOSS_THRESH * u64::from(delivered);
        if !heavy || delivered == 0 || elapsed_ms == 0 {
            return;
        }
        let bw = Bandwidth::floor(delivered, u64::from(elapsed_ms) * 1000);
        let diff = Bandwidth(bw.0.abs_diff(self.bw.0));
        let same = diff.0 <= self.bw.0 / SAME_BW_DIVISOR
            || pacing::rate(sk, diff, GAIN_UNIT) <= SAME_BW_BYTES_PER_S;
        if same && self.bw != Bandwidth::ZERO {
            self.bw = Bandwidth(bw.0.midpoint(self.bw.0));
            self.state = State::InUse;
            self.rounds = 0;
        } else {
            self.bw = bw;
            self.start_interval(sk);
        }
    }
}

#[inline(always)]
fn now_ms(sk: &impl Socket) -> u32 {
    (sk.delivered_us() / 1000) as u32
}
