//! How the engines share out their reports of progress.

use std::sync::{Mutex, PoisonError};

use cc_core::progress::Progress;

/// How many times a run reports.
pub(crate) const REPORTS: u32 = 1000;

/// Adds up the progress of parts that may run at once.
pub(crate) struct Total<'a>(Mutex<(f64, &'a mut dyn Progress)>);

impl<'a> Total<'a> {
    pub(crate) fn new(progress: &'a mut dyn Progress) -> Self {
        Self(Mutex::new((0.0, progress)))
    }

    /// The progress of a part that is `weight` of the whole.
    pub(crate) fn part(&self, weight: f64) -> impl Progress {
        let mut counted = 0.0;
        move |share: f64| {
            let (total, progress) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
            *total += weight * (share - std::mem::replace(&mut counted, share));
            progress.report(total.min(1.0));
        }
    }
}

#[cfg(test)]
mod tests {
    use cc_core::experiment::Experiment;

    use crate::{
        fluid::{self, Model},
        sim,
    };

    fn experiment() -> Experiment {
        let text = "duration = '2s'\nlink = { rate = '10Mbit', delay = '10ms' }\n\
                    flow = { cca = 'reno', count = 2 }";
        Experiment::parse(text).unwrap()
    }

    #[track_caller]
    fn assert_steady(shares: &[f64]) {
        assert!(shares.is_sorted() && shares[0] < 0.02);
        assert!(shares.windows(2).all(|two| two[1] - two[0] < 0.02));
        assert!((shares[shares.len() - 1] - 1.0).abs() < 1e-9);
    }

    #[test]
    fn the_simulator_reports_steadily_and_gives_the_same_result() {
        let mut shares = Vec::new();
        let outcome = sim::simulate(&experiment(), &mut |share| shares.push(share));
        assert_eq!(
            outcome.unwrap(),
            sim::Simulator::new(&experiment(), sim::Signals::Stock)
                .unwrap()
                .finish()
        );
        assert_steady(&shares);
    }

    #[test]
    fn every_model_reports_steadily() {
        for model in Model::ALL {
            let options = fluid::Options {
                model,
                ..fluid::Options::default()
            };
            let mut shares = Vec::new();
            fluid::solve(&experiment(), &options, &mut |share| shares.push(share)).unwrap();
            assert_steady(&shares);
        }
    }
}
