//! One measurement: load the algorithms, run the network, and take an invalid run again.

use std::{
    sync::mpsc,
    thread,
    time::{Duration, Instant},
};

use cc_core::{Outcome, Result, experiment::Experiment, progress::Progress, units::show_rate};
use serde::{Deserialize, Serialize};
use testbed::{Builder, Clock, Observed, Observer, Setup, Shaping, capacity};

use super::{loaded::Loaded, pacer, states::States};

const REPORT_EVERY: Duration = Duration::from_millis(250);

/// How a network is built.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Settings {
    pub(super) builder: Builder,
    pub(super) shaping: Shaping,
    pub(super) keep_awake: bool,
}

impl Settings {
    pub(super) fn measure(
        self,
        experiment: &Experiment,
        attempts: u32,
        progress: &mut dyn Progress,
    ) -> Result<Outcome> {
        let mut setup = Setup::new(experiment, self.builder, self.shaping)?;
        let loaded = Loaded::for_flows(&experiment.flows)?;
        for (at, flow) in experiment.flows.iter().enumerate() {
            if let Some(ours) = loaded.of(flow) {
                setup.set_algorithm(at, ours.name());
            }
        }
        setup.keep_awake(self.keep_awake);
        warn_above_ceiling(experiment);
        let mut attempt = 1;
        loop {
            let mut outcome = run_once(&setup, experiment, &loaded, progress)?;
            let summary = &mut outcome.summary;
            if summary.valid || attempt >= attempts {
                summary.details.insert("attempts".into(), attempt.into());
                summary.warnings.extend(loaded.warnings.iter().cloned());
                outcome.recognize_bbr3();
                return Ok(outcome);
            }
            log::warn!(
                "attempt {attempt} of {attempts} is invalid, so it is taken again: {}",
                summary.warnings.join("; ")
            );
            attempt += 1;
        }
    }
}

fn run_once(
    setup: &Setup,
    experiment: &Experiment,
    loaded: &Loaded,
    progress: &mut dyn Progress,
) -> Result<Outcome> {
    progress.begin("measuring");
    let (sender, begun) = mpsc::channel();
    thread::scope(|scope| {
        // The caller's `progress` may block, which the thread that starts the flows must not.
        let count = || count_down(begun, experiment.duration_s, progress);
        thread::Builder::new().spawn_scoped(scope, count)?;
        let (mut states, mut starter) = (States::new(loaded), Starter(sender));
        let mut observers: Vec<&mut dyn Observer> = vec![&mut states, &mut starter];
        let mut agents = pacer::agents(experiment, loaded);
        observers.extend(agents.as_mut().map(|agents| agents as &mut dyn Observer));
        Ok(setup.run(&mut observers)?)
    })
}

/// Tells when the network's clock starts. Dropping it tells that the run is over.
struct Starter(mpsc::Sender<Instant>);

impl Observer for Starter {
    fn begin(&mut self, _clock: Clock) -> Observed {
        Ok(self.0.send(Instant::now())?)
    }
}

fn count_down(begun: mpsc::Receiver<Instant>, duration_s: f64, progress: &mut dyn Progress) {
    let Ok(start) = begun.recv() else {
        return;
    };
    while begun.recv_timeout(REPORT_EVERY) == Err(mpsc::RecvTimeoutError::Timeout) {
        let elapsed_s = start.elapsed().as_secs_f64().min(duration_s);
        progress.report(elapsed_s / duration_s);
        progress.forecast(duration_s - elapsed_s);
    }
}

pub(crate) fn warn_above_ceiling(experiment: &Experiment) {
    if capacity::load_share(experiment) > 1.0 {
        log::warn!(
            "the scenario exceeds the emulator's ceiling (about {} in 1500-byte packets, with two \
             CPUs), so the run may be invalid; lower the rates, or use the simulator",
            show_rate(capacity::ceiling_bps())
        );
    }
}
