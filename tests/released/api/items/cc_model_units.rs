//! `cc_model::units`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_model::BadInput;
use cc_model::units::{
    parse_bytes, parse_packets, parse_rate_bps, parse_share, parse_time_s, show_bytes, show_number,
    show_rate, show_share, show_time, split, tidy,
};

const _: fn(&str) -> Result<(f64, &str), BadInput> = split;
const _: fn(&str) -> Result<f64, BadInput> = parse_time_s;
const _: fn(&str) -> Result<f64, BadInput> = parse_rate_bps;
const _: fn(&str) -> Result<f64, BadInput> = parse_bytes;
const _: fn(&str) -> Result<f64, BadInput> = parse_packets;
const _: fn(&str) -> Result<f64, BadInput> = parse_share;
const _: fn(f64) -> f64 = tidy;
const _: fn(f64) -> String = show_number;
const _: fn(f64) -> String = show_time;
const _: fn(f64) -> String = show_rate;
const _: fn(f64) -> String = show_bytes;
const _: fn(f64) -> String = show_share;
