//! Tsunami, from section 3.3 of Zhang, "An Evaluation of BBR and its variants": BBRv1 with the
//! gains 1.5, 0.75 and six times 1.25.

use crate::{
    bbr::{
        params::{UP_GAIN, ratio},
        v1::{self, Variant, params::CRUISE_GAIN},
    },
    catalog::{Conduct, Info, Params},
};

const PARAMS: Params = v1::params::PARAMS
    .with(UP_GAIN, ratio(3, 2))
    .with(CRUISE_GAIN, ratio(5, 4));

pub type Tsunami = v1::Bbr<Rules>;

#[derive(Clone, Copy, Debug, Default)]
pub struct Rules;

impl Variant for Rules {
    const INFO: &'static Info = &Info {
        name: "tsunami",
        about: "Tsunami: sends faster than its own estimate nearly all the time. It keeps the \
                buffer full, and causes loss and delay for every flow on the link",
        conduct: Conduct::Harmful,
        params: PARAMS.as_slice(),
    };
}
