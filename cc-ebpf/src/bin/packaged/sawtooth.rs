//! An algorithm whose variables can be checked against its window. The tests also compile it.

use cc_common::{
    CongestionControl, Hooks, Socket,
    catalog::{Conduct, Info, Param, Unit},
    observe::{Readings, Variable},
};

const FLOOR_PKT: u32 = 10;
const PEAK: usize = 0;

/// Adds a packet for each window delivered, and starts again on passing its peak.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sawtooth {
    acked: u32,
    teeth: u32,
}

impl CongestionControl for Sawtooth {
    const INFO: &'static Info = &Info {
        name: "sawtooth",
        about: "Climbs to a peak and starts again",
        conduct: Conduct::Harmful,
        params: &[Param {
            name: "peak",
            about: "the largest window",
            unit: Unit::Count,
            min: 12,
            max: 1000,
            default: 40,
        }],
    };
    const HOOKS: Hooks = Hooks {
        cong_control: true,
        ..Hooks::NONE
    };
    const VARIABLES: &'static [Variable] = &[
        Variable::packets("past_peak", "the window less the peak").scaled(4),
        Variable::micros("min_rtt", "TCP's minimum RTT"),
        Variable::bytes_per_s("pace", "125,000 for each packet of the peak"),
        Variable::count("teeth", "peaks passed; unknown before the first"),
    ];
    const PHASES: &'static [&'static str] = &["low", "high"];

    #[inline(always)]
    fn ssthresh(&mut self, sk: &mut impl Socket) -> u32 {
        sk.cwnd()
    }

    #[inline(always)]
    fn cong_control(&mut self, sk: &mut impl Socket, rs: &impl cc_common::RateSample) {
        let mut cwnd = sk.cwnd().max(FLOOR_PKT);
        self.acked = self.acked.saturating_add(rs.acked_sacked());
        if self.acked >= cwnd {
            (self.acked, cwnd) = (0, cwnd.saturating_add(1));
        }
        if cwnd > sk.param(PEAK) {
            (self.teeth, cwnd) = (self.teeth.wrapping_add(1), FLOOR_PKT);
        }
        sk.set_cwnd(cwnd);
    }

    #[inline(always)]
    fn observe(&self, sk: &impl Socket, readings: &mut Readings) {
        let (cwnd, peak) = (i64::from(sk.cwnd()), i64::from(sk.param(PEAK)));
        readings.set(0, 4 * (cwnd - peak));
        readings.set(1, Some(sk.min_rtt_us()).filter(|&us| us != u32::MAX));
        readings.set(2, 125_000 * peak);
        readings.set(3, (self.teeth > 0).then_some(self.teeth));
        readings.set_phase(usize::from(2 * cwnd > peak));
    }
}
