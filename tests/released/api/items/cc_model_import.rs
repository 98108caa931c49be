//! `cc_model::import`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_model::import::{Options, bytes, files, parse_utc_offset_s};
use cc_model::{BadInput, Outcome};
use std::fmt::Debug;
use std::path::PathBuf;

const _: fn(&str) -> Result<f64, BadInput> = parse_utc_offset_s;
const _: fn(&[PathBuf], &Options) -> Result<Outcome, BadInput> = files;
const _: fn(&str, Vec<u8>, &Options) -> Result<Outcome, BadInput> = bytes;

fields!(Options {
    interval_s: Option<f64>, utc_offset_s: Option<f64>, ignore_clocks: bool,
    warmup_s: Option<f64>,
});
implements!(Options: Clone + Debug + Default + Shareable + Unwinds);
