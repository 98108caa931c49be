//! Traces a refusal of the verifier's to a line of the user's crate, and says which rule it breaks.

use aya_obj::{Function, Object};

use super::error::Error;
use crate::crates::Lines;

/// Words of the verifier's, and the rule behind them.
const RULES: [(&[&str], &str); 3] = [
    (
        &["too large", "too complex"],
        "there are too many paths through the code for it to check",
    ),
    (
        &[
            "variable offset",
            "var_off",
            "unbounded memory access",
            "variable ptr_",
        ],
        "an array in the state takes only constant indices",
    ),
    (
        &["stack"],
        "the kernel has 512 bytes of stack, so keep large values out of local variables",
    ),
];

/// `error` with the last line of the crate that the verifier walked, if `function` is of a crate.
pub(super) fn on_line(error: Error, object: &Object, function: &Function) -> Error {
    let Error::Refused { cause, log, .. } = &error else {
        return error;
    };
    let lines = Lines::of(object, function);
    let mut walked = log.lines().rev().filter_map(instruction);
    let Some((file, line)) = walked.find_map(|at| lines.in_crate(at)) else {
        return error;
    };
    let names = |words: &[&str]| words.iter().any(|word| cause.contains(word));
    let rule = RULES.iter().find(|(words, _)| names(words));
    let rule = rule.map_or_else(|| cause.clone(), |(_, rule)| (*rule).to_owned());
    Error::BreaksRule {
        place: format!("{file}:{line}"),
        rule,
    }
}

/// The number in a line of the log such as `12: (07) r1 += 1`.
fn instruction(line: &str) -> Option<u32> {
    line.split_once(": (")?.0.parse().ok()
}
