//! `cc_model::sim`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_model::scenario::Scenario;
use cc_model::sim::{Signals, Simulation, run};
use cc_model::{BadInput, Outcome};
use std::fmt::Debug;

const _: fn(&Scenario) -> Result<Outcome, BadInput> = run;

fieldless_enum!(Signals { Stock, Exact });
implements!(Signals: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);

implements!(Simulation<'static>: Shareable + Unwinds);
fn simulation_new<'a>(
    scenario: &'a Scenario,
    signals: Signals,
) -> Result<Simulation<'a>, BadInput> {
    Simulation::new(scenario, signals)
}
fn simulation_advance<'a>(it: &mut Simulation<'a>, time_s: f64) { Simulation::advance(it, time_s) }
fn simulation_finish<'a>(it: Simulation<'a>) -> Outcome { Simulation::finish(it) }
