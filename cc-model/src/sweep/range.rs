//! Ranges of values: `{ from = "1bdp", to = "8bdp", factor = 2 }`.

use cc_core::{Result, fail, text, units};
use toml_edit::TableLike;

use super::{Numbers, setting::label};

const KEYS: [&str; 5] = ["from", "to", "step", "factor", "points"];
const MAX_VALUES: usize = 100_000;
/// Keeps rounding from losing a last value that falls on `to`.
const SLACK: f64 = 1e-9;

pub(super) fn is_range(table: &dyn TableLike) -> bool {
    let mut keys = table.iter().map(|(key, _)| text::fold(key));
    keys.any(|key| key == "from" || key == "to")
}

/// The range's values, in the unit of `from`.
pub(super) fn expand(table: &dyn TableLike) -> Result<Vec<String>> {
    let mut given = KEYS.map(|_| None);
    for (key, item) in table.iter() {
        let Some(at) = KEYS.iter().position(|known| *known == text::fold(key)) else {
            fail!(Invalid, "a range has no key `{key}`"; "{}", text::suggest(key, KEYS));
        };
        given[at] = Some(label(item));
    }
    let [Some(from), Some(to), step, factor, points] = given else {
        fail!(Invalid, "a range needs both `from` and `to`");
    };
    let quantities: Vec<String> = [from, to].into_iter().chain(step.clone()).collect();
    let Some(numbers) = Numbers::of(&quantities) else {
        fail!(Invalid, "`{}` are not of one kind", quantities.join("`, `"); "give each its unit");
    };
    let value = |at: usize| numbers.values[at] / numbers.unit_size;
    let (from, to) = (value(0), value(1));
    if from >= to {
        fail!(Invalid, "`to` must be greater than `from`");
    }
    let values = match (step, factor, points) {
        (Some(_), None, None) => up_to((to - from) / value(2), |at| from + at * value(2))?,
        (None, Some(factor), None) => match factor.parse::<f64>() {
            Ok(factor) if factor > 1.0 && factor.is_finite() && from > 0.0 => {
                up_to((to / from).log(factor), |at| from * factor.powf(at))?
            }
            _ => fail!(
                Invalid,
                "`factor` must be a number above 1, and `from` above zero"
            ),
        },
        (None, None, Some(points)) => match points.parse::<u32>() {
            Ok(points @ 2..) => {
                let steps = f64::from(points - 1);
                up_to(steps, |at| from + (to - from) * at / steps)?
            }
            _ => fail!(Invalid, "`points` must be a whole number, 2 or more"),
        },
        _ => fail!(
            Invalid,
            "a range needs exactly one of `step`, `factor` and `points`"
        ),
    };
    let show = |value| format!("{}{}", units::tidy(value), numbers.unit);
    Ok(values.into_iter().map(show).collect())
}

/// The values at 0, 1, 2 and so on, up to `steps`.
fn up_to(steps: f64, value: impl Fn(f64) -> f64) -> Result<Vec<f64>> {
    if steps >= MAX_VALUES as f64 {
        fail!(
            TooLarge,
            "the range has more than the limit of {MAX_VALUES} values";
            "take larger steps"
        );
    }
    Ok((0..=(steps + SLACK) as u32)
        .map(|at| value(at.into()))
        .collect())
}
