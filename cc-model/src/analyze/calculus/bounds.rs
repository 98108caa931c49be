//! One BBR flow as a loop whose window alternates between ProbeBW's and ProbeRTT's.

use serde::Serialize;

use super::window_loop::{self, Steady};

/// How many ProbeRTT phases the estimate is followed through.
const CYCLES: usize = 20;
/// The packet recursion keeps a window of packets in memory.
const MAX_WINDOW_PKT: f64 = 1e6;

/// All three must be above zero.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Path {
    /// The bottleneck's rate: the paper's B.
    pub rate_bps: f64,
    pub rtt_s: f64,
    pub packet_bytes: u32,
}

/// What makes ProbeBW's window differ from the path's BDP. By default nothing does.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Estimates {
    /// The bandwidth estimate over the true bandwidth: the paper's C1.
    pub bandwidth: f64,
    /// The first RTT estimate over the true RTT: C2.
    pub rtt: f64,
    /// The window over the estimated BDP: g.
    pub gain: f64,
}

impl Default for Estimates {
    fn default() -> Self {
        Self {
            bandwidth: 1.0,
            rtt: 1.0,
            gain: 1.0,
        }
    }
}

/// When a flow measures its RTT, for how long, and with what window.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct ProbeRtt {
    /// The least time in ProbeBW between two.
    pub interval_s: f64,
    /// ProbeBW also lasts at least this many times as long as ProbeRTT.
    pub interval_ratio: f64,
    /// It lasts this long and one estimated RTT.
    pub duration_s: f64,
    /// The least window.
    pub window_pkt: f64,
    /// The window is also at least this share of the estimated BDP.
    pub window_gain: f64,
}

impl ProbeRtt {
    /// Linux's BBR.
    pub const STOCK: Self = Self {
        interval_s: 10.0,
        interval_ratio: 0.0,
        duration_s: 0.2,
        window_pkt: 4.0,
        window_gain: 0.0,
    };

    /// The paper's first fix: ProbeRTT takes the same share of the time on any path as on a very
    /// short one.
    #[must_use]
    pub fn with_constant_ratio(self) -> Self {
        Self {
            interval_ratio: self.interval_ratio.max(self.interval_s / self.duration_s),
            ..self
        }
    }

    /// Its second fix, which is BBRv2's: a window of half the estimated BDP.
    #[must_use]
    pub fn with_half_bdp(self) -> Self {
        Self {
            window_gain: 0.5,
            ..self
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Range {
    pub lower: f64,
    pub upper: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Bounds {
    /// The mean over a cycle of ProbeBW and ProbeRTT.
    pub throughput_bps: Range,
    pub utilization: Range,
    /// From source to destination.
    pub delay_s: Range,
    /// At the bottleneck.
    pub queue_bytes: Range,
    /// Lemma 6: the first RTT estimate, then the one after each ProbeRTT.
    pub rtt_estimates_s: Vec<f64>,
    /// Whether ProbeRTT's window is below the BDP, as the theorems assume.
    pub probe_rtt_drains: bool,
    /// Whether the estimate stays as low as the bounds assume. If not, it and the queue keep
    /// growing.
    pub estimate_bounded: bool,
    /// ProbeBW's utilization by the packet recursion, less that by the curves, for the nearest
    /// window of whole packets. `None` where a packet exceeds the BDP or the window is huge.
    pub packet_check_error: Option<f64>,
}

/// Theorem 2. Where the window is at most the BDP its bounds meet, in Theorem 1 and Corollary 1.
pub fn bounds(path: Path, estimates: Estimates, probe_rtt: ProbeRtt) -> Bounds {
    // From here on, times are in RTTs and amounts of data in BDPs.
    let bdp_bytes = path.rate_bps * path.rtt_s / 8.0;
    let packet = f64::from(path.packet_bytes) / bdp_bytes;
    let window = |rtt_estimate: f64| estimates.gain * estimates.bandwidth * rtt_estimate;
    let probe_window = |rtt_estimate: f64| {
        (probe_rtt.window_pkt * packet)
            .max(probe_rtt.window_gain * estimates.bandwidth * rtt_estimate)
    };
    let probe_time = |rtt_estimate: f64| probe_rtt.duration_s / path.rtt_s + rtt_estimate;

    let cruising = window_loop::steady(window(estimates.rtt));
    let probing = window_loop::steady(probe_window(estimates.rtt));
    let utilization = |rtt_estimate: f64| {
        let probe_time = probe_time(rtt_estimate);
        let cruise_time =
            (probe_rtt.interval_s / path.rtt_s).max(probe_rtt.interval_ratio * probe_time);
        (cruise_time * cruising.throughput + probe_time * probing.throughput)
            / (cruise_time + probe_time)
    };
    // The paper has these two the wrong way round: the longer ProbeRTT gives the lower bound.
    let highest_estimate = window(estimates.rtt).max(1.0);
    let (short, long) = (utilization(1.0), utilization(highest_estimate));

    // ProbeRTT starts with ProbeBW's window in flight, and drains what its own window lets it.
    let next_estimate = |&estimate: &f64| {
        let drained = probe_time(estimate) * (1.0 - probe_window(estimate)).max(0.0);
        Some((window(estimate) - drained).max(1.0))
    };
    let rtt_estimates: Vec<f64> = std::iter::successors(Some(estimates.rtt), next_estimate)
        .take(CYCLES + 1)
        .collect();
    let within = |estimate: &f64| *estimate <= highest_estimate * (1.0 + 1e-9);
    let worst = |figure: fn(&Steady) -> f64| figure(&cruising).max(figure(&probing));
    let range = |lower: f64, upper: f64, unit: f64| Range {
        lower: lower.min(upper) * unit,
        upper: lower.max(upper) * unit,
    };
    Bounds {
        throughput_bps: range(long, short, path.rate_bps),
        utilization: range(long, short, 1.0),
        delay_s: range(0.5, worst(|steady| steady.delay), path.rtt_s),
        queue_bytes: range(0.0, worst(|steady| steady.queue), bdp_bytes),
        probe_rtt_drains: probe_window(estimates.rtt) <= 1.0,
        // The recurrence is monotone, so it stays below any level that it maps no higher.
        estimate_bounded: next_estimate(&highest_estimate).is_some_and(|next| within(&next))
            || (rtt_estimates[1..].iter().all(within)
                && rtt_estimates[CYCLES] <= rtt_estimates[CYCLES - 1]),
        rtt_estimates_s: rtt_estimates
            .iter()
            .map(|estimate| estimate * path.rtt_s)
            .collect(),
        packet_check_error: packet_check(window(estimates.rtt), packet),
    }
}

fn packet_check(window: f64, packet: f64) -> Option<f64> {
    let window_pkt = (window / packet).round().max(1.0);
    (packet <= 1.0 && window_pkt <= MAX_WINDOW_PKT).then(|| {
        window_loop::by_packets(window_pkt as usize, packet).throughput
            - window_loop::steady(window_pkt * packet).throughput
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analyze::testing::assert_near;

    /// The paper's ProbeRTT window is four packets of 1000 bytes.
    const W_RT: f64 = 32_000.0;

    fn path(rate_bps: f64, rtt_s: f64) -> Path {
        Path {
            rate_bps,
            rtt_s,
            packet_bytes: 1000,
        }
    }

    #[test]
    fn the_curves_give_the_closed_forms_of_both_theorems() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let (b, r) = (1e6 * 1e3_f64.powf(rng.f64()), 0.04 + 3.0 * rng.f64());
            let [bandwidth, rtt, gain] = [0; 3].map(|_| 0.5 + rng.f64());
            let got = bounds(
                path(b, r),
                Estimates {
                    bandwidth,
                    rtt,
                    gain,
                },
                ProbeRtt::STOCK,
            );
            let c = bandwidth * rtt * gain;
            let throughput = |t_rt: f64| (10.0 * c.min(1.0) * b + t_rt * W_RT / r) / (10.0 + t_rt);
            let (short, long) = (throughput(0.2 + r), throughput(0.2 + c.max(1.0) * r));
            assert_near(got.throughput_bps.upper, short, 1e-9);
            assert_near(got.throughput_bps.lower, long, 1e-9);
            assert_near(got.delay_s.lower, r / 2.0, 1e-9);
            assert_near(got.delay_s.upper, r * (c - 0.5).max(0.5), 1e-9);
            assert_near(
                1.0 + 8.0 * got.queue_bytes.upper / (b * r),
                c.max(1.0),
                1e-9,
            );
            assert!(got.packet_check_error.unwrap().abs() < 1e-6);
        }
    }

    #[test]
    fn a_growing_estimate_follows_the_closed_form_of_appendix_b5() {
        let (b, r) = (1e6, 1.0);
        let got = bounds(
            path(b, r),
            Estimates {
                bandwidth: 1.2,
                rtt: 1.5,
                gain: 2.0,
            },
            ProbeRtt::STOCK,
        );
        let drain = 1.0 - W_RT / (b * r);
        // The paper's constant term lacks the factor `drain`, which its own lemma has.
        let (factor, term) = (2.4 - drain, 0.2 * drain);
        for (k, estimate_s) in (0..).zip(&got.rtt_estimates_s) {
            let power = f64::powi(factor, k);
            assert_near(
                *estimate_s,
                1.5 * r * power - term * (power - 1.0) / (factor - 1.0),
                1e-9,
            );
        }
        assert!(!got.estimate_bounded);
    }

    #[test]
    fn a_small_overestimate_is_corrected() {
        let got = bounds(
            path(1e7, 0.05),
            Estimates {
                bandwidth: 1.1,
                rtt: 1.5,
                gain: 1.0,
            },
            ProbeRtt::STOCK,
        );
        assert!(got.estimate_bounded);
        assert_eq!(got.rtt_estimates_s[1], 0.05);
    }

    #[test]
    fn both_fixes_help_on_a_long_path() {
        let utilization = |probe_rtt| {
            bounds(path(1e6, 2.0), Estimates::default(), probe_rtt)
                .utilization
                .lower
        };
        assert_near(
            utilization(ProbeRtt::STOCK),
            (10.0 + 2.2 * 0.016) / 12.2,
            1e-9,
        );
        assert_near(
            utilization(ProbeRtt::STOCK.with_constant_ratio()),
            (50.0 + 0.016) / 51.0,
            1e-9,
        );
        assert_near(
            utilization(ProbeRtt::STOCK.with_half_bdp()),
            (10.0 + 2.2 * 0.5) / 12.2,
            1e-9,
        );
    }
}
