//! Collects an engine's counts into a [`Trace`] whose size does not depend on the duration.

use serde::{Deserialize, Serialize};

use super::{
    observation::{Observation, OwnSeries},
    rows::{FlowRow, FlowTrace, LinkRow, LinkTrace, StateRow, Trace},
};
use crate::experiment::{Buffer, Experiment, Link};

/// About the width of a plot in pixels.
const DEFAULT_BINS: f64 = 600.0;
/// The most rows of one kind, over all flows and links: about 100 MB.
const MAX_ROWS: f64 = 600_000.0;
/// Enough to see each phase of BBR's gain cycle on a 30 ms path for a minute.
const STATES_PER_FLOW: f64 = 6000.0;

/// Cuts a run into bins of one width, with an edge at the end of the warm-up.
#[derive(Clone, Debug, PartialEq)]
pub struct Timeline {
    edges_s: Vec<f64>,
}

impl Timeline {
    /// Bins of the experiment's interval, or wider ones if those would be too many.
    pub fn for_experiment(experiment: &Experiment) -> Self {
        let series = (experiment.flows.len() + experiment.links.len()) as f64;
        let finest_s = experiment.duration_s / (MAX_ROWS / series).max(1.0);
        let width_s = match experiment.interval_s {
            Some(interval_s) if interval_s >= finest_s => interval_s,
            Some(_) => round_up(finest_s),
            None => round_up(finest_s.max(experiment.duration_s / DEFAULT_BINS).max(0.01)),
        };
        let mut edges_s = vec![0.0];
        for (from_s, to_s) in [
            (0.0, experiment.warmup_s),
            (experiment.warmup_s, experiment.duration_s),
        ] {
            if to_s > from_s {
                let bins = ((to_s - from_s) / width_s).round() as u32;
                // Rounding to nanoseconds keeps the times short in a CSV file.
                let edge_s = |at| ((from_s + f64::from(at) * width_s) * 1e9).round() / 1e9;
                edges_s.extend((1..bins).map(edge_s).chain([to_s]));
            }
        }
        Self { edges_s }
    }

    /// The number of bins.
    pub fn bins(&self) -> usize {
        self.edges_s.len() - 1
    }

    /// The bin that holds `time_s`; `None` once the run is over.
    pub fn bin_at(&self, time_s: f64) -> Option<usize> {
        let bin = self
            .edges_s
            .partition_point(|&edge_s| edge_s <= time_s)
            .saturating_sub(1);
        (bin < self.bins()).then_some(bin)
    }

    /// When a bin begins.
    pub fn start_s(&self, bin: usize) -> f64 {
        self.edges_s[bin]
    }

    /// When a bin ends.
    pub fn end_s(&self, bin: usize) -> f64 {
        self.edges_s[bin + 1]
    }

    fn span_s(&self, bin: usize) -> f64 {
        ((self.end_s(bin) - self.start_s(bin)) * 1e12).round() / 1e12
    }
}

/// The next of 1, 2 or 5 times a power of ten.
fn round_up(value: f64) -> f64 {
    let decade = 10_f64.powf(value.log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|step| step * decade);
    steps
        .find(|step| *step >= value * (1.0 - 1e-9))
        .unwrap_or(10.0 * decade)
}

/// What a flow did in one bin. A sum whose weight stays zero counts as unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct FlowBin {
    /// IP bytes that left the sender.
    pub sent_bytes: f64,
    /// IP bytes past the last link.
    pub delivered_bytes: f64,
    /// Payload that was new to the receiver.
    pub payload_bytes: f64,
    /// Packets sent again.
    pub retransmitted_pkt: f64,
    /// The weighted sum of RTTs.
    pub rtt_sum_s: f64,
    /// The sum of the RTTs' weights.
    pub rtt_weight: f64,
    /// Of one-way delays.
    pub delay_sum_s: f64,
    /// The sum of the delays' weights.
    pub delay_weight: f64,
    /// The weighted sum of congestion windows.
    pub cwnd_sum_pkt: f64,
    /// The sum of the windows' weights.
    pub cwnd_weight: f64,
}

/// What a link did in one bin.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LinkBin {
    /// Packets that reached it.
    pub arrived_pkt: f64,
    /// Packets that it dropped.
    pub dropped_pkt: f64,
    /// Packets that it marked with ECN.
    pub marked_pkt: f64,
    /// Packets that it sent.
    pub departed_pkt: f64,
    /// The IP bytes of those.
    pub departed_bytes: f64,
    /// The integral of the queue's length over time.
    pub queue_pkt_s: f64,
    /// The same in bytes; read only where the buffer is in bytes.
    pub queue_byte_s: f64,
    /// The sum of the departed packets' waits.
    pub wait_sum_s: f64,
}

/// The bins of a run in progress. An engine adds to them, then calls [`Recorder::into_trace`].
#[derive(Clone, Debug)]
pub struct Recorder {
    /// The bins' times.
    pub timeline: Timeline,
    /// By flow, then by bin.
    pub flow_bins: Vec<Vec<FlowBin>>,
    /// By link, then by bin.
    pub link_bins: Vec<Vec<LinkBin>>,
    /// For each flow's delays, jitter and completion time; `into_trace` fills in the rows.
    pub flows: Vec<FlowTrace>,
    /// By flow.
    variables: Vec<OwnSeries>,
    state_interval_s: f64,
}

impl Recorder {
    /// Empty bins for each flow and link.
    pub fn for_experiment(experiment: &Experiment) -> Self {
        let timeline = Timeline::for_experiment(experiment);
        let flows = experiment.flows.iter().map(|flow| FlowTrace {
            name: flow.name.clone(),
            cca: Some(flow.cca.to_string()),
            ..FlowTrace::default()
        });
        let states = STATES_PER_FLOW.min(MAX_ROWS / 4.0 / experiment.flows.len() as f64);
        Self {
            flow_bins: vec![vec![FlowBin::default(); timeline.bins()]; experiment.flows.len()],
            link_bins: vec![vec![LinkBin::default(); timeline.bins()]; experiment.links.len()],
            flows: flows.collect(),
            variables: vec![OwnSeries::default(); experiment.flows.len()],
            state_interval_s: (experiment.duration_s / states).max(0.01),
            timeline,
        }
    }

    /// How often a flow's state is worth offering to [`Self::state`].
    pub fn state_interval_s(&self) -> f64 {
        self.state_interval_s
    }

    /// Keeps a flow's state, unless it follows the last one too closely.
    pub fn state(&mut self, flow: usize, state: StateRow) {
        self.observed_state(flow, state, &Observation::default());
    }

    /// As [`Self::state`], with the algorithm's own variables and phase at that instant.
    pub fn observed_state(&mut self, flow: usize, mut state: StateRow, own: &Observation) {
        state.phase = own.phase().map(Into::into).or(state.phase);
        let states = &mut self.flows[flow].states;
        let due = states.last().is_none_or(|last| {
            let share = if last.phase == state.phase { 0.9 } else { 0.25 };
            state.time_s - last.time_s >= share * self.state_interval_s
        });
        if due {
            self.variables[flow].add(state.time_s, own);
            states.push(state);
        }
    }

    /// Takes over the states and variables that `other` has kept of the same run.
    pub fn adopt_states(&mut self, other: Self) {
        for (flow, other) in self.flows.iter_mut().zip(other.flows) {
            flow.states = other.states;
        }
        self.variables = other.variables;
    }

    /// Turns the sums into rows of means.
    pub fn into_trace(self, experiment: &Experiment) -> Trace {
        let timeline = &self.timeline;
        let variables = self.variables.into_iter().zip(&experiment.flows);
        let variables = variables.flat_map(|(series, flow)| series.into_variables(&flow.name));
        let flows = self
            .flows
            .into_iter()
            .zip(self.flow_bins)
            .map(|(flow, bins)| {
                let rows = bins
                    .iter()
                    .enumerate()
                    .map(|(at, bin)| bin.row(timeline, at));
                FlowTrace {
                    rows: rows.collect(),
                    ..flow
                }
            });
        let links = experiment
            .links
            .iter()
            .zip(self.link_bins)
            .map(|(link, bins)| {
                let rows = bins
                    .iter()
                    .enumerate()
                    .map(|(at, bin)| bin.row(timeline, at, link));
                LinkTrace {
                    name: link.name.clone(),
                    rows: rows.collect(),
                }
            });
        Trace {
            flows: flows.collect(),
            links: links.collect(),
            variables: variables.collect(),
        }
    }
}

fn mean(sum: f64, weight: f64) -> Option<f64> {
    (weight > 0.0).then(|| sum / weight)
}

impl FlowBin {
    fn row(&self, timeline: &Timeline, bin: usize) -> FlowRow {
        let span_s = timeline.span_s(bin);
        FlowRow {
            time_s: timeline.start_s(bin),
            span_s,
            sent_bps: mean(8.0 * self.sent_bytes, span_s),
            throughput_bps: mean(8.0 * self.delivered_bytes, span_s),
            goodput_bps: mean(8.0 * self.payload_bytes, span_s),
            rtt_s: mean(self.rtt_sum_s, self.rtt_weight),
            delay_s: mean(self.delay_sum_s, self.delay_weight),
            cwnd_pkt: mean(self.cwnd_sum_pkt, self.cwnd_weight),
            retransmitted_pkt: Some(self.retransmitted_pkt),
        }
    }
}

impl LinkBin {
    fn row(&self, timeline: &Timeline, bin: usize, link: &Link) -> LinkRow {
        let span_s = timeline.span_s(bin);
        LinkRow {
            time_s: timeline.start_s(bin),
            span_s,
            capacity_bps: link
                .rate
                .mean_bps(timeline.start_s(bin), timeline.end_s(bin)),
            throughput_bps: 8.0 * self.departed_bytes / span_s,
            arrived_pkt: self.arrived_pkt,
            dropped_pkt: self.dropped_pkt,
            marked_pkt: self.marked_pkt,
            queue_pkt: mean(self.queue_pkt_s, span_s),
            queue_occupancy: match link.buffer {
                Buffer::Packets(packets) => mean(self.queue_pkt_s, span_s * f64::from(packets)),
                Buffer::Bytes(bytes) => mean(self.queue_byte_s, span_s * bytes as f64),
            },
            queue_delay_s: mean(self.wait_sum_s, self.departed_pkt),
        }
    }
}
