//! The paper's scenarios, and one run of one of them.

use std::sync::Arc;

use cc_core::{
    Outcome, Result,
    experiment::{Experiment, Initial, Queue},
    progress::Progress,
};
use cc_model::analyze::mwli;
use serde::{Deserialize, Serialize};

use crate::lab::{
    analysis::mean_window,
    engine::{Engine, Estimate},
    papers::{bench::Bench, source::Source},
};

/// The simulator's runs are cut to this many packets, and in the quick form to this many.
const PACKETS: (f64, f64) = (6e7, 1e5);
/// The quick form's longest run on anything else.
const QUICK_S: f64 = 2.0;
/// How many seconds of one flow NHPL simulates in a second, as an order of magnitude.
const NHPL_FLOW_S_PER_S: f64 = 1e4;

/// `[number, caption, (scenario, seconds on real sockets)...]`. What has no time on sockets is
/// faster than the link emulator, or depends on an initial state that a socket cannot be given.
macro_rules! figures {
    ($([$number:literal, $caption:literal, $(($name:literal, $socket_s:expr)),+]),+ $(,)?) => {
        [$(($number, $caption, &[$(Case {
            name: $name,
            scenario: include_str!(concat!(
                "../../../../../testbed/scenarios/vardoyan/", $name, ".toml"
            )),
            socket_s: $socket_s,
        }),+])),+]
    };
}

pub(super) const FIGURES: [(u32, &str, &[Case]); 6] = figures![
    [
        3,
        "H-TCP and RTT scaling",
        ("fig3a", Some(18.0)),
        ("fig3b", Some(18.0)),
        ("fig3c", None)
    ],
    [
        4,
        "CUBIC with one flow and with twenty",
        ("fig4a", None),
        ("fig4b", None),
        ("fig4c", None),
        ("fig4d", None)
    ],
    [
        5,
        "CUBIC's initial conditions",
        ("fig5a", None),
        ("fig5b", None)
    ],
    [6, "CUBIC's convergence", ("fig6", Some(24.0))],
    [
        7,
        "H-TCP behind a PI queue",
        ("fig7a", Some(18.0)),
        ("fig7b", None),
        ("fig7c", None),
        ("fig7d", None)
    ],
    [8, "H-TCP behind a PI queue at 4 Gbit/s", ("fig8", None)],
];

pub(super) struct Case {
    pub(super) name: &'static str,
    scenario: &'static str,
    socket_s: Option<f64>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Run {
    pub(super) case: String,
    pub(super) source: Source,
    pub(super) valid: bool,
    pub(super) warnings: Vec<String>,
    pub(super) from_s: f64,
    pub(super) to_s: f64,
    /// The flows' mean window over time.
    pub(super) windows: Vec<(f64, f64)>,
    /// The mean time between one flow's lost packets.
    pub(super) loss_interval_s: Option<f64>,
    pub(super) fixed_cwnd_pkt: f64,
    pub(super) fixed_since_loss_s: f64,
}

impl Case {
    pub(super) fn load(&self) -> Result<Experiment> {
        Experiment::parse(self.scenario).map_err(|error| error.at(self.name))
    }

    /// Makes the run or finds it finished. `None` where the source cannot run this scenario.
    pub(super) fn run(&self, source: Source, bench: &mut Bench) -> Result<Option<Run>> {
        let Some(scenario) = self.scenario_for(source, bench.options.quick)? else {
            return Ok(None);
        };
        let engine = match source {
            Source::Nhpl => Arc::new(Nhpl),
            _ => bench.engine(source)?,
        };
        let name = format!("{}-{}", self.name, source.label().to_lowercase());
        let inputs = format!("{}\n{}", engine.identity(), scenario.to_toml());
        let is_final = |run: &Run| run.valid || !engine.is_real_time();
        if let Some(run) = bench.shelf.get(&name, &inputs, is_final) {
            return Ok(Some(run));
        }
        log::info!("{}: {}", self.name, source.label());
        let outcome = engine
            .run(&scenario, bench.progress)
            .map_err(|error| error.at(self.name))?;
        let run = self.digest(source, &scenario, outcome)?;
        bench.shelf.put(&name, &inputs, &run)?;
        Ok(Some(run))
    }

    fn scenario_for(&self, source: Source, quick: bool) -> Result<Option<Experiment>> {
        let scenario = self.load()?;
        let link = &scenario.links[0];
        let packets_per_s = link.rate.peak_bps() / 8.0 / f64::from(scenario.packet_bytes);
        let longest_s = match (source, self.socket_s) {
            (Source::Nhpl, _) if link.queue != Queue::DropTail => return Ok(None),
            (Source::Sockets, None) => return Ok(None),
            (Source::Simulator, _) => (if quick { PACKETS.1 } else { PACKETS.0 }) / packets_per_s,
            _ if quick => QUICK_S,
            (Source::Sockets, Some(socket_s)) => socket_s,
            _ => scenario.duration_s,
        };
        let edited = scenario.edit(|spec| {
            if longest_s < spec.duration_s {
                spec.warmup_s *= longest_s / spec.duration_s;
                spec.duration_s = longest_s;
                spec.interval_s = spec.interval_s.map(|interval_s| interval_s.min(longest_s));
                spec.flows
                    .iter_mut()
                    .for_each(|flow| flow.stop_s = longest_s);
            }
            if Source::PACKETS.contains(&source) {
                spec.flows
                    .iter_mut()
                    .for_each(|flow| flow.initial = Initial::default());
            }
        });
        edited.map(Some)
    }

    fn digest(&self, source: Source, scenario: &Experiment, outcome: Outcome) -> Result<Run> {
        let fixed_point = mwli::find_fixed_point(&self.load()?)?;
        let rows = outcome.trace.links[0]
            .rows
            .iter()
            .filter(|row| row.time_s >= scenario.warmup_s);
        let lost_pkt: f64 = rows.map(|row| row.dropped_pkt).sum();
        let flow_s = (scenario.duration_s - scenario.warmup_s) * scenario.flows.len() as f64;
        Ok(Run {
            case: self.name.to_owned(),
            source,
            valid: outcome.summary.valid,
            from_s: scenario.warmup_s,
            to_s: scenario.duration_s,
            windows: mean_window(&outcome),
            warnings: outcome.summary.warnings,
            loss_interval_s: (lost_pkt > 0.0).then(|| flow_s / lost_pkt),
            fixed_cwnd_pkt: fixed_point.cwnd_pkt,
            fixed_since_loss_s: fixed_point.since_loss_s,
        })
    }
}

/// The paper's simulator of non-homogeneous Poisson loss.
#[derive(Debug)]
struct Nhpl;

impl Engine for Nhpl {
    fn name(&self) -> &str {
        "nhpl"
    }

    /// It has no check that is quicker than a run.
    fn check(&self, _: &Experiment) -> Result<()> {
        Ok(())
    }

    fn estimate(&self, experiment: &Experiment) -> Estimate {
        let flow_s = experiment.duration_s * experiment.flows.len() as f64;
        Estimate::computing(flow_s / NHPL_FLOW_S_PER_S)
    }

    fn run(&self, experiment: &Experiment, progress: &mut dyn Progress) -> Result<Outcome> {
        progress.begin("drawing losses");
        mwli::simulate_nhpl(experiment)
    }
}

impl Run {
    /// The windows after the warm-up.
    pub(super) fn settled(&self) -> impl Iterator<Item = f64> {
        self.windows
            .iter()
            .filter(|(time_s, _)| *time_s >= self.from_s)
            .map(|(_, window)| *window)
    }

    pub(super) fn mean_pkt(&self) -> f64 {
        self.settled().sum::<f64>() / self.settled().count() as f64
    }

    pub(super) fn swing(&self) -> f64 {
        (self.settled().fold(0.0, f64::max) - self.settled().fold(f64::MAX, f64::min))
            / self.mean_pkt()
    }
}
