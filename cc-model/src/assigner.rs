//! Rates that are assigned to flows from outside, beside a simulated or predicted run.

use std::panic::{RefUnwindSafe, UnwindSafe};

use cc_core::{experiment::Experiment, summary::Summary};

use crate::bneck;

/// A protocol that runs on the engine's clock and tells senders their rates.
pub(crate) trait RateAssigner: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// When it next has work.
    fn next_s(&self) -> Option<f64>;

    /// Runs until `now_s`, and calls `assign` with each flow that gets a new rate, in payload
    /// bytes per second.
    fn advance(&mut self, now_s: f64, assign: &mut dyn FnMut(usize, u64));

    /// A flow has sent all of its data.
    fn finish(&mut self, flow: usize, now_s: f64);

    /// Adds its own figures to those of the run.
    fn report(&self, summary: &mut Summary);
}

/// The assigner that the experiment's flows need, if any.
pub(crate) fn for_experiment(experiment: &Experiment) -> Option<Box<dyn RateAssigner>> {
    bneck::is_needed(experiment).then(|| Box::new(bneck::Control::for_experiment(experiment)) as _)
}

impl RateAssigner for bneck::Control {
    fn next_s(&self) -> Option<f64> {
        self.next_s()
    }

    fn advance(&mut self, now_s: f64, assign: &mut dyn FnMut(usize, u64)) {
        self.advance(now_s, |flow, pacing| {
            assign(flow, pacing.payload_bytes_per_s)
        });
    }

    fn finish(&mut self, flow: usize, now_s: f64) {
        self.finish(flow, now_s);
    }

    fn report(&self, summary: &mut Summary) {
        let details = &mut summary.details;
        details.insert("control_packets".into(), self.packets().into());
    }
}
