//! `cc_model::algorithm`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_common::catalog::{Info, Param};
use cc_model::BadInput;
use cc_model::algorithm::{Algorithm, show};
use std::fmt::Debug;

const _: fn(&Param, u32) -> String = show;

implements!(Algorithm: Clone + Debug + PartialEq + Eq + Shareable + Unwinds);
const _: fn(&'static Info) -> Algorithm = Algorithm::new;
const _: fn(&str) -> Result<Algorithm, BadInput> = Algorithm::named;
const _: fn(&Algorithm) -> &'static Info = Algorithm::info;
const _: fn(&Algorithm) -> &'static str = Algorithm::name;
const _: fn(&Algorithm) -> &[u32; 32] = Algorithm::values;
const _: fn(&mut Algorithm, &str, &str) -> Result<(), BadInput> = Algorithm::set;
const _: fn(&Algorithm, &str) -> Option<f64> = Algorithm::value;
fn algorithm_params(it: &Algorithm) -> impl Iterator<Item = (&'static Param, u32)> + use<> {
    Algorithm::params(it)
}
const _: fn(&Algorithm) -> Vec<(&'static str, String)> = Algorithm::settings;
