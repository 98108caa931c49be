//! CUBIC (RFC 9438), with Linux's constants and rounding.
//!
//! After a loss the window follows a cubic curve in time, which flattens at the window where the
//! loss happened and then climbs again.

mod curve;
mod hystart;

use self::{curve::Curve, hystart::HyStart};
use crate::{
    CaState, CongestionControl, Event, Hooks, Socket,
    catalog::{Conduct, Info, Param, params},
    kit::clock::{before, jiffies_since, to_jiffies},
    kit::window,
};

/// The unit of `beta` and of `c`.
const UNIT: u32 = window::BETA_UNIT;
/// While the window stays the same, its growth is worked out only this often per second.
const UPDATES_PER_S: u32 = 32;
/// At least two ACKs per added packet, which is half of slow start's pace.
const MIN_CNT: u32 = 2;
/// Until the first loss the window grows by at least a twentieth per round.
const MAX_CNT_BEFORE_LOSS: u32 = 20;
/// At or above the curve, it grows by a packet in this many rounds.
const FLAT_ROUNDS: u32 = 100;

params! {
    // The RFC's 0.7 and 0.4, rounded as in Linux.
    BETA = Param::ratio("beta", UNIT, (UNIT * 7).div_ceil(10), window::BETA_RANGE),
        "share of the window kept after a loss";
    C = Param::ratio("c", UNIT, (UNIT * 4).div_ceil(10), UNIT / 100..=10 * UNIT),
        "steepness of the curve, in packets per second cubed";
    FAST_CONVERGENCE = Param::switch("fast_convergence", true),
        "aim lower when losses come at ever smaller windows, to make room for new flows";
    RENO_FRIENDLY = Param::switch("reno_friendly", true),
        "grow at least as fast as Reno would";
    HYSTART = Param::switch("hystart", true),
        "leave slow start when ACK trains or rising delay show a full pipe";
    HYSTART_MIN_CWND = Param::count("hystart_min_cwnd", 16, 2..=100_000),
        "smallest window at which HyStart acts, in packets";
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Cubic {
    /// The window to return to (the RFC's W_max), or 0 before the first loss.
    last_max_cwnd: u32,
    /// Whether an epoch, the growth between two reductions, is under way.
    in_epoch: bool,
    /// When this one began.
    epoch_start_jiffies: u32,
    /// The curve of this epoch.
    curve: Curve,
    /// The window that Reno would have (`tcp_cwnd`).
    reno_cwnd: u32,
    /// The ACKs counted towards its next packet.
    ack_cnt: u32,
    /// The ACKs per added packet.
    cnt: u32,
    /// The window when `cnt` was last worked out.
    last_cwnd: u32,
    /// The time of that.
    last_jiffies: u32,
    /// The lowest RTT (`delay_min`), or 0 before the first sample.
    min_rtt_us: u32,
    /// The search for the end of slow start.
    hystart: HyStart,
}

impl Cubic {
    /// `bictcp_update`.
    #[inline(always)]
    fn update_cnt(&mut self, sk: &impl Socket, acked: u32) {
        self.ack_cnt = self.ack_cnt.saturating_add(acked);
        let age = jiffies_since(sk, self.last_jiffies);
        if sk.cwnd() == self.last_cwnd && age <= sk.hz() / UPDATES_PER_S {
            return;
        }
        if !self.in_epoch {
            self.start_epoch(sk, acked);
            self.follow_curve(sk);
        } else if age > 0 {
            self.follow_curve(sk);
        }
        if sk.param(RENO_FRIENDLY) != 0 {
            self.keep_up_with_reno(sk);
        }
        self.cnt = self.cnt.max(MIN_CNT);
    }

    #[inline(always)]
    fn start_epoch(&mut self, sk: &impl Socket, acked: u32) {
        self.in_epoch = true;
        self.epoch_start_jiffies = sk.jiffies();
        self.curve = Curve::new(sk.cwnd(), self.last_max_cwnd, sk.param(C));
        self.reno_cwnd = sk.cwnd();
        self.ack_cnt = acked;
    }

    /// Sets `cnt` so that the window reaches the curve in one RTT.
    #[inline(always)]
    fn follow_curve(&mut self, sk: &impl Socket) {
        let cwnd = sk.cwnd();
        self.last_cwnd = cwnd;
        self.last_jiffies = sk.jiffies();
        let ahead_jiffies = u64::from(jiffies_since(sk, self.epoch_start_jiffies))
            + u64::from(to_jiffies(sk, self.min_rtt_us));
        let target = self.curve.at(ahead_jiffies, sk.hz(), sk.param(C));
        self.cnt = cnt_to_reach(cwnd, target)
            .unwrap_or((u64::from(cwnd) * u64::from(FLAT_ROUNDS)).min(u32::MAX.into()) as u32);
        if self.last_max_cwnd == 0 {
            self.cnt = self.cnt.min(MAX_CNT_BEFORE_LOSS);
        }
    }

    /// Matches Reno's mean rate, which takes 3 (1 - beta) / (1 + beta) packets per round.
    #[inline(always)]
    fn keep_up_with_reno(&mut self, sk: &impl Socket) {
        let beta = sk.param(BETA);
        let eighths = 8 * (UNIT + beta) / 3 / (UNIT - beta).max(1);
        let reno_cnt = (u64::from(sk.cwnd()) * u64::from(eighths) / 8).max(1);
        if u64::from(self.ack_cnt) > reno_cnt {
            let packets = u64::from(self.ack_cnt - 1) / reno_cnt;
            self.ack_cnt -= (packets * reno_cnt) as u32;
            self.reno_cwnd = self.reno_cwnd.saturating_add(packets as u32);
        }
        if let Some(cnt) = cnt_to_reach(sk.cwnd(), self.reno_cwnd) {
            self.cnt = self.cnt.min(cnt);
        }
    }
}

/// The ACKs per added packet that take `cwnd` to `target` in a round, if that lies above it.
#[inline(always)]
fn cnt_to_reach(cwnd: u32, target: u32) -> Option<u32> {
    cwnd.checked_div(target.saturating_sub(cwnd))
}

impl CongestionControl for Cubic {
    const INFO: &'static Info = &Info {
        name: "cubic",
        about: "Linux's CUBIC, with HyStart. It fills the buffer, and backs off on loss",
        conduct: Conduct::Fair,
        params: PARAMS.as_slice(),
    };
    const HOOKS: Hooks = Hooks {
        pkts_acked: true,
        set_state: true,
        cwnd_event: true,
        ..Hooks::NONE
    };

    #[inline(always)]
    fn init(&mut self, sk: &mut impl Socket) {
        *self = Self::default();
        self.hystart.start_round(sk);
    }

    #[inline(always)]
    fn ssthresh(&mut self, sk: &mut impl Socket) -> u32 {
        let (cwnd, beta) = (sk.cwnd(), sk.param(BETA));
        self.in_epoch = false;
        self.last_max_cwnd = if cwnd < self.last_max_cwnd && sk.param(FAST_CONVERGENCE) != 0 {
            (u64::from(cwnd) * u64::from(UNIT + beta) / u64::from(2 * UNIT)) as u32
        } else {
            cwnd
        };
        window::reduced(sk, beta, UNIT)
    }

    #[inline(always)]
    fn cong_avoid(&mut self, sk: &mut impl Socket, acked: u32) {
        if !window::is_cwnd_limited(sk) {
            return;
        }
        let acked = window::slow_start(sk, acked);
        if acked > 0 {
            self.update_cnt(sk, acked);
            window::cong_avoid_ai(sk, self.cnt, acked);
        }
    }

    #[inline(always)]
    fn pkts_acked(&mut self, sk: &mut impl Socket, _acked: u32, rtt_us: i32) {
        // RTTs of the first second after a recovery still show its queue.
        if rtt_us < 0 || (self.in_epoch && jiffies_since(sk, self.epoch_start_jiffies) < sk.hz()) {
            return;
        }
        let rtt_us = (rtt_us as u32).max(1);
        if self.min_rtt_us == 0 || rtt_us < self.min_rtt_us {
            self.min_rtt_us = rtt_us;
        }
        if window::in_slow_start(sk) && sk.param(HYSTART) != 0 {
            let min_cwnd = sk.param(HYSTART_MIN_CWND);
            self.hystart.update(sk, rtt_us, self.min_rtt_us, min_cwnd);
        }
    }

    #[inline(always)]
    fn set_state(&mut self, sk: &mut impl Socket, new: CaState) {
        if new == CaState::Loss {
            self.init(sk);
        }
    }

    /// Time spent idle does not count along the curve.
    #[inline(always)]
    fn cwnd_event(&mut self, sk: &mut impl Socket, event: Event) {
        if event == Event::TxStart && self.in_epoch && before(sk.last_send_jiffies(), sk.jiffies())
        {
            let idle = jiffies_since(sk, sk.last_send_jiffies());
            let shift = idle.min(jiffies_since(sk, self.epoch_start_jiffies));
            self.epoch_start_jiffies = self.epoch_start_jiffies.wrapping_add(shift);
        }
    }
}
