//! What our algorithms do on Linux.
//!
//! Traffic is fluid, but each flow is steered by its algorithm's real state machine, which gets
//! one ACK for all that a step delivers. So every algorithm and parameter is covered, with rules
//! that exist once. Chance decides who loses a packet and when BBR probes, so a prediction is the
//! mean of several sample paths.

mod application;
mod caveats;
mod input;
mod output;
mod recovery;
mod sample_path;
mod scoreboard;
mod state;
mod tcp;

use cc_core::{
    Error, Outcome, Remedy, Result, experiment::Experiment, fail, metrics, progress::Progress,
    summary::Summary,
};
use fastrand::Rng;
use rayon::prelude::*;

use self::sample_path::SamplePath;
use super::{
    Model, Options,
    dumbbell::check_initial,
    solver::{self, Detail},
};
use crate::progress::Total;

/// Linux sizes its bursts to this long, so a finer step would resolve little more.
const BURST_STEP_S: f64 = 1e-3;
const STEPS_PER_RTT: f64 = 25.0;
/// A step fills no more than this share of a buffer, unless that takes over [`MOST_STEPS_PER_RTT`].
const BUFFER_SHARE: f64 = 0.25;
const MOST_STEPS_PER_RTT: f64 = 250.0;
/// The flow steps that all sample paths together should take: some seconds of one core.
const WORK: f64 = 5e7;
/// Few enough that the paper's grid takes seconds. A scenario's `repeat` can ask for more.
const SAMPLE_PATHS: usize = 8;

pub(super) fn predict(
    experiment: &Experiment,
    options: &Options,
    progress: &mut dyn Progress,
) -> Result<Outcome> {
    experiment.check_repeats()?;
    let default_s = default_step_s(experiment);
    let step_s = solver::choose_step(experiment, options.step_s, default_s, f64::INFINITY)?;
    let total = Total::new(progress);
    let run = |seed: u64, detail: Detail, weight: f64| {
        let trace =
            SamplePath::new(experiment, step_s, seed)?.run(detail, &mut total.part(weight))?;
        Ok::<_, Error>(super::outcome(experiment, Model::Linux, step_s, trace))
    };

    let affordable = (WORK / flow_steps(experiment, default_s)) as usize;
    let count = affordable
        .clamp(1, SAMPLE_PATHS)
        .max(experiment.repeat as usize);
    let mut rng = Rng::with_seed(experiment.seed);
    let seeds: Vec<u64> = (0..count).map(|_| rng.u64(..)).collect();
    let mut outcome = if let [seed] = seeds[..] {
        run(seed, options.detail(), 1.0)?
    } else {
        // The sample paths share the cores, and then the typical one runs alone.
        let last = 1.0 / (count.div_ceil(rayon::current_num_threads()) + 1) as f64;
        let each = (1.0 - last) / count as f64;
        let paths = seeds
            .par_iter()
            .map(|&seed| Ok(run(seed, Detail::Rows, each)?.summary));
        let paths = paths.collect::<Result<Vec<_>>>()?;
        let summary = metrics::mean_of_runs(&paths).unwrap_or_default();
        // A mean of traces would blur every sawtooth, so the trace is that of a typical path.
        let distances = paths.iter().map(|path| distance(path, &summary));
        let typical = distances.zip(seeds).min_by(|a, b| a.0.total_cmp(&b.0));
        let mut typical = run(typical.map_or(0, |(_, seed)| seed), options.detail(), last)?;
        typical.summary = summary;
        typical
    };
    let caveats = caveats::of(experiment, &outcome.summary);
    outcome.summary.warnings.extend(caveats);
    Ok(outcome)
}

pub(super) fn check(experiment: &Experiment) -> Result<()> {
    if let Some(link) = (experiment.links.iter()).find(|link| link.initial_queue_pkt.is_some()) {
        fail!(
            Unsupported,
            "link `{}`: the linux model starts with empty queues", link.name;
            "remove `initial_queue`, or use the paper or mwli model";
            Remedy::model("paper"), Remedy::model("mwli")
        );
    }
    (experiment.flows.iter()).try_for_each(|flow| check_initial(flow, Model::Linux, &[]))
}

fn flow_steps(experiment: &Experiment, step_s: f64) -> f64 {
    let hops: usize = experiment.flows.iter().map(|flow| flow.path.len()).sum();
    experiment.duration_s / step_s * hops as f64
}

fn default_step_s(experiment: &Experiment) -> f64 {
    let rtt_s = solver::shortest_rtt_s(experiment);
    let packet_bits = 8.0 * f64::from(experiment.packet_bytes);
    let fill_times_s = experiment.links.iter().map(|link| {
        link.buffer.packets(experiment.packet_bytes) * packet_bits / link.rate.peak_bps()
    });
    let fill_s = fill_times_s.fold(f64::INFINITY, f64::min);
    let resolving_s =
        (BUFFER_SHARE * fill_s).clamp(rtt_s / MOST_STEPS_PER_RTT, rtt_s / STEPS_PER_RTT);
    // A step longer than a burst is allowed only where the run would otherwise exceed `WORK`.
    let affordable_s = flow_steps(experiment, 1.0) / WORK;
    resolving_s.min(BURST_STEP_S.max(affordable_s))
}

/// How far a sample path's shares lie from the mean's.
fn distance(path: &Summary, mean: &Summary) -> f64 {
    let apart = |a: Option<f64>, b: Option<f64>| a.zip(b).map_or(0.0, |(a, b)| (a - b).abs());
    let links = path.links.iter().zip(&mean.links).map(|(a, b)| {
        apart(a.utilization, b.utilization)
            + apart(a.loss, b.loss)
            + apart(a.queue_occupancy, b.queue_occupancy)
    });
    apart(path.jain, mean.jain) + links.sum::<f64>()
}
