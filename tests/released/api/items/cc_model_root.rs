//! `cc_model`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_model::scenario::Scenario;
use cc_model::summary::Summary;
use cc_model::trace::Trace;
use cc_model::{BadInput, Outcome, refuse};
use std::fmt::{Debug, Display};

const _: fn(String) -> BadInput = BadInput;
const _: fn(BadInput) -> String = |it| it.0;
implements!(BadInput:
    Clone + Debug + PartialEq + Eq + std::error::Error + Display + Shareable + Unwinds
);
fn bad_input_new(message: impl Into<String>) -> BadInput { BadInput::new(message) }
fn bad_input_at(it: BadInput, place: impl Display) -> BadInput { BadInput::at(it, place) }

exhaustive_struct!(Outcome { scenario: Option<Scenario>, trace: Trace, summary: Summary });
implements!(Outcome: Clone + Debug + PartialEq + Shareable + Unwinds);
const _: fn(&str, &Scenario, Trace) -> Outcome = Outcome::of_run;
const _: fn(&str, Trace, f64) -> Outcome = Outcome::of_trace;
