//! The method of steps: every delayed value is already known, so a model advances by fixed steps.

use std::{
    collections::{HashMap, HashSet},
    ops::Range,
};

use cc_core::{
    Result,
    experiment::Experiment,
    fail,
    progress::Progress,
    trace::{FlowBin, LinkBin, Observation, Recorder, StateRow, Timeline, Trace, Variable},
    units::show_time,
};

use crate::progress::REPORTS;

/// About an hour of one core.
const MAX_FLOW_STEPS: f64 = 2e11;
/// Resolves BBR's gain cycle over half a minute.
const POINTS_PER_VARIABLE: f64 = 6000.0;
/// The most points of one name, over all flows and links.
const POINTS_PER_NAME: f64 = 100_000.0;
/// Fewer steps than this in a round trip no longer resolve its feedback.
const MIN_STEPS_PER_RTT: f64 = 4.0;

/// A model's flows and links.
pub(super) trait System {
    fn advance(&mut self, steps: Range<u64>);

    /// Hands over what was counted since the last call.
    fn collect(&mut self, bins: &mut Bins);

    /// Reports the present state.
    fn observe(&self, observer: &mut dyn Observer);

    /// Refuses to go on if the state has outgrown its memory. Most have a fixed size.
    fn check_size(&self) -> Result<()> {
        Ok(())
    }
}

/// Receives a system's state. Each kind of observer keeps one part of it.
pub(super) trait Observer {
    fn state(&mut self, flow: usize, state: StateRow) {
        self.observed_state(flow, state, &Observation::default());
    }

    fn observed_state(&mut self, _flow: usize, _state: StateRow, _own: &Observation) {}

    /// The one-way delay of the traffic that a flow delivers at `weight`, a rate in any unit.
    fn delay(&mut self, _flow: usize, _delay_s: f64, _weight: f64) {}

    fn variable(&mut self, _owner: Owner, _name: &'static str, _value: f64) {}
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Owner {
    Flow(usize),
    Link(usize),
}

/// One row of the trace.
pub(super) struct Bins<'a> {
    recorder: &'a mut Recorder,
    pub bin: usize,
    /// The row's span over the time that its whole steps cover.
    pub stretch: f64,
}

impl Bins<'_> {
    pub(super) fn flow(&mut self, flow: usize, counts: FlowBin) {
        self.recorder.flow_bins[flow][self.bin] = counts;
    }

    /// Takes counts over whole steps, and stretches them to the row's span.
    pub(super) fn link(&mut self, link: usize, counts: LinkBin) {
        self.recorder.link_bins[link][self.bin] = LinkBin {
            arrived_pkt: counts.arrived_pkt * self.stretch,
            dropped_pkt: counts.dropped_pkt * self.stretch,
            marked_pkt: counts.marked_pkt * self.stretch,
            departed_pkt: counts.departed_pkt * self.stretch,
            departed_bytes: counts.departed_bytes * self.stretch,
            queue_pkt_s: counts.queue_pkt_s * self.stretch,
            queue_byte_s: counts.queue_byte_s * self.stretch,
            wait_sum_s: counts.wait_sum_s * self.stretch,
        };
    }
}

/// The step to solve with: the one asked for if it can work, or else the largest of 1, 2 or 5
/// times a power of ten that is at most `default_s`.
pub(super) fn choose_step(
    experiment: &Experiment,
    asked_s: Option<f64>,
    default_s: f64,
    stable_s: f64,
) -> Result<f64> {
    let timeline = Timeline::for_experiment(experiment);
    let rows_s = (0..timeline.bins()).map(|bin| timeline.end_s(bin) - timeline.start_s(bin));
    let row_s = rows_s.take(2).fold(0.0, f64::max);
    let limits = [
        (stable_s, "the model's fastest terms diverge"),
        (
            shortest_rtt_s(experiment) / MIN_STEPS_PER_RTT,
            "it does not resolve the shortest round trip",
        ),
        (row_s, "it does not resolve a row of the trace"),
    ];
    let longest_s = limits.iter().map(|limit| limit.0).fold(default_s, f64::min);
    let step_s = asked_s.unwrap_or_else(|| round_down(longest_s));
    if step_s.is_nan() || step_s <= 0.0 {
        fail!(Unsupported, "the step and every RTT must be above zero");
    }
    let broken = limits.iter().filter(|(s, _)| step_s > s * (1.0 + 1e-9));
    if let Some((limit_s, reason)) = broken.min_by(|a, b| a.0.total_cmp(&b.0)) {
        let (step, limit) = (show_time(step_s), show_time(*limit_s));
        fail!(Unsupported, "a step of {step} is too long: {reason}"; "use at most {limit}");
    }
    let work =
        experiment.duration_s / step_s * (experiment.flows.len() + experiment.links.len()) as f64;
    if work > MAX_FLOW_STEPS {
        fail!(
            Unsupported,
            "a step of {} would take hours on this scenario", show_time(step_s);
            "use a longer step, a shorter duration or fewer flows"
        );
    }
    Ok(step_s)
}

pub(super) fn shortest_rtt_s(experiment: &Experiment) -> f64 {
    let rtts_s = experiment.flows.iter().map(|flow| flow.rtt_s);
    rtts_s.fold(f64::INFINITY, f64::min)
}

/// Steps of this kind divide the rows of a trace evenly.
fn round_down(value: f64) -> f64 {
    let exponent = (value * (1.0 + 1e-9)).log10().floor() as i32;
    let scaled = |digit: f64| digit / 10_f64.powi(-exponent);
    let mut steps = [5.0, 2.0].into_iter().map(scaled);
    steps
        .find(|step| *step <= value * (1.0 + 1e-9))
        .unwrap_or(scaled(1.0))
}

/// How much a trace holds. Each level includes the ones before.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Detail {
    Rows,
    States,
    Variables,
}

/// Runs `system` to the scenario's end.
pub(super) fn solve(
    system: &mut impl System,
    experiment: &Experiment,
    step_s: f64,
    detail: Detail,
    progress: &mut dyn Progress,
) -> Result<Trace> {
    let steps = |time_s: f64| (time_s / step_s).round() as u64;
    let owners = (experiment.flows.len() + experiment.links.len()) as f64;
    let points = POINTS_PER_VARIABLE.min(POINTS_PER_NAME / owners);
    let mut recorder = Recorder::for_experiment(experiment);
    let mut variables = Variables {
        experiment,
        time_s: 0.0,
        index: HashMap::new(),
        traced: Vec::new(),
    };
    let state_stride = steps(recorder.state_interval_s()).max(1);
    let variable_stride = steps(experiment.duration_s / points).max(1);
    let first_step = |level| if detail >= level { 0 } else { u64::MAX };
    let (mut next_state, mut next_variables) =
        (first_step(Detail::States), first_step(Detail::Variables));
    let all_steps = steps(experiment.duration_s);
    let (mut now, mut next_report) = (0, 0);

    for bin in 0..recorder.timeline.bins() {
        let (start_s, end_s) = (recorder.timeline.start_s(bin), recorder.timeline.end_s(bin));
        let (first, last) = (now, steps(end_s));
        while now < last {
            let time_s = (now as f64 * step_s * 1e9).round() / 1e9;
            if now == next_state {
                system.observe(&mut States {
                    recorder: &mut recorder,
                    time_s,
                    measured: start_s >= experiment.warmup_s,
                });
                next_state += state_stride;
            }
            if now == next_variables {
                variables.time_s = time_s;
                system.observe(&mut variables);
                next_variables += variable_stride;
            }
            let next = last.min(next_state).min(next_variables);
            system.advance(now + 1..next + 1);
            now = next;
            if now >= next_report {
                system.check_size()?;
                progress.report(now as f64 / all_steps as f64);
                next_report = now + all_steps / u64::from(REPORTS);
            }
        }
        if last > first {
            system.collect(&mut Bins {
                recorder: &mut recorder,
                bin,
                stretch: (end_s - start_s) / ((last - first) as f64 * step_s),
            });
        }
    }
    progress.report(1.0);
    let mut trace = recorder.into_trace(experiment);
    variables.add_to(&mut trace);
    Ok(trace)
}

struct States<'a> {
    recorder: &'a mut Recorder,
    time_s: f64,
    measured: bool,
}

impl Observer for States<'_> {
    fn observed_state(&mut self, flow: usize, mut state: StateRow, own: &Observation) {
        state.time_s = self.time_s;
        self.recorder.observed_state(flow, state, own);
    }

    fn delay(&mut self, flow: usize, delay_s: f64, weight: f64) {
        if self.measured {
            self.recorder.flows[flow].delays_s.add(delay_s, weight);
        }
    }
}

struct Variables<'a> {
    experiment: &'a Experiment,
    time_s: f64,
    index: HashMap<(Owner, &'static str), usize>,
    traced: Vec<Variable>,
}

impl Variables<'_> {
    /// An algorithm's own variable takes the place of the model's of the same name.
    fn add_to(mut self, trace: &mut Trace) {
        let own: HashSet<_> = (trace.variables.iter().map(|it| (&it.owner, &it.name))).collect();
        self.traced
            .retain(|it| !own.contains(&(&it.owner, &it.name)));
        trace.variables.append(&mut self.traced);
    }
}

impl Observer for Variables<'_> {
    fn variable(&mut self, owner: Owner, name: &'static str, value: f64) {
        let at = *self.index.entry((owner, name)).or_insert_with(|| {
            self.traced.push(Variable {
                owner: match owner {
                    Owner::Flow(flow) => self.experiment.flows[flow].name.clone(),
                    Owner::Link(link) => self.experiment.links[link].name.clone(),
                },
                name: name.to_owned(),
                points: Vec::new(),
            });
            self.traced.len() - 1
        });
        self.traced[at].points.push((self.time_s, value));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn default_steps_are_round() {
        for (value, step) in [(9.4e-4, 5e-4), (1e-3, 1e-3), (2e-5, 2e-5), (0.019, 0.01)] {
            assert_eq!(round_down(value), step);
        }
    }
}
