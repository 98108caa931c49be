//! The runs of a sweep, to be asked for means.

use cc_core::summary::Summary;

use super::{quantity::Quantity, source::Source};

/// One figure of a summary.
pub(super) type Metric = fn(&Summary) -> Option<f64>;

pub(super) const JAIN: Metric = |summary| summary.jain;
pub(super) const LOSS: Metric = |summary| summary.links.first()?.loss;
pub(super) const OCCUPANCY: Metric = |summary| summary.links.first()?.queue_occupancy;
pub(super) const QUEUE_DELAY: Metric = |summary| summary.links.first()?.queue_delay_s;
pub(super) const UTILIZATION: Metric = |summary| summary.links.first()?.utilization;
/// The part of the throughput that goes to the first half of the flows.
pub(super) const FIRST_HALFS_SHARE: Metric = |summary| {
    let sum = |flows: usize| -> Option<f64> {
        let first = summary.flows.iter().take(flows);
        first.map(|flow| flow.throughput_bps).sum()
    };
    Some(sum(summary.flows.len() / 2)? / sum(summary.flows.len())?)
};

/// An axis, with the values that count.
pub(super) type Choice<'a> = (&'a str, &'a [&'a str]);
pub(super) type Filter<'a> = [Choice<'a>];

/// Each axis's key and value.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Scenario(pub(super) Vec<(String, String)>);

impl Scenario {
    pub(super) fn value(&self, key: &str) -> Option<&str> {
        let found = self.0.iter().find(|(axis, _)| axis == key);
        found.map(|(_, value)| value.as_str())
    }

    pub(super) fn passes(&self, filter: &Filter) -> bool {
        filter
            .iter()
            .all(|(key, values)| self.value(key).is_some_and(|value| values.contains(&value)))
    }
}

struct Run {
    /// A place among the scenarios.
    scenario: usize,
    source: Source,
    /// `None` if it failed or is invalid.
    summary: Option<Summary>,
}

#[derive(Default)]
pub(super) struct Findings {
    /// In the order of their first runs.
    pub(super) sources: Vec<Source>,
    pub(super) scenarios: Vec<Scenario>,
    runs: Vec<Run>,
}

impl Findings {
    /// Adds a run, which has no summary if it failed.
    pub(super) fn add(&mut self, source: Source, scenario: Scenario, summary: Option<Summary>) {
        if !self.sources.contains(&source) {
            self.sources.push(source);
        }
        let known = self.scenarios.iter().position(|it| *it == scenario);
        self.runs.push(Run {
            scenario: known.unwrap_or(self.scenarios.len()),
            source,
            summary: summary.filter(|summary| summary.valid),
        });
        if known.is_none() {
            self.scenarios.push(scenario);
        }
    }

    /// The values that an axis took, in order.
    pub(super) fn values(&self, key: &str) -> Vec<&str> {
        let mut values = Vec::new();
        for value in self.scenarios.iter().filter_map(|it| it.value(key)) {
            if !values.contains(&value) {
                values.push(value);
            }
        }
        values
    }

    /// Whether any scenario passes `filter`; the quick form of an experiment leaves most out.
    pub(super) fn covers(&self, filter: &Filter) -> bool {
        self.scenarios.iter().any(|it| it.passes(filter))
    }

    /// For each scenario that passes `filter`, the mean of its valid runs.
    pub(super) fn each(&self, source: Source, filter: &Filter, metric: Metric) -> Vec<Quantity> {
        let mean = |scenario: usize| {
            let runs = self.runs.iter().enumerate();
            let runs = runs.filter(|(_, run)| (run.scenario, run.source) == (scenario, source));
            let mut mean = Quantity::mean(runs.map(|(place, run)| match &run.summary {
                Some(summary) => Quantity::of(metric(summary)),
                None => Quantity::leaving_out(place),
            }));
            // One valid repeat stands for its scenario.
            mean.is_whole = mean.value.is_some();
            mean
        };
        let chosen = (0..self.scenarios.len()).filter(|&at| self.scenarios[at].passes(filter));
        chosen.map(mean).collect()
    }

    /// The mean over the scenarios that pass `filter`.
    pub(super) fn mean(&self, source: Source, filter: &Filter, metric: Metric) -> Quantity {
        Quantity::mean(self.each(source, filter, metric))
    }

    pub(super) fn highest(&self, source: Source, filter: &Filter, metric: Metric) -> Quantity {
        Quantity::highest(self.each(source, filter, metric))
    }

    pub(super) fn lowest(&self, source: Source, filter: &Filter, metric: Metric) -> Quantity {
        Quantity::lowest(self.each(source, filter, metric))
    }

    /// A run of each source for each scenario of the sweep `text`, as `invent` fills it in.
    #[cfg(test)]
    pub(super) fn made_up(
        text: &str,
        sources: &[Source],
        invent: impl Fn(Source, &Scenario, &mut Summary),
    ) -> Self {
        let registry = cc_core::algorithm::Registry::built_in();
        let sweep = cc_model::sweep::Sweep::read(text, ".".as_ref(), registry).unwrap();
        let mut scenarios = vec![Vec::new()];
        for axis in sweep.axes() {
            let longer = |start: Vec<_>| {
                let values = axis.labels.iter();
                values.map(move |it| [&start[..], &[(axis.key.clone(), it.clone())]].concat())
            };
            scenarios = scenarios.into_iter().flat_map(longer).collect();
        }
        let mut findings = Self::default();
        for scenario in scenarios.into_iter().map(Scenario) {
            for &source in sources {
                let mut summary = Summary::new("test");
                summary.links.push(Default::default());
                invent(source, &scenario, &mut summary);
                findings.add(source, scenario.clone(), Some(summary));
            }
        }
        findings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mean_counts_the_runs_that_it_leaves_out_and_knows_if_a_scenario_is_lost() {
        let mut findings = Findings::default();
        let runs = [
            ("a", Some((0.5, true))),
            ("a", Some((0.0, false))),
            ("b", Some((1.0, true))),
            ("c", None),
        ];
        for (case, result) in runs {
            let summary = result.map(|(jain, valid)| Summary {
                jain: Some(jain),
                valid,
                ..Summary::default()
            });
            let scenario = Scenario(vec![("case".into(), case.into())]);
            findings.add(Source::Sockets, scenario, summary);
        }
        let mean = |cases: &[&str]| {
            let mean = findings.mean(Source::Sockets, &[("case", cases)], JAIN);
            (mean.cell(|it| it.to_string()), mean.is_whole)
        };
        assert_eq!(mean(&["b"]), ("1".into(), true));
        assert_eq!(mean(&["a", "b"]), ("0.75 (1 run left out)".into(), true));
        assert_eq!(mean(&["a", "c"]), ("0.5 (2 runs left out)".into(), false));
        assert_eq!(mean(&["c"]), ("- (1 run left out)".into(), false));
        assert_eq!(mean(&["d"]), ("-".into(), false));
    }
}
