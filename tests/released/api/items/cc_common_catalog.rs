//! `cc_common::catalog`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_common::catalog::{ALL, Conduct, Info, MAX_PARAMS, Param, Unit};
use std::fmt::Debug;

const _: &[&Info] = ALL;
const _: usize = MAX_PARAMS;

fieldless_enum!(Conduct { Fair, Harmful, FixedRate });
implements!(Conduct: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);

exhaustive_enum!(Unit { Ratio { scale: u32 }, Micros, Count, Switch });
implements!(Unit: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);

exhaustive_struct!(Param {
    name: &'static str, about: &'static str, unit: Unit, min: u32, max: u32, default: u32,
});
implements!(Param: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);

exhaustive_struct!(Info {
    name: &'static str, about: &'static str, conduct: Conduct, params: &'static [Param],
});
implements!(Info: Debug + PartialEq + Eq + Shareable + Unwinds);
