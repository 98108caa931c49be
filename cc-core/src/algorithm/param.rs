//! A parameter's value as text.

use cc_common::catalog::{Param, Unit};

use crate::{Result, fail, text, units};

pub(super) fn scale(unit: Unit) -> f64 {
    match unit {
        Unit::Ratio { scale } => f64::from(scale),
        Unit::Micros => 1e6,
        Unit::Count | Unit::Switch => 1.0,
    }
}

pub(super) fn parse(param: &Param, value: &str) -> Result<f64> {
    let plain = match param.unit {
        Unit::Micros if value.trim() == "0" => 0.0,
        Unit::Micros => units::parse_time_s(value)?,
        Unit::Switch => f64::from(parse_switch(value)?),
        Unit::Ratio { .. } if value.contains('%') => units::parse_share(value)?,
        Unit::Ratio { .. } => match units::split(value)? {
            (number, "") => number,
            _ => fail!(Invalid, "`{value}` is not a ratio"; "write it like 1.25 or 25%"),
        },
        Unit::Count => match units::split(value)? {
            (number, "") if number.fract() == 0.0 => number,
            _ => fail!(Invalid, "`{value}` is not a whole number"),
        },
    };
    Ok(plain * scale(param.unit))
}

pub(crate) fn parse_switch(value: &str) -> Result<bool> {
    match text::fold(value).as_str() {
        "1" | "on" | "true" | "yes" => Ok(true),
        "0" | "off" | "false" | "no" => Ok(false),
        _ => fail!(Invalid, "`{value}` is neither true nor false"),
    }
}

/// A scaled value of `param` as the shortest text that reads back to it.
pub fn show(param: &Param, scaled: u32) -> String {
    let plain = f64::from(scaled) / scale(param.unit);
    match param.unit {
        Unit::Switch => if scaled == 0 { "off" } else { "on" }.to_owned(),
        Unit::Count => scaled.to_string(),
        Unit::Micros if scaled.is_multiple_of(1_000_000) => format!("{plain}s"),
        Unit::Micros => format!("{}ms", f64::from(scaled) / 1e3),
        Unit::Ratio { .. } => (0..10)
            .map(|decimals| format!("{plain:.decimals$}"))
            .find(|text| parse(param, text).is_ok_and(|read| read.round() == f64::from(scaled)))
            .unwrap_or_else(|| plain.to_string()),
    }
}
