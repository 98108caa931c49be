//! The runs that an experiment's `repeat` asks for.

use std::{io, path::Path};

use cc_core::{
    Outcome, Result, experiment::Experiment, metrics, progress::Progress, store, summary::Summary,
};

use super::engine::Engine;

/// Several runs of one experiment.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Repeated {
    /// The first run's trace, with the mean figures of all runs and their confidence intervals.
    pub outcome: Outcome,
    /// Each run's own figures.
    pub runs: Vec<Summary>,
}

impl Repeated {
    /// Writes the result into `folder`, with `runs.json` if there was more than one run.
    pub fn write(&self, folder: &Path) -> io::Result<()> {
        store::write(folder, &self.outcome)?;
        if self.runs.len() > 1 {
            std::fs::write(
                folder.join("runs.json"),
                serde_json::to_string_pretty(&self.runs)?,
            )?;
        }
        Ok(())
    }
}

/// Makes each [`Experiment::repetition`] in turn. `progress` sees them all as one stage.
pub fn repeat(
    engine: &dyn Engine,
    experiment: &Experiment,
    progress: &mut dyn Progress,
) -> Result<Repeated> {
    experiment.check_repeats()?;
    if experiment.repeat == 1 {
        let outcome = engine.run(experiment, progress)?;
        return Ok(Repeated {
            runs: vec![outcome.summary.clone()],
            outcome,
        });
    }
    let mut whole = Whole {
        progress,
        done: 0,
        all: experiment.repeat,
        has_begun: false,
        share: 0.0,
    };
    let mut outcome = engine.run(&experiment.repetition(0), &mut whole)?;
    let mut runs = vec![outcome.summary.clone()];
    for index in 1..experiment.repeat {
        whole.done = index;
        runs.push(
            engine
                .run(&experiment.repetition(index), &mut whole)?
                .summary,
        );
    }
    outcome.experiment = Some(experiment.clone());
    if let Some(mean) = metrics::mean_of_runs(&runs) {
        outcome.summary = mean;
    }
    Ok(Repeated { outcome, runs })
}

/// Turns one run's progress into that of all.
struct Whole<'a> {
    progress: &'a mut dyn Progress,
    done: u32,
    all: u32,
    has_begun: bool,
    /// The highest so far, since a run that is taken again starts over.
    share: f64,
}

impl Progress for Whole<'_> {
    fn begin(&mut self, stage: &str) {
        if !std::mem::replace(&mut self.has_begun, true) {
            self.progress.begin(stage);
        }
        self.progress
            .locate(&format!("run {} of {}", self.done + 1, self.all));
    }

    fn report(&mut self, share: f64) {
        self.share = self
            .share
            .max((f64::from(self.done) + share) / f64::from(self.all));
        self.progress.report(self.share);
    }
}

#[cfg(test)]
mod tests {
    use cc_core::progress::Silent;

    use super::{super::models::Simulator, *};

    #[test]
    fn the_runs_have_consecutive_seeds_and_one_rising_share() {
        let text = "duration = '2s'\nseed = 7\nrepeat = 3\nflow = { cca = 'reno' }\n\
                    link = { rate = '5Mbit', delay = '5ms', loss = '1%' }";
        let (experiment, engine) = (Experiment::parse(text).unwrap(), Simulator::default());
        let mut shares = Vec::new();
        let repeated = repeat(&engine, &experiment, &mut |share| shares.push(share)).unwrap();
        let alone = |seed| {
            engine
                .run(&experiment.with_seed(seed), &mut Silent)
                .unwrap()
                .summary
        };
        assert_eq!(repeated.runs, [7, 8, 9].map(alone));
        assert_eq!(repeated.outcome.summary.runs, 3);
        assert_eq!(repeated.outcome.experiment, Some(experiment));
        assert!(shares.is_sorted() && shares[0] < 0.01 && shares.ends_with(&[1.0]));
    }
}
