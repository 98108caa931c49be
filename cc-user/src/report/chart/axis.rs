//! Fits an axis to its data, and places its ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

/// Beyond this the arithmetic on an axis's ends could overflow.
const LARGEST: f64 = 1e100;

#[derive(Clone, Debug)]
pub(super) struct Axis {
    pub label: String,
    pub log: bool,
    pub from_zero: bool,
    pub range: Option<Range<f64>>,
    pub names: Vec<String>,
}

impl Axis {
    pub(super) fn new(label: String, from_zero: bool) -> Self {
        Self {
            label,
            log: false,
            from_zero,
            range: None,
            names: Vec::new(),
        }
    }

    /// Where a value lies on the axis; `None` if nowhere.
    pub(super) fn place(&self, value: f64) -> Option<f64> {
        let place = if self.log { value.log10() } else { value };
        place.is_finite().then(|| place.clamp(-LARGEST, LARGEST))
    }

    /// The scale for `values`, with about `ticks` ticks and `margin` of its length spare at the
    /// ends.
    pub(super) fn fit(
        &self,
        values: impl Iterator<Item = f64>,
        ticks: usize,
        margin: f64,
    ) -> Scale {
        if !self.names.is_empty() {
            let every = self.names.len().div_ceil(2 * ticks);
            let ticks = self
                .names
                .iter()
                .enumerate()
                .step_by(every)
                .map(|(at, name)| (at as f64, name.clone()));
            return Scale {
                ends: -0.5..self.names.len() as f64 - 0.5,
                ticks: ticks.collect(),
            };
        }
        let fixed = self
            .range
            .as_ref()
            .and_then(|range| Some(self.place(range.start)?..self.place(range.end)?));
        let ends = fixed
            .filter(|ends| ends.end > ends.start)
            .unwrap_or_else(|| self.around(values, margin));
        let ticks = if self.log && ends.end - ends.start >= 0.7 {
            log_ticks(&ends, ticks)
        } else if self.log {
            let plain = linear_ticks(&(10_f64.powf(ends.start)..10_f64.powf(ends.end)), ticks);
            plain
                .into_iter()
                .map(|(value, text)| (value.log10(), text))
                .collect()
        } else {
            linear_ticks(&ends, ticks)
        };
        Scale { ends, ticks }
    }

    fn around(&self, values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
        let zero = (self.from_zero && !self.log).then_some(0.0);
        let places = values.filter_map(|value| self.place(value)).chain(zero);
        let (low, high) = places
            .map(|at| (at, at))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
            .unwrap_or((0.0, 1.0));
        let flat = high - low <= 1e-9 * high.abs();
        let spare = match (flat, high == 0.0) {
            (false, _) => margin * (high - low),
            (true, false) => 0.1 * high.abs(),
            (true, true) => 1.0,
        };
        let start = if zero == Some(low) { low } else { low - spare };
        start..high + spare
    }
}

fn linear_ticks(ends: &Range<f64>, wanted: usize) -> Vec<(f64, String)> {
    let rough = (ends.end - ends.start) / wanted as f64;
    let decade = 10_f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0]
        .into_iter()
        .map(|step| step * decade)
        .find(|step| *step >= rough * 0.99);
    let step = step.unwrap_or(10.0 * decade);
    let first = (ends.start / step - 1e-6).ceil();
    let values = (0..=2 * wanted).map(|at| (first + at as f64) * step);
    values
        .take_while(|value| *value <= ends.end + step * 1e-6)
        .map(|value| (value, number(value)))
        .collect()
}

fn log_ticks(ends: &Range<f64>, wanted: usize) -> Vec<(f64, String)> {
    let decades = ends.end - ends.start;
    let within: &[f64] = if decades * 3.0 <= wanted as f64 * 1.3 {
        &[1.0, 2.0, 5.0]
    } else {
        &[1.0]
    };
    let powers = (ends.start.floor() as i32..=ends.end.ceil() as i32)
        .step_by((decades / wanted as f64).ceil() as usize);
    let values =
        powers.flat_map(|power| within.iter().map(move |factor| factor * 10_f64.powi(power)));
    let inside =
        values.filter(|value| (ends.start - 1e-9..=ends.end + 1e-9).contains(&value.log10()));
    inside.map(|value| (value.log10(), number(value))).collect()
}

fn number(value: f64) -> String {
    let value = cc_core::units::tidy(value) + 0.0;
    if value == 0.0 || (1e-4..1e6).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

/// An axis ready to draw. Its coordinates are those of [`Axis::place`].
#[derive(Clone, Debug)]
pub(super) struct Scale {
    pub ends: Range<f64>,
    pub ticks: Vec<(f64, String)>,
}

impl Scale {
    /// How far along the axis `place` lies: 0 at its start and 1 at its end.
    pub(super) fn share(&self, place: f64) -> f64 {
        (place - self.ends.start) / (self.ends.end - self.ends.start)
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, place: &f64, (start, end): (i32, i32)) -> i32 {
        start + (self.share(*place).clamp(0.0, 1.0) * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let ticks = self
            .ticks
            .iter()
            .filter(|_| !hint.weight().allow_light_points());
        ticks.map(|(place, _)| *place).collect()
    }

    fn range(&self) -> Range<f64> {
        self.ends.clone()
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, place: &f64) -> String {
        self.ticks
            .iter()
            .find(|tick| tick.0 == *place)
            .map(|tick| tick.1.clone())
            .unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis, values: [f64; 2]) -> Vec<String> {
        axis.fit(values.into_iter(), 6, 0.0)
            .ticks
            .into_iter()
            .map(|tick| tick.1)
            .collect()
    }

    #[test]
    fn ticks_are_round_numbers() {
        let mut axis = Axis::new(String::new(), true);
        assert_eq!(
            labels(&axis, [0.2, 0.45]),
            ["0", "0.1", "0.2", "0.3", "0.4"]
        );
        axis.log = true;
        assert_eq!(
            labels(&axis, [1e3, 2e6]),
            ["1000", "10000", "100000", "1e6"]
        );
    }
}
