//! A swept key with its values.

use cc_core::{Result, error, text, units};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Axis {
    /// A path into the scenario, such as `link.buffer`; or `case`, or `mix`.
    pub key: String,
    /// The values, as the file spells them.
    pub labels: Vec<String>,
}

/// An axis whose values are all quantities of one kind.
#[derive(Clone, Debug, PartialEq)]
pub struct Numbers {
    /// In SI units, as fractions, or in packets or BDPs.
    pub values: Vec<f64>,
    /// What the name of a column of `values` ends with, such as `_bps`.
    pub suffix: &'static str,
    /// The first unit that the file uses, such as `Mbit`.
    pub unit: String,
    /// The size of `unit` in the terms of `values`.
    pub unit_size: f64,
}

type Reader = fn(&str) -> Result<f64>;

const KINDS: [(&str, Reader); 7] = [
    ("", |label| in_unit(label, "")),
    ("_bdp", |label| in_unit(label, "bdp")),
    ("_s", units::parse_time_s),
    ("_bps", units::parse_rate_bps),
    ("_bytes", units::parse_bytes),
    ("_pkt", units::parse_packets),
    ("", units::parse_share),
];

fn in_unit(label: &str, wanted: &str) -> Result<f64> {
    let (number, unit) = units::split(label)?;
    let fits = unit.eq_ignore_ascii_case(wanted);
    fits.then_some(number)
        .ok_or_else(|| error!(Invalid, "another unit"))
}

impl Numbers {
    /// `None` unless all of `labels` are quantities of one kind.
    pub(super) fn of(labels: &[String]) -> Option<Self> {
        let mut units = labels.iter().filter_map(|label| units::split(label).ok());
        let unit = units
            .find(|(_, unit)| !unit.is_empty())
            .map_or("", |split| split.1);
        KINDS.into_iter().find_map(|(suffix, read)| {
            // Zero is the same in every unit.
            let value = |label: &String| (label == "0").then_some(0.0).or(read(label).ok());
            Some(Self {
                values: labels.iter().map(value).collect::<Option<_>>()?,
                suffix,
                unit: unit.to_owned(),
                unit_size: read(&format!("1{unit}")).ok()?,
            })
        })
    }
}

impl Axis {
    pub fn numbers(&self) -> Option<Numbers> {
        Numbers::of(&self.labels).filter(|_| self.key != "case")
    }

    /// The name of the axis's column in a table, and each value's cell there.
    pub(super) fn column(&self) -> (String, Vec<String>) {
        let plain = |c: char| if c.is_alphanumeric() { c } else { '_' };
        let name: String = self.key.chars().map(plain).collect();
        match self.numbers() {
            Some(numbers) => (
                name + numbers.suffix,
                numbers.values.iter().map(f64::to_string).collect(),
            ),
            None => (
                name,
                self.labels
                    .iter()
                    .map(|label| text::csv_cell(label))
                    .collect(),
            ),
        }
    }
}

/// How many cells `axes` span, or `usize::MAX` if more.
pub(super) fn cells(axes: &[Axis]) -> usize {
    let sizes = axes.iter().map(|axis| axis.labels.len());
    sizes.fold(1, usize::saturating_mul)
}

/// Which value of each axis a cell has.
pub(super) fn place(axes: &[Axis], mut cell: usize) -> Vec<usize> {
    let mut place = vec![0; axes.len()];
    for (at, axis) in place.iter_mut().zip(axes).rev() {
        *at = cell % axis.labels.len();
        cell /= axis.labels.len();
    }
    place
}

/// Each axis's key with the value that a cell has.
pub(super) fn values(axes: &[Axis], cell: usize) -> Vec<(String, String)> {
    let value = |(axis, at): (&Axis, usize)| (axis.key.clone(), axis.labels[at].clone());
    axes.iter().zip(place(axes, cell)).map(value).collect()
}

/// A cell for people: `link.buffer = 1bdp, mix = bbr1`.
pub(super) fn describe(axes: &[Axis], cell: usize) -> String {
    let pairs = values(axes, cell).into_iter();
    let pairs: Vec<_> = pairs
        .map(|(key, label)| format!("{key} = {label}"))
        .collect();
    pairs.join(", ")
}
