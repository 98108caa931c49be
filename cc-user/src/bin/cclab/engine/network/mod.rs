//! Measures a scenario on real sockets.

mod loaded;
mod states;

use cc_model::{Outcome, scenario::Scenario, units::show_rate};
pub use loaded::Loaded;
use states::States;
pub use testbed::Builder;
use testbed::{Observer, Plan, Shaping, capacity};

const ATTEMPTS: u32 = 3;

/// What shapes the links under Mininet.
#[derive(Clone, Copy, Debug, clap::ValueEnum, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Shaper {
    /// netem where the kernel has it and it can do all that the scenario asks
    Auto,
    /// netem and tc
    Netem,
    /// cclab's own link emulator
    Emulator,
}

/// The flags that only real networks have.
#[derive(Clone, Debug, clap::Args, serde::Serialize, serde::Deserialize)]
#[group(id = "network")]
#[command(next_help_heading = "Real networks")]
pub struct Options {
    /// How often to take a run in all while the machine makes it invalid
    #[arg(long, value_name = "N", default_value_t = ATTEMPTS)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=100))]
    pub attempts: u32,
    /// Do not keep idle CPUs awake with busy loops; on a virtual machine packets may then be late
    #[arg(long)]
    pub let_cpus_sleep: bool,
    /// What shapes the links under Mininet
    #[arg(long, value_enum, default_value_t = Shaper::Auto)]
    pub shaper: Shaper,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            attempts: ATTEMPTS,
            let_cpus_sleep: false,
            shaper: Shaper::Auto,
        }
    }
}

/// One run of `scenario`, taken again a bounded number of times while it is invalid.
pub fn measure(
    scenario: &Scenario,
    builder: Builder,
    options: &Options,
) -> anyhow::Result<Outcome> {
    let shaping = match options.shaper {
        Shaper::Auto => Shaping::Auto,
        Shaper::Netem => Shaping::Netem,
        Shaper::Emulator => Shaping::Emulator,
    };
    let mut plan = Plan::shaped(scenario, builder, shaping)?;
    let loaded = Loaded::for_flows(&scenario.flows)?;
    for (at, flow) in scenario.flows.iter().enumerate() {
        if let Some(ours) = loaded.of(flow) {
            plan.give(at, ours.name());
        }
    }
    plan.keep_awake(!options.let_cpus_sleep);
    warn_above_ceiling(scenario);
    let mut attempt = 1;
    loop {
        let mut states = States::new(&loaded);
        let mut countdown = super::Countdown::of(scenario);
        let mut observers: Vec<&mut dyn Observer> = vec![&mut states, &mut countdown];
        let mut agents = crate::maxmin::agents(scenario, &loaded);
        observers.extend(agents.as_mut().map(|agents| agents as &mut dyn Observer));
        let mut outcome = plan.run(&mut observers)?;
        let summary = &mut outcome.summary;
        if summary.valid || attempt >= options.attempts {
            summary.details.insert("attempts".into(), attempt.into());
            summary.warnings.extend(loaded.warnings.iter().cloned());
            outcome.recognize_bbr3();
            return Ok(outcome);
        }
        log::warn!(
            "attempt {attempt} of {} is invalid, so it is taken again: {}",
            options.attempts,
            summary.warnings.join("; ")
        );
        attempt += 1;
    }
}

pub fn warn_above_ceiling(scenario: &Scenario) {
    if capacity::share(scenario) > 1.0 {
        log::warn!(
            "the scenario exceeds the emulator's ceiling (about {} in 1500-byte packets, with two \
             CPUs), so the run may be invalid; lower the rates, or use `--on sim`",
            show_rate(capacity::ceiling_bps())
        );
    }
}
