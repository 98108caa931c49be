//! `testbed::capacity`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_model::scenario::Scenario;
use testbed::capacity::{ceiling_bps, share};

const _: fn() -> f64 = ceiling_bps;
const _: fn(&Scenario) -> f64 = share;
