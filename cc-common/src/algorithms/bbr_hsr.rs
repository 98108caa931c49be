//! BBR+ for high-speed rail, from section 3.3 of Zhang, "An Evaluation of BBR and its variants":
//! gains that alternate between 1.5 and 0.5, and an RTT that allows for its own variance.

use crate::{
    GAIN_UNIT, RateSample, Socket,
    bbr::{
        params::{DOWN_GAIN, UP_GAIN, ratio, times},
        v1::{self, CyclePhase, Variant},
    },
    catalog::{Conduct, Info, Param, params},
};

/// The weight of a round's sample is 1 in this many, as for the smoothed RTT of RFC 6298.
const SMOOTHING: u64 = 8;
/// RTTs are clamped to 67 s, so that sums of their squares fit 64 bits.
const MAX_RTT_US: i64 = 1 << 26;
/// A larger window makes a larger variance. This cap on the term, in lowest RTTs, ends that loop.
const MAX_TERM_RTTS: u64 = 4;

params! {
    extends v1::params::PARAMS.with(UP_GAIN, ratio(3, 2)).with(DOWN_GAIN, ratio(1, 2));
    RTT_VARIANCE = Param::switch("rtt_variance", true),
        "add a multiple of the RTT's standard deviation to the lowest RTT";
    // The root of the shape of the gamma distribution of RTTs. The paper gives no value; 1 is that
    // of an exponential tail.
    RTT_VARIANCE_GAIN = Param::gain("rtt_variance_gain", times(1), 0..=times(4)),
        "that multiple, the paper's lambda";
}

pub type BbrHsr = v1::Bbr<Rules>;

/// The moving mean and standard deviation of one RTT sample per round.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rules {
    /// The moving mean, or 0 before the first sample.
    mean_us: u32,
    /// The root of the moving variance.
    deviation_us: u32,
}

impl Variant for Rules {
    const INFO: &'static Info = &Info {
        name: "bbr_hsr",
        about: "BBR+ for high-speed rail: probes at 1.5 times its estimate every other RTT. On a \
                shared link that causes loss and takes bandwidth from other flows",
        conduct: Conduct::Harmful,
        params: PARAMS.as_slice(),
    };

    #[inline(always)]
    fn phase(idx: u8) -> CyclePhase {
        if idx.is_multiple_of(2) {
            CyclePhase::Up
        } else {
            CyclePhase::Down
        }
    }

    #[inline(always)]
    fn next_round(&mut self, _sk: &impl Socket, rs: &impl RateSample) {
        if rs.rtt_us() <= 0 {
            return;
        }
        let rtt_us = rs.rtt_us().min(MAX_RTT_US) as u64;
        let mean_us = match self.mean_us {
            0 => rtt_us,
            known => known.into(),
        };
        let (error, deviation) = (rtt_us.abs_diff(mean_us), u64::from(self.deviation_us));
        let variance = smooth(deviation * deviation, error * error);
        self.deviation_us = square_root(variance, deviation.max(error)) as u32;
        self.mean_us = smooth(mean_us, rtt_us) as u32;
    }

    /// The paper's equation 7.
    #[inline(always)]
    fn path_rtt_us(&self, sk: &impl Socket, min_rtt_us: u32) -> u32 {
        if sk.param(RTT_VARIANCE) == 0 {
            return min_rtt_us;
        }
        let gain = u64::from(sk.param(RTT_VARIANCE_GAIN));
        let term_us = u64::from(self.deviation_us) * gain / u64::from(GAIN_UNIT);
        min_rtt_us.saturating_add(term_us.min(MAX_TERM_RTTS * u64::from(min_rtt_us)) as u32)
    }
}

#[inline(always)]
fn smooth(average: u64, sample: u64) -> u64 {
    ((SMOOTHING - 1) * average + sample) / SMOOTHING
}

/// Newton's method, from a `guess` of one to three times the root. Four steps leave under 0.01%.
#[inline(always)]
fn square_root(square: u64, guess: u64) -> u64 {
    (0..4).fold(guess, |root, _| (root + square / root.max(1)) / 2)
}
