//! A result in memory.

use crate::{
    experiment::{Cca, Experiment, Spec},
    metrics::{self, Window},
    summary::Summary,
    trace::{FlowTrace, StateRow, Trace},
};

/// A flow's detail that names the algorithm which its gains show, where its name says another.
const BEHAVES_AS: &str = "behaves_as";

/// What an engine or importer returns.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// `None` for measurements that were made without one.
    pub experiment: Option<Experiment>,
    /// The time series.
    pub trace: Trace,
    /// The figures.
    pub summary: Summary,
}

impl Outcome {
    /// A result whose figures are known already.
    pub fn new(experiment: Option<Experiment>, trace: Trace, summary: Summary) -> Self {
        Self {
            experiment,
            trace,
            summary,
        }
    }

    /// The result of running `experiment` on `engine`, with its figures computed from `trace`.
    pub fn of_run(engine: &str, experiment: &Experiment, trace: Trace) -> Self {
        let mut summary = metrics::summarize_run(engine, experiment, &trace);
        for (flow, figures) in experiment.flows.iter().zip(&mut summary.flows) {
            if let Cca::Ours { algorithm, .. } = &flow.cca
                && let Some((_, hash)) = algorithm.package().zip(algorithm.origin())
            {
                figures.details.insert("source_hash".into(), hash.into());
            }
        }
        Self {
            experiment: Some(experiment.clone()),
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
            experiment: None,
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
    pub fn experiment_as_run(&self) -> Option<Experiment> {
        let mut spec = Spec::clone(self.experiment.as_ref()?);
        for (flow, measured) in spec.flows.iter_mut().zip(&self.summary.flows) {
            if let Some(name) = measured.details.get(BEHAVES_AS).and_then(|it| it.as_str()) {
                flow.cca = Cca::Kernel(name.to_owned());
            }
        }
        Some(Experiment::trusting(spec))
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
        let experiment = Experiment::parse(text).unwrap();
        for (startup_gain, expected, warnings) in [(739.0, "bbr1", 0), (710.0, "bbr3", 1)] {
            let flow = |flow: &crate::experiment::Flow| FlowTrace {
                cca: Some(flow.cca.to_string()),
                states: vec![StateRow {
                    pacing_gain: Some(startup_gain / 256.0),
                    ..StateRow::default()
                }],
                ..FlowTrace::default()
            };
            let trace = Trace {
                flows: experiment.flows.iter().map(flow).collect(),
                ..Trace::default()
            };
            let mut outcome = Outcome::of_run("netns", &experiment, trace);
            outcome.summary.warnings.clear();
            outcome.recognize_bbr3();
            let flows = outcome.experiment_as_run().unwrap().flows.clone();
            let modelled = |at: usize| flows[at].cca.modelled().unwrap().name();
            assert_eq!([modelled(0), modelled(1)], [expected, "bbr1"]);
            assert_eq!(outcome.summary.warnings.len(), warnings);
        }
    }
}
