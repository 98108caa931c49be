//! BBRv2, as in the v2alpha branch of google/bbr.

use crate::{
    bbr::v2::{self, Version},
    catalog::{Conduct, Info},
};

pub type Bbr2 = v2::Bbr<Rules>;

#[derive(Clone, Copy, Debug, Default)]
pub struct Rules;

impl Version for Rules {
    const INFO: &'static Info = &Info {
        name: "bbr2",
        about: "Google's BBRv2, without ECN. It bounds its flight when loss exceeds 2%, and \
                leaves room for Reno and CUBIC",
        conduct: Conduct::Fair,
        params: v2::params::PARAMS.as_slice(),
    };
    const FULL_BW_ON_SAMPLES: bool = false;
    const UP_ENDS_ON_FULL_BW: bool = false;
    const UP_KEEPS_PARTIAL_GROWTH: bool = false;
    const STARTUP_KEEPS_INFLIGHT_LATEST: bool = false;
    const COUNTS_TLP_LOSS: bool = false;
    const OVERRIDES_MIN_TSO_SEGS: bool = true;
}
