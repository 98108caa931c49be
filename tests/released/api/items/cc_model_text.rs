//! `cc_model::text`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_model::BadInput;
use cc_model::text::{csv_cell, decode, fold, read, read_bytes, suggest};
use std::path::Path;

const _: fn(&Path, u64) -> Result<Vec<u8>, BadInput> = read_bytes;
const _: fn(&Path, u64) -> Result<String, BadInput> = read;
const _: fn(Vec<u8>) -> Result<String, BadInput> = decode;
const _: fn(&str) -> String = fold;
fn call_suggest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    suggest(name, known)
}
const _: fn(&str) -> String = csv_cell;
