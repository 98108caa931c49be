//! A result in memory.

use crate::{
    metrics::{self, Window},
    scenario::{Cca, Scenario},
    summary::Summary,
    trace::{FlowTrace, StateRow, Trace},
};

/// A flow's detail that names the algorithm which its gains show, where its name says another.
const BEHAVES_AS: &str = "behaves_as";

/// What an engine or importer returns.
#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    /// `None` for measurements that were made without one.
    pub scenario: Option<Scenario>,
    pub trace: Trace,
    pub summary: Summary,
}

impl Outcome {
    /// The result of running `scenario` on `engine`, with its figures computed from `trace`.
    pub fn of_run(engine: &str, scenario: &Scenario, trace: Trace) -> Self {
        let summary = metrics::summarize_run(engine, scenario, &trace);
        Self {
            scenario: Some(scenario.clone()),
            trace,
            summary,
        }
    }

    /// A result without a scenario, with its figures computed from `from_s` to the trace's end.
    pub fn of_trace(engine: &str, trace: Trace, from_s: f64) -> Self {
        let ends_s = trace.flows.iter().flat_map(|flow| {
            let row_s = flow.rows.last().map(|row| row.time_s + row.span_s);
            row_s.or(flow.states.last().map(|state| state.time_s))
        });
        let window = Window {
            from_s,
            to_s: ends_s.fold(from_s, f64::max),
        };
        Self {
            scenario: None,
            summary: metrics::summarize(engine, &trace, window),
            trace,
        }
    }

    /// Says so in the summary if the gains of the `kernel:bbr` flows are those of BBRv3.
    pub fn recognize_bbr3(&mut self) {
        let is_bbr = |cca: &Option<String>| cca.as_deref() == Some("kernel:bbr");
        let shows_it = |flow: &FlowTrace| flow.states.iter().any(StateRow::has_bbr3_gain);
        let mut flows = self.trace.flows.iter().filter(|flow| is_bbr(&flow.cca));
        if !flows.any(shows_it) {
            return;
        }
        for flow in self.summary.flows.iter_mut().filter(|it| is_bbr(&it.cca)) {
            flow.details.insert(BEHAVES_AS.into(), "bbr3".into());
        }
        let warning = "this kernel's `bbr` is BBRv3, as its gains show; compare it with `bbr3`";
        self.summary.warnings.push(warning.into());
    }

    /// The scenario to predict this result with: its own, with each of the kernel's algorithms
    /// named for what it turned out to be.
    pub fn scenario_as_run(&self) -> Option<Scenario> {
        let mut scenario = self.scenario.clone()?;
        for (flow, measured) in scenario.flows.iter_mut().zip(&self.summary.flows) {
            if let Some(name) = measured.details.get(BEHAVES_AS).and_then(|it| it.as_str()) {
                flow.cca = Cca::Kernel(name.to_owned());
            }
        }
        Some(scenario)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_kernels_bbr_with_the_gains_of_v3_is_predicted_as_bbr3() {
        let text = "duration = '1s'\n[[link]]\nrate = '10Mbit'\n\
                    [[flow]]\ncca = 'kernel:bbr'\nrtt = '20ms'\n\
                    [[flow]]\ncca = 'bbr1'\nrtt = '20ms'";
        let scenario = Scenario::parse(text).unwrap();
        for (startup_gain, expected, warnings) in [(739.0, "bbr1", 0), (710.0, "bbr3", 1)] {
            let flow = |flow: &crate::scenario::Flow| FlowTrace {
                cca: Some(flow.cca.to_string()),
                states: vec![StateRow {
                    pacing_gain: Some(startup_gain / 256.0),
                    ..StateRow::default()
                }],
                ..FlowTrace::default()
            };
            let trace = Trace {
                flows: scenario.flows.iter().map(flow).collect(),
                ..Trace::default()
            };
            let mut outcome = Outcome::of_run("netns", &scenario, trace);
            outcome.summary.warnings.clear();
            outcome.recognize_bbr3();
            let flows = outcome.scenario_as_run().unwrap().flows;
            let modelled = |at: usize| flows[at].cca.modelled().unwrap().name();
            assert_eq!([modelled(0), modelled(1)], [expected, "bbr1"]);
            assert_eq!(outcome.summary.warnings.len(), warnings);
        }
    }
}
