//! A figure that remembers which runs it had to leave out.

use std::collections::BTreeSet;

use crate::report::Table;

/// A figure computed from the runs of one experiment.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Quantity {
    pub(super) value: Option<f64>,
    /// The invalid and failed runs that it would cover, by their places among the runs.
    pub(super) left_out: BTreeSet<usize>,
    /// Whether every scenario that it should cover has a valid run. Only then can it decide.
    pub(super) is_whole: bool,
}

impl Quantity {
    pub(super) fn of(value: impl Into<Option<f64>>) -> Self {
        let value = value.into().filter(|value| !value.is_nan());
        Self {
            value,
            left_out: BTreeSet::new(),
            is_whole: value.is_some(),
        }
    }

    /// Stands for the invalid or failed run at `place`.
    pub(super) fn leaving_out(place: usize) -> Self {
        Self {
            left_out: [place].into(),
            ..Self::default()
        }
    }

    pub(super) fn map(self, change: impl Fn(f64) -> f64) -> Self {
        self.with(Self::of(0.0), |value, _| change(value))
    }

    pub(super) fn over(self, other: Self) -> Self {
        self.with(other, |a, b| a / b)
    }

    pub(super) fn minus(self, other: Self) -> Self {
        self.with(other, |a, b| a - b)
    }

    fn with(mut self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        let combined = Self::of(self.value.zip(other.value).map(|(a, b)| combine(a, b)));
        self.left_out.extend(other.left_out);
        Self {
            value: combined.value,
            left_out: self.left_out,
            is_whole: combined.is_whole && self.is_whole && other.is_whole,
        }
    }

    pub(super) fn mean(all: impl IntoIterator<Item = Self>) -> Self {
        Self::gather(all, |known| {
            Some(known.iter().sum::<f64>() / known.len() as f64)
        })
    }

    pub(super) fn highest(all: impl IntoIterator<Item = Self>) -> Self {
        Self::gather(all, |known| known.into_iter().reduce(f64::max))
    }

    pub(super) fn lowest(all: impl IntoIterator<Item = Self>) -> Self {
        Self::gather(all, |known| known.into_iter().reduce(f64::min))
    }

    fn gather(all: impl IntoIterator<Item = Self>, reduce: fn(Vec<f64>) -> Option<f64>) -> Self {
        let all = Vec::from_iter(all);
        let mut gathered = Self::of(reduce(all.iter().filter_map(|it| it.value).collect()));
        for each in all {
            gathered.is_whole &= each.is_whole;
            gathered.left_out.extend(each.left_out);
        }
        gathered
    }

    /// The value, with how many runs it leaves out.
    pub(super) fn cell(&self, show: impl Fn(f64) -> String) -> String {
        let value = Table::cell(self.value, show);
        match self.left_out.len() {
            0 => value,
            1 => format!("{value} (1 run left out)"),
            runs => format!("{value} ({runs} runs left out)"),
        }
    }
}
