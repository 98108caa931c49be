//! `testbed::bneck`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_model::scenario::Scenario;
use std::time::Duration;
use testbed::bneck::{Agents, Pacer};
use testbed::{Observer, Socket};

const _: Option<&dyn Pacer> = None;
fn pacer_implies<T: Pacer>() {
    fn is<T: Send>() {}
    is::<T>()
}

struct FullPacer;
impl Pacer for FullPacer {
    fn pace(&mut self, _: u64, _: Duration) -> std::io::Result<()> { unreachable!() }
}

implements!(Agents<crate::traits::MakePacer>: Observer + Shareable);
fn agents_new<F>(scenario: &Scenario, pacer_for: F) -> Agents<F>
where
    F: FnMut(usize, &Socket) -> std::io::Result<Option<Box<dyn Pacer>>> + Send,
{
    Agents::new(scenario, pacer_for)
}
