//! What a result is called beside another.

use cc_core::Outcome;

/// A result with the word that stands for it in legends and column heads, such as `measured`.
pub type Named<'a> = (&'a str, &'a Outcome);

/// The word for a result, from the engine that made it.
pub fn label(outcome: &Outcome) -> &'static str {
    match outcome.summary.engine.as_str() {
        "netns" | "mininet" => "measured",
        "sim" => "simulated",
        "import" => "imported",
        "record" => "recorded",
        _ => "predicted",
    }
}
