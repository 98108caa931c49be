//! The parameters that BBRv1 and its variants add.

use crate::{
    bbr::params::{ratio, times},
    catalog::{Param, params},
};

params! {
    extends crate::bbr::params::PARAMS;
    CRUISE_GAIN = Param::gain("cruise_gain", times(1), ratio(1, 2)..=times(2)),
        "pacing gain between probes";
    // A gain cycle and two rounds to spare, so that the last probe is always remembered.
    BW_WINDOW_ROUNDS = Param::count("bw_window_rounds", 10, 2..=200),
        "rounds for which the highest bandwidth is remembered";
    POLICER = Param::switch("policer", true),
        "detect a token-bucket policer and hold to its rate";
}
