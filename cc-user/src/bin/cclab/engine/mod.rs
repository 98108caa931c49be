//! Runs a scenario on any engine.

pub mod network;

use cc_model::{BadInput, Outcome, fluid, metrics, scenario::Scenario, sim, summary::Summary};
use network::Builder;

use crate::progress::Task;

/// What moves a scenario's packets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Engine {
    /// Real sockets in private namespaces, behind the link emulator (needs root)
    #[default]
    Netns,
    /// Real sockets in a Mininet network (needs root)
    Mininet,
    /// The packet simulator
    Sim,
}

/// One run of `scenario`, whatever its `repeat`.
pub fn run(
    engine: Engine,
    scenario: &Scenario,
    options: &network::Options,
) -> anyhow::Result<Outcome> {
    match engine {
        Engine::Netns => network::measure(scenario, Builder::Netns, options),
        Engine::Mininet => network::measure(scenario, Builder::Mininet, options),
        Engine::Sim => Ok(sim::run_with_progress(
            scenario,
            &mut Task::with_share("simulating"),
        )?),
    }
}

/// The first of `repeat` runs with consecutive seeds, under the mean of all, and each one's summary.
pub fn run_repeated(
    engine: Engine,
    scenario: &Scenario,
    options: &network::Options,
) -> anyhow::Result<(Outcome, Vec<Summary>)> {
    scenario.check_repeats()?;
    let task = Task::start("running");
    task.set_runs(0, scenario.repeat);
    let mut outcome = run(engine, scenario, options)?;
    let mut runs = vec![outcome.summary.clone()];
    for done in 1..scenario.repeat {
        task.set_runs(done, scenario.repeat);
        let reseeded = Scenario {
            seed: scenario.seed.wrapping_add(done.into()),
            ..scenario.clone()
        };
        runs.push(run(engine, &reseeded, options)?.summary);
    }
    if let Some(mean) = metrics::mean_of_runs(&runs) {
        outcome.summary = mean;
    }
    Ok((outcome, runs))
}

/// Solves a fluid model, and shows how far it has come.
pub fn predict(scenario: &Scenario, options: &fluid::Options) -> Result<Outcome, BadInput> {
    fluid::predict_with_progress(scenario, options, &mut Task::with_share("predicting"))
}

/// Shows one attempt on a real network, whose share is known once its clock runs.
struct Countdown {
    task: Task,
    duration_s: f64,
}

impl Countdown {
    fn of(scenario: &Scenario) -> Self {
        Self {
            task: Task::start("measuring"),
            duration_s: scenario.duration_s,
        }
    }
}

impl testbed::Observer for Countdown {
    fn begin(&mut self, _clock: testbed::Clock) -> testbed::Observed {
        self.task.set_duration(self.duration_s);
        Ok(())
    }
}
