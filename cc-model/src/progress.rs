//! How a long computation tells its caller how far it has come.

use std::sync::{Mutex, PoisonError};

/// Hears how much of a computation is done. Any `FnMut(f64) + Send` is one.
///
/// It is called up to about a thousand times a run, from any thread, and changes no result.
pub trait Progress: Send {
    /// `share` is from 0 to 1, and never falls.
    fn report(&mut self, share: f64);
}

impl<F: FnMut(f64) + Send> Progress for F {
    fn report(&mut self, share: f64) {
        self(share);
    }
}

/// How many times a run reports.
pub(crate) const REPORTS: u32 = 1000;

/// Adds up the progress of parts that may run at once.
pub(crate) struct Total<'a>(Mutex<(f64, &'a mut dyn Progress)>);

impl<'a> Total<'a> {
    pub fn new(progress: &'a mut dyn Progress) -> Self {
        Self(Mutex::new((0.0, progress)))
    }

    /// The progress of a part that is `weight` of the whole.
    pub fn part(&self, weight: f64) -> impl Progress {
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
    use crate::{
        fluid::{self, Model},
        scenario::Scenario,
        sim,
    };

    fn scenario() -> Scenario {
        let text = "duration = '2s'\nlink = { rate = '10Mbit', delay = '10ms' }\n\
                    flow = { cca = 'reno', count = 2 }";
        Scenario::parse(text).unwrap()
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
        let outcome = sim::run_with_progress(&scenario(), &mut |share| shares.push(share));
        assert_eq!(outcome.unwrap(), sim::run(&scenario()).unwrap());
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
            fluid::predict_with_progress(&scenario(), &options, &mut |share| shares.push(share))
                .unwrap();
            assert_steady(&shares);
        }
    }
}
