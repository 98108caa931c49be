//! ProbeRTT: a brief cut of the window, which empties the queue and shows the path's own RTT.
//!
//! It starts when the lowest RTT expires. Once the flight is down to its window, it lasts for
//! `probe_rtt_duration` and at least a round. All flows at a bottleneck see the queue empty at the
//! same moment, so their lowest RTTs expire together and their next ProbeRTTs coincide.
//!
//! In the draft: section 5.3.4.

use super::{
    app_limited::AppLimited,
    bandwidth::Bandwidth,
    min_rtt::MinRtt,
    params::{MIN_CWND, PER_MILLE, PROBE_RTT_BDP_SHARE, PROBE_RTT_DURATION, PROBE_RTT_TIME_SHARE},
    prior_cwnd::PriorCwnd,
    round::Round,
};
use crate::{
    RateSample, Socket,
    hint::{likely, unlikely},
    kit::clock::has_elapsed,
};

/// What ProbeRTT needs from a version of BBR.
pub(super) trait StateMachine {
    fn parts(&mut self) -> Parts<'_>;
    /// The progress of ProbeRTT, or `None` in any other mode.
    fn progress(&mut self) -> Option<Progress<'_>>;
    /// The result of [`cwnd`] for this version's model.
    fn probe_rtt_cwnd(&self, sk: &impl Socket) -> u32;
    /// Changes the mode to ProbeRTT, at [`Stage::Draining`].
    fn enter_probe_rtt(&mut self, sk: &impl Socket);
    /// Changes the mode to ProbeBW, or to Startup if that was not done.
    fn exit_probe_rtt(&mut self, sk: &mut impl Socket);
}

/// The state that ProbeRTT shares with the other modes.
pub(super) struct Parts<'a> {
    /// The filter whose expiry starts ProbeRTT.
    pub(super) min_rtt: &'a mut MinRtt,
    /// Restarted when the flight is down, to time the round at that size.
    pub(super) round: &'a mut Round,
    /// Marks ProbeRTT's samples, and knows of a restart after idling.
    pub(super) app_limited: &'a mut AppLimited,
    /// The window to go back to.
    pub(super) prior_cwnd: &'a mut PriorCwnd,
}

/// ProbeRTT's own state. Each version stores it where the other modes leave room.
pub(super) struct Progress<'a> {
    /// How far it has come.
    pub(super) stage: &'a mut Stage,
    /// When [`Stage::Draining`] ended.
    pub(super) drained_jiffies: &'a mut u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(u8)]
pub(super) enum Stage {
    /// The flight is still above ProbeRTT's window.
    #[default]
    Draining,
    /// The flight is down to that window.
    Holding,
    /// It has been so for a round (`probe_rtt_round_done`).
    RoundDone,
}

/// Enters ProbeRTT if the lowest RTT has `expired`, and takes it forward by an ACK (the second
/// half of `bbr_update_min_rtt`).
#[inline(always)]
pub(super) fn update(
    bbr: &mut impl StateMachine,
    sk: &mut impl Socket,
    rs: &impl RateSample,
    expired: bool,
    round_start: bool,
) {
    // Idling has emptied the queue as well as ProbeRTT would.
    if unlikely(expired)
        && bbr.progress().is_none()
        && !bbr.parts().app_limited.idle_restart
        && sk.param(PROBE_RTT_DURATION) > 0
    {
        bbr.enter_probe_rtt(sk);
        bbr.parts().prior_cwnd.save_if_larger(sk);
        bbr.parts().app_limited.enter_probe_rtt(sk);
    }
    if unlikely(bbr.progress().is_some()) {
        advance(bbr, sk, round_start);
    }
    bbr.parts().app_limited.check_idle_restart_done(rs);
}

#[inline(always)]
fn advance(bbr: &mut impl StateMachine, sk: &mut impl Socket, round_start: bool) {
    let cwnd = bbr.probe_rtt_cwnd(sk);
    let Some(progress) = bbr.progress() else {
        return;
    };
    if *progress.stage == Stage::Draining {
        if sk.in_flight() <= cwnd {
            *progress.stage = Stage::Holding;
            *progress.drained_jiffies = sk.jiffies();
            bbr.parts().round.restart(sk);
        }
    } else if round_start || *progress.stage == Stage::RoundDone {
        *progress.stage = Stage::RoundDone;
        check_done(bbr, sk);
    }
}

/// Ends ProbeRTT if the flight has been low for long enough (`bbr_check_probe_rtt_done`). A flow
/// that restarts after idling calls this directly, as it need not wait for a round.
#[inline(always)]
pub(super) fn check_done(bbr: &mut impl StateMachine, sk: &mut impl Socket) {
    let Some(progress) = bbr.progress() else {
        return;
    };
    if *progress.stage == Stage::Draining {
        return;
    }
    let duration_us = sk.param(PROBE_RTT_DURATION).into();
    if has_elapsed(sk, *progress.drained_jiffies, duration_us) {
        let parts = bbr.parts();
        parts.min_rtt.renew(sk);
        parts.app_limited.exit_probe_rtt(sk);
        parts.prior_cwnd.restore(sk);
        bbr.exit_probe_rtt(sk);
    }
}

/// The window during ProbeRTT (BBRv3's `bbr_probe_rtt_cwnd`).
#[inline(always)]
pub(super) fn cwnd(sk: &impl Socket, bw: Bandwidth, rtt_us: u32) -> u32 {
    match sk.param(PROBE_RTT_BDP_SHARE) {
        0 => sk.param(MIN_CWND),
        share => bw.bdp(rtt_us, share).max(sk.param(MIN_CWND)),
    }
}

/// The time from one ProbeRTT to the next. It is `usual_us`, unless ProbeRTT is to take a fixed
/// share of the time.
#[inline(always)]
pub(super) fn interval_us(sk: &impl Socket, usual_us: u32, rtt_us: u32) -> u64 {
    let share = sk.param(PROBE_RTT_TIME_SHARE);
    if likely(share == 0) {
        return usual_us.into();
    }
    // Draining takes an RTT, and holding takes at least another.
    let length_us = u64::from(rtt_us) + u64::from(rtt_us.max(sk.param(PROBE_RTT_DURATION)));
    length_us * u64::from(PER_MILLE - share) / u64::from(share)
}
