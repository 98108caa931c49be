//! BBRv3, as in the v3 branch of google/bbr.

use crate::{
    bbr::{
        params::{DOWN_GAIN, STARTUP_CWND_GAIN, STARTUP_GAIN, ratio, ratio_ceil, times},
        v2::{
            self, Version,
            params::{FULL_LOSS_CNT, UP_CWND_GAIN},
        },
    },
    catalog::{Conduct, Info, Params},
};

pub(crate) const PARAMS: Params = v2::params::PARAMS
    // 4 ln 2 is the least pacing gain that doubles the rate every round.
    .with(STARTUP_GAIN, ratio_ceil(277, 100))
    // Two BDPs are enough for that, and queue less than BBRv2's 2.885.
    .with(STARTUP_CWND_GAIN, times(2))
    .with(FULL_LOSS_CNT, 6)
    // Down lasts until the queue is gone, so it can be gentle and give up less bandwidth.
    .with(DOWN_GAIN, ratio(91, 100))
    // A quarter of a BDP more, so that a flow that is held at two BDPs can still probe.
    .with(UP_CWND_GAIN, ratio(9, 4));

pub type Bbr3 = v2::Bbr<Rules>;

#[derive(Clone, Copy, Debug, Default)]
pub struct Rules;

impl Version for Rules {
    const INFO: &'static Info = &Info {
        name: "bbr3",
        about: "Google's BBRv3, without ECN: BBRv2 with a gentler start, and probes that last \
                until the bandwidth stops growing",
        conduct: Conduct::Fair,
        params: PARAMS.as_slice(),
    };
}
