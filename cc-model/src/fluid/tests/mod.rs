mod linux;
mod mwli;
mod paper;
mod properties;

use cc_core::{Outcome, experiment::Experiment, summary::Summary};

use super::{Model, Options};

/// The RTTs that Scherrer et al. draw for their ten flows.
const GRID_RTTS: [&str; 2] = [
    "['31.4ms', '38.4ms', '37.6ms', '32.6ms', '35.0ms']",
    "['34.4ms', '36.6ms', '37.8ms', '31.0ms', '30.2ms']",
];

/// A point of their grid, with five flows of each of two algorithms.
fn grid_point(ccas: [&str; 2], queue: &str, buffer_pkt: &str, packet_bytes: u32) -> String {
    let flows = ccas.iter().zip(GRID_RTTS);
    let flows = flows.map(|(cca, rtts)| format!("{{ cca = '{cca}', count = 5, rtt = {rtts} }},"));
    format!(
        "duration = '9s'\nwarmup = '4s'\npacket_size = '{packet_bytes}B'\nflow = [{}]\n\
         link = [{{ rate = '100Mbit', delay = '10ms', buffer = '{buffer_pkt}pkt', queue = '{queue}' }}]",
        flows.collect::<String>()
    )
}

fn options(model: Model) -> Options {
    Options {
        model,
        ..Options::default()
    }
}

#[track_caller]
fn solve(text: &str, options: &Options) -> Outcome {
    super::solve(&Experiment::parse(text).unwrap(), options, &mut |_| ()).unwrap()
}

#[track_caller]
fn traced(text: &str, model: Model) -> Outcome {
    let options = Options {
        variables: true,
        ..options(model)
    };
    solve(text, &options)
}

#[track_caller]
fn refusal(text: &str, options: &Options) -> String {
    let outcome = super::solve(&Experiment::parse(text).unwrap(), options, &mut |_| ());
    outcome.map(drop).unwrap_err().to_string()
}

/// The points of the first variable of that name.
#[track_caller]
fn variable<'a>(outcome: &'a Outcome, name: &str) -> &'a [(f64, f64)] {
    let mut variables = outcome.trace.variables.iter();
    &variables.find(|each| each.name == name).expect(name).points
}

/// The Jain index, and the first link's loss, occupancy and utilization.
fn metrics(summary: &Summary) -> [f64; 4] {
    let link = &summary.links[0];
    [
        summary.jain,
        link.loss,
        link.queue_occupancy,
        link.utilization,
    ]
    .map(Option::unwrap)
}

fn errors(got: [f64; 4], wanted: [f64; 4]) -> [f64; 4] {
    std::array::from_fn(|at| (got[at] - wanted[at]).abs())
}

fn is_within(errors: [f64; 4], bounds: [f64; 4]) -> bool {
    errors
        .iter()
        .zip(bounds)
        .all(|(error, bound)| *error <= bound)
}
