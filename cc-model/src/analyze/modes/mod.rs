//! Looks for BBR's phases in a trace by piecewise-affine identification (Shyamkumar, section 3.3),
//! and scores what it finds against the phases that were recorded.

mod regression;
mod score;

#[doc(hidden)]
pub use crate::released::engines::modes::identify;
use cc_core::{
    Result, fail,
    trace::{FlowRow, FlowTrace, StateRow},
    units::show_number,
};
use fastrand::Rng;
use rayon::prelude::*;
use regression::Samples;
use serde::Serialize;

use super::Explanation;

/// As in the paper.
const MODES: std::ops::RangeInclusive<usize> = 2..=5;
/// How many earlier samples predict the next.
const ORDER: usize = 2;
/// Fewer samples cannot fit five modes of the state's thirteen coefficients.
const MIN_SAMPLES: usize = 100;
/// The fits take time in proportion, so a longer trace is cut here.
const MAX_SAMPLES: usize = 10_000;
/// The F1 score from which ProbeRTT counts as found.
const FOUND: f64 = 0.8;

const STATE: [fn(&StateRow) -> Option<f64>; 5] = [
    |state| state.cwnd_pkt,
    |state| state.inflight_pkt,
    |state| state.bandwidth_bps,
    |state| state.min_rtt_s,
    |state| state.rtt_s,
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Input {
    Throughput,
    /// Throughput, window, data in flight, both estimates and the RTT. The gains are left out,
    /// since they are the phase under another name.
    State,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    /// Lauer's k-LinReg: each sample belongs to the affine model that predicts it best.
    KLinreg,
    /// As the paper describes it: k-means cuts the samples into regions, and each gets a model.
    KMeans,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Fit {
    pub input: Input,
    pub method: Method,
    pub modes: usize,
    /// The share of the variance that the models leave unexplained.
    pub residual: f64,
    /// The adjusted Rand index against the true phases: 1 for the same partition, 0 for chance.
    pub agreement: f64,
    /// The F1 score of the best union of modes as a detector of ProbeRTT.
    pub probe_rtt_f1: f64,
    /// The share of ProbeBW that lies in its largest mode.
    pub probe_bw_in_one_mode: f64,
    /// The mode of each sample.
    #[serde(skip)]
    pub assignment: Vec<usize>,
}

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub time_s: f64,
    pub rate_bps: f64,
    pub in_probe_rtt: bool,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Modes {
    pub flow: String,
    pub sample_count: usize,
    pub probe_rtt_count: usize,
    pub fits: Vec<Fit>,
    #[serde(flatten)]
    pub explanation: Explanation,
    #[serde(skip)]
    pub samples: Vec<Sample>,
}

impl Modes {
    /// The fit that finds ProbeRTT best, with the fewest modes.
    pub fn best(&self, input: Input, method: Method) -> Option<&Fit> {
        let fits = self
            .fits
            .iter()
            .filter(|fit| (fit.input, fit.method) == (input, method));
        fits.rev()
            .max_by(|a, b| a.probe_rtt_f1.total_cmp(&b.probe_rtt_f1))
    }
}

/// Whether a flow has what [`identify`] needs to score its modes.
pub fn has_probe_rtt(flow: &FlowTrace) -> bool {
    flow.states
        .iter()
        .any(|state| state.phase.as_deref() == Some("probe_rtt"))
}

/// Identifies two to five modes in the flow's rows from `from_s` on, with each input and method.
pub fn find_modes(flow: &FlowTrace, from_s: f64, seed: u64) -> Result<Modes> {
    let rows = flow.rows.iter().filter(|row| row.time_s >= from_s);
    let observed: Vec<(Sample, &StateRow)> = rows
        .filter_map(|row| observe(flow, row))
        .take(MAX_SAMPLES)
        .collect();
    let samples: Vec<Sample> = observed
        .iter()
        .skip(ORDER)
        .map(|(sample, _)| *sample)
        .collect();
    let truth: Vec<bool> = samples.iter().map(|sample| sample.in_probe_rtt).collect();
    let probe_rtt_count = truth.iter().filter(|&&probing| probing).count();
    if samples.len() < MIN_SAMPLES || probe_rtt_count == 0 || probe_rtt_count == samples.len() {
        fail!(
            Unsupported,
            "flow `{}` has {} rows in ProbeBW or ProbeRTT, {probe_rtt_count} of them in ProbeRTT",
            flow.name, samples.len();
            "this takes {MIN_SAMPLES} rows with both phases, so run BBR for 25s or more with an \
             `interval` of 100ms or less"
        );
    }
    let rates: Vec<f64> = observed.iter().map(|(sample, _)| sample.rate_bps).collect();
    let recorded = STATE
        .iter()
        .filter_map(|get| observed.iter().map(|(_, state)| get(state)).collect());
    let with_state: Vec<Vec<f64>> = [rates.clone()].into_iter().chain(recorded).collect();
    let inputs = [
        (Input::Throughput, Samples::lagged(&[rates], ORDER)),
        (Input::State, Samples::lagged(&with_state, ORDER)),
    ];
    let cases = inputs.iter().flat_map(|input| {
        [Method::KLinreg, Method::KMeans]
            .into_iter()
            .flat_map(move |method| MODES.map(move |modes| (input, method, modes)))
    });
    let fit = |((input, samples), method, modes): (&(Input, Samples), Method, usize)| {
        let mut rng = Rng::with_seed(seed);
        let (assignment, residual) = match method {
            Method::KLinreg => samples.k_linreg(modes, &mut rng),
            Method::KMeans => samples.k_means(modes, &mut rng),
        };
        let table = score::Table::new(&assignment, &truth, modes);
        Fit {
            input: *input,
            method,
            modes,
            residual,
            agreement: table.adjusted_rand(),
            probe_rtt_f1: table.f1(),
            probe_bw_in_one_mode: table.largest_negative_share(),
            assignment,
        }
    };
    let mut modes = Modes {
        flow: flow.name.clone(),
        sample_count: samples.len(),
        probe_rtt_count,
        fits: cases.collect::<Vec<_>>().into_par_iter().map(fit).collect(),
        explanation: Explanation::default(),
        samples,
    };
    modes.explanation = explain(&modes);
    Ok(modes)
}

/// A row, with the last state up to its middle. Only ProbeBW and ProbeRTT count.
fn observe<'a>(flow: &'a FlowTrace, row: &FlowRow) -> Option<(Sample, &'a StateRow)> {
    let middle_s = row.time_s + row.span_s / 2.0;
    let state = flow.states[..flow
        .states
        .partition_point(|state| state.time_s <= middle_s)]
        .last()?;
    let in_probe_rtt = match state.phase.as_deref()? {
        "probe_rtt" => true,
        "probe_bw" | "down" | "cruise" | "refill" | "up" => false,
        _ => return None,
    };
    let rate_bps = row.throughput_bps.or(row.goodput_bps).or(row.sent_bps)?;
    Some((
        Sample {
            time_s: row.time_s,
            rate_bps,
            in_probe_rtt,
        },
        state,
    ))
}

fn explain(modes: &Modes) -> Explanation {
    let verdict = |(method, name)| {
        let [alone, with_state] =
            [Input::Throughput, Input::State].map(|input| modes.best(input, method));
        let (alone, with_state) = (alone?.probe_rtt_f1, with_state?.probe_rtt_f1);
        let finding = match (alone >= FOUND, with_state >= FOUND) {
            (false, true) => "finds ProbeRTT only with the internal state",
            (true, true) => "finds ProbeRTT with or without the internal state",
            (true, false) => {
                "finds ProbeRTT in the throughput, but not once the internal state is added"
            }
            (false, false) => "does not find ProbeRTT, with or without the internal state",
        };
        let (alone, with_state) = (show_number(alone), show_number(with_state));
        Some(format!(
            "{name} {finding}: its best F1 is {alone} from throughput and {with_state} with the \
             state."
        ))
    };
    let methods = [
        (Method::KLinreg, "k-LinReg"),
        (Method::KMeans, "k-means, then regression,"),
    ];
    Explanation {
        meaning: methods.into_iter().filter_map(verdict).collect(),
        assumptions: vec![
            format!("Within a mode, each sample is an affine function of the {ORDER} before it."),
            "The true phase is the one recorded at the middle of a row. Startup and Drain are \
             left out."
                .into(),
            format!(
                "The fits never see the phase or the gains. ProbeRTT counts as found from an \
                 F1 of {FOUND}."
            ),
        ],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every hundredth row starts six of ProbeRTT, which only the window shows.
    fn flow(rows: u32) -> FlowTrace {
        let mut rng = Rng::with_seed(1);
        let mut flow = FlowTrace::default();
        for at in 0..rows {
            let (time_s, probing) = (f64::from(at), at % 100 > 93);
            flow.rows.push(FlowRow {
                time_s,
                span_s: 1.0,
                throughput_bps: Some(rng.f64()),
                ..FlowRow::default()
            });
            flow.states.push(StateRow {
                time_s,
                phase: Some(if probing { "probe_rtt" } else { "cruise" }.into()),
                cwnd_pkt: Some(if probing { 4.0 } else { 100.0 + rng.f64() }),
                ..StateRow::default()
            });
        }
        flow
    }

    #[test]
    fn a_phase_is_found_only_in_the_input_that_shows_it() {
        let modes = find_modes(&flow(400), 0.0, 1).unwrap();
        let f1 = |input| modes.best(input, Method::KMeans).unwrap().probe_rtt_f1;
        assert!(
            f1(Input::Throughput) < 0.3 && f1(Input::State) > FOUND,
            "{:?}",
            modes.explanation
        );
    }

    #[test]
    fn a_trace_without_both_phases_is_refused() {
        assert!(
            find_modes(&flow(90), 0.0, 1)
                .unwrap_err()
                .to_string()
                .contains("0 of them in ProbeRTT")
        );
    }
}
