//! H-TCP (Leith and Shorten, "H-TCP: TCP for high-speed and long-distance networks").
//!
//! The increase grows with the time since the last congestion, and the backoff is just enough to
//! empty the queue. Constants and rounding are Linux's, and so times are in jiffies.

use core::ops::RangeInclusive;

use crate::{
    CaState, CongestionControl, Hooks, Socket,
    catalog::{Conduct, Info, Param, params},
    kit::clock::{US_PER_S, jiffies_since, to_jiffies},
    kit::window,
};

/// The unit of alpha and beta.
const UNIT: u32 = 128;
/// Beta may be from 0.1 to 0.95.
const BETA_RANGE: RangeInclusive<u32> = UNIT.div_ceil(10)..=UNIT * 95 / 100;
/// Below this RTT the ratio of two RTTs is too coarse to set the backoff by.
const MIN_ADAPTIVE_RTT_US: u32 = 10_000;
/// An RTT this far above the highest so far is taken for an outlier.
const OUTLIER_US: u32 = 20_000;
/// The share of the queueing delay that is remembered across a backoff, in percent.
const KEPT_DELAY: u64 = 95;
/// The throughput estimate restarts during this many RTTs after a backoff.
const SETTLING_RTTS: u32 = 3;
/// Alpha is clamped here, at a million packets per round, so that products with it fit.
const MAX_ALPHA: u64 = 1 << 27;

params! {
    // Never a deeper cut than Reno's.
    BETA_MIN = Param::ratio("beta_min", UNIT, UNIT / 2, BETA_RANGE),
        "least share of the window kept after a loss";
    // A loss always frees a fifth of the window, so that new flows gain their share soon.
    BETA_MAX = Param::ratio("beta_max", UNIT, UNIT * 4 / 5, BETA_RANGE),
        "largest share kept, unless beta_min is larger";
    LOW_SPEED_TIME = Param::micros("low_speed_time", 1_000_000, 0..=60_000_000),
        "time after a loss for which it grows as Reno does";
    RTT_SCALING = Param::switch("rtt_scaling", true),
        "scale the increase by the RTT, so that long and short paths gain alike";
    REFERENCE_RTT = Param::micros("reference_rtt", 100_000, 1_000..=1_000_000),
        "the RTT at which that scaling changes nothing";
    BANDWIDTH_SWITCH = Param::switch("bandwidth_switch", true),
        "back off to beta_min when the throughput has changed by a fifth";
}

/// What an undo restores.
#[derive(Clone, Copy, Debug, Default)]
struct History {
    /// When the last backoff began or, once it is over, ended.
    last_cong_jiffies: u32,
    /// The highest recent RTT, which is that of a full queue.
    max_rtt: u32,
    /// The throughput's peak in the previous epoch (`old_maxB`).
    last_peak: u32,
}

/// Packets per second, measured about once a round.
#[derive(Clone, Copy, Debug, Default)]
struct Throughput {
    /// The moving average (`Bi`).
    smoothed: u32,
    /// Its highest value in this epoch (`maxB`).
    peak: u32,
    /// The packets acknowledged since `since_jiffies`.
    packets: u32,
    /// When this sample began (`lasttime`).
    since_jiffies: u32,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Htcp {
    /// Packets added per round, in 1 / [`UNIT`].
    alpha: u32,
    /// The share kept at the last loss, in the same unit.
    beta: u32,
    /// The lowest RTT, or 0 before the first sample.
    min_rtt: u32,
    /// The packets that the latest ACK covered.
    acked: u32,
    /// What the last epochs showed.
    history: History,
    /// The history before the last backoff.
    undo: History,
    /// The rate of this epoch, for the bandwidth switch.
    throughput: Throughput,
    /// Whether TCP is in CWR, Recovery or Loss, or has not yet got back to Open.
    backing_off: bool,
    /// Whether the last epoch was steady enough for its RTTs to set the backoff.
    modeswitch: bool,
}

impl Htcp {
    #[inline(always)]
    fn measure_rtt(&mut self, sk: &impl Socket, rtt: u32) {
        if self.min_rtt == 0 || rtt < self.min_rtt {
            self.min_rtt = rtt;
        }
        if sk.ca_state() == CaState::Open {
            let max_rtt = self.history.max_rtt.max(self.min_rtt);
            let plausible = rtt <= max_rtt.saturating_add(to_jiffies(sk, OUTLIER_US));
            self.history.max_rtt = if plausible { max_rtt.max(rtt) } else { max_rtt };
        }
    }

    #[inline(always)]
    fn measure_achieved_throughput(&mut self, sk: &impl Socket, acked: u32) {
        let meter = &mut self.throughput;
        if sk.ca_state() <= CaState::Disorder {
            meter.packets = meter.packets.saturating_add(acked);
            let elapsed = jiffies_since(sk, meter.since_jiffies);
            let last_window = sk.cwnd().checked_sub((self.alpha / UNIT).max(1));
            let round_over = last_window.is_some_and(|packets| meter.packets >= packets);
            if !round_over || self.min_rtt == 0 || elapsed < self.min_rtt {
                return;
            }
            let rate = u64::from(meter.packets) * u64::from(sk.hz()) / u64::from(elapsed.max(1));
            let rate = rate.min(u32::MAX.into());
            if jiffies_since(sk, self.history.last_cong_jiffies) / self.min_rtt <= SETTLING_RTTS {
                meter.smoothed = rate as u32;
                meter.peak = rate as u32;
            } else {
                meter.smoothed = ((3 * u64::from(meter.smoothed) + rate) / 4) as u32;
                meter.peak = meter.peak.max(meter.smoothed);
            }
        }
        meter.packets = 0;
        meter.since_jiffies = sk.jiffies();
    }

    /// The lowest RTT over the highest is the share of the window that is not in the queue
    /// (`htcp_beta_update`).
    #[inline(always)]
    fn update_beta(&mut self, sk: &impl Socket) {
        let (peak, last_peak) = (self.throughput.peak, self.history.last_peak);
        self.history.last_peak = peak;
        let steady = sk.param(BANDWIDTH_SWITCH) == 0
            || 5 * u64::from(peak.abs_diff(last_peak)) <= u64::from(last_peak);
        let usable =
            steady && self.modeswitch && self.min_rtt > to_jiffies(sk, MIN_ADAPTIVE_RTT_US);
        let ratio = (u64::from(self.min_rtt) * u64::from(UNIT))
            .checked_div(self.history.max_rtt.into())
            .filter(|_| usable)
            .unwrap_or(0);
        self.beta = (ratio.min(sk.param(BETA_MAX).into()) as u32).max(sk.param(BETA_MIN));
        self.modeswitch = steady;
    }

    /// With t the seconds beyond the low-speed time, 2 (1 - beta) (1 + 10 t + t^2 / 4)
    /// (`htcp_alpha_update`).
    #[inline(always)]
    fn update_alpha(&mut self, sk: &impl Socket) {
        let hz = u64::from(sk.hz().max(1));
        let since_cong = jiffies_since(sk, self.history.last_cong_jiffies);
        let t = u64::from(since_cong.saturating_sub(to_jiffies(sk, sk.param(LOW_SPEED_TIME))));
        let mut factor = 1 + (10 * t + (t / 2) * (t / 2) / hz) / hz;
        // The reference over the RTT, in eighths. It counts between a half and ten.
        let reference = 8 * hz * u64::from(sk.param(REFERENCE_RTT)) / US_PER_S;
        if let Some(eighths) = reference.checked_div(self.min_rtt.into())
            && sk.param(RTT_SCALING) != 0
        {
            let scaled = (8 * factor).checked_div(eighths.clamp(4, 80));
            factor = scaled.unwrap_or(0).max(1);
        }
        let alpha = 2 * factor.min(MAX_ALPHA) * u64::from(UNIT - self.beta);
        self.alpha = alpha.min(MAX_ALPHA) as u32;
    }
}

impl CongestionControl for Htcp {
    const INFO: &'static Info = &Info {
        name: "htcp",
        about: "H-TCP: speeds up with the time since the last loss, and backs off by as much as \
                it has queued",
        conduct: Conduct::Fair,
        params: PARAMS.as_slice(),
    };
    const HOOKS: Hooks = Hooks {
        pkts_acked: true,
        set_state: true,
        ..Hooks::NONE
    };

    #[inline(always)]
    fn init(&mut self, sk: &mut impl Socket) {
        *self = Self {
            alpha: UNIT,
            beta: sk.param(BETA_MIN),
            acked: 1,
            ..Self::default()
        };
        self.history.last_cong_jiffies = sk.jiffies();
    }

    #[inline(always)]
    fn ssthresh(&mut self, sk: &mut impl Socket) -> u32 {
        self.update_beta(sk);
        self.update_alpha(sk);
        // The highest RTT fades, in case the route has changed.
        let delay = self.history.max_rtt.saturating_sub(self.min_rtt);
        self.history.max_rtt -= delay - (u64::from(delay) * KEPT_DELAY / 100) as u32;
        window::reduced(sk, self.beta, UNIT)
    }

    #[inline(always)]
    fn undo_cwnd(&mut self, sk: &mut impl Socket) -> u32 {
        if self.backing_off {
            self.backing_off = false;
            self.history = self.undo;
        }
        sk.cwnd().max(sk.prior_cwnd())
    }

    #[inline(always)]
    fn cong_avoid(&mut self, sk: &mut impl Socket, acked: u32) {
        if !window::is_cwnd_limited(sk) {
            return;
        }
        if window::in_slow_start(sk) {
            window::slow_start(sk, acked);
            return;
        }
        let increase = u64::from(sk.cwnd_count()) * u64::from(self.alpha) / u64::from(UNIT);
        if increase >= sk.cwnd().into() {
            sk.set_cwnd(sk.cwnd().saturating_add(1).min(sk.cwnd_clamp()));
            sk.set_cwnd_count(0);
            self.update_alpha(sk);
        } else {
            sk.set_cwnd_count(sk.cwnd_count().saturating_add(self.acked));
        }
        self.acked = 1;
    }

    #[inline(always)]
    fn pkts_acked(&mut self, sk: &mut impl Socket, acked: u32, rtt_us: i32) {
        if sk.ca_state() == CaState::Open {
            self.acked = acked;
        }
        if rtt_us > 0 {
            self.measure_rtt(sk, to_jiffies(sk, rtt_us as u32));
        }
        if sk.param(BANDWIDTH_SWITCH) != 0 {
            self.measure_achieved_throughput(sk, acked);
        }
    }

    /// The time since congestion counts from the end of the backoff.
    #[inline(always)]
    fn set_state(&mut self, sk: &mut impl Socket, new: CaState) {
        if new >= CaState::Cwr {
            self.backing_off = true;
            self.undo = self.history;
            self.history.last_cong_jiffies = sk.jiffies();
        } else if new == CaState::Open && self.backing_off {
            self.backing_off = false;
            self.history.last_cong_jiffies = sk.jiffies();
        }
    }
}
