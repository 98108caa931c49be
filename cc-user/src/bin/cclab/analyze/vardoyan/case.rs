//! One scenario of the paper, on one source of windows.

use anyhow::Context;
use cc_core::{
    Outcome,
    experiment::{Experiment, Initial, Queue},
};
use cc_model::analyze::mwli::{self, FixedPoint};
use cclab::lab::{Engine, Fluid, Model, Simulator, Sockets};

use crate::{analyze::summary::mean_window, progress::Bar};

/// The simulator's runs are cut to this many packets, and in the quick form to this many.
const PACKETS: (f64, f64) = (6e7, 1e5);
/// The quick form's longest run on anything else.
const QUICK_S: f64 = 2.0;

pub struct Case {
    pub name: &'static str,
    pub scenario: &'static str,
    pub socket_s: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    Model,
    Nhpl,
    Simulator,
    Sockets,
}

impl Source {
    pub fn name(self) -> &'static str {
        match self {
            Self::Model => "model",
            Self::Nhpl => "NHPL",
            Self::Simulator => "simulator",
            Self::Sockets => "Linux",
        }
    }
}

pub struct Run {
    pub case: &'static str,
    pub source: Source,
    pub valid: bool,
    pub warnings: Vec<String>,
    pub from_s: f64,
    pub to_s: f64,
    /// The flows' mean window over time.
    pub windows: Vec<(f64, f64)>,
    /// The mean time between one flow's lost packets.
    pub loss_interval_s: Option<f64>,
    pub fixed_point: FixedPoint,
}

impl Case {
    pub fn load(&self) -> anyhow::Result<Experiment> {
        Experiment::parse(self.scenario).context(self.name)
    }

    /// `None` where the source cannot run this scenario.
    pub fn run(&self, source: Source, quick: bool) -> anyhow::Result<Option<Run>> {
        let mut scenario = self.load()?;
        let fixed_point = mwli::find_fixed_point(&scenario)?;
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
        shorten(&mut scenario, longest_s)?;
        log::info!("{}: {}", self.name, source.name());
        let outcome = outcome(&mut scenario, source).context(self.name)?;

        let rows = outcome.trace.links[0]
            .rows
            .iter()
            .filter(|row| row.time_s >= scenario.warmup_s);
        let lost_pkt: f64 = rows.map(|row| row.dropped_pkt).sum();
        let flow_s = (scenario.duration_s - scenario.warmup_s) * scenario.flows.len() as f64;
        let warnings = outcome.summary.warnings.iter();
        Ok(Some(Run {
            case: self.name,
            source,
            valid: outcome.summary.valid,
            warnings: warnings
                .map(|warning| format!("{}, {}: {warning}", self.name, source.name()))
                .collect(),
            from_s: scenario.warmup_s,
            to_s: scenario.duration_s,
            windows: mean_window(&outcome),
            loss_interval_s: (lost_pkt > 0.0).then(|| flow_s / lost_pkt),
            fixed_point,
        }))
    }
}

fn shorten(scenario: &mut Experiment, longest_s: f64) -> anyhow::Result<()> {
    if longest_s < scenario.duration_s {
        *scenario = scenario.edit(|spec| {
            spec.warmup_s *= longest_s / spec.duration_s;
            spec.duration_s = longest_s;
            spec.interval_s = spec.interval_s.map(|interval_s| interval_s.min(longest_s));
            spec.flows
                .iter_mut()
                .for_each(|flow| flow.stop_s = longest_s);
        })?;
    }
    Ok(())
}

fn outcome(scenario: &mut Experiment, source: Source) -> anyhow::Result<Outcome> {
    let engine: &dyn Engine = match source {
        Source::Model => return Ok(Fluid::new(Model::Mwli).run(scenario, &mut Bar)?),
        Source::Nhpl => return Ok(mwli::simulate_nhpl(scenario)?),
        Source::Simulator => &Simulator::default(),
        Source::Sockets => &Sockets::default(),
    };
    *scenario = scenario.edit(|spec| {
        spec.flows
            .iter_mut()
            .for_each(|it| it.initial = Initial::default())
    })?;
    Ok(engine.run(scenario, &mut Bar)?)
}

impl Run {
    /// The windows after the warm-up.
    pub fn settled(&self) -> impl Iterator<Item = f64> {
        self.windows
            .iter()
            .filter(|(time_s, _)| *time_s >= self.from_s)
            .map(|(_, window)| *window)
    }

    pub fn mean_pkt(&self) -> f64 {
        self.settled().sum::<f64>() / self.settled().count() as f64
    }

    pub fn swing(&self) -> f64 {
        (self.settled().fold(0.0, f64::max) - self.settled().fold(f64::MAX, f64::min))
            / self.mean_pkt()
    }
}
