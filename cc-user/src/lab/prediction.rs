//! Saves a measurement beside its prediction, so that a slow model never puts it at risk.

use std::{io, path::Path, sync::mpsc, thread, time::Duration};

use cc_core::{Outcome, Result, progress::Progress, store};

use super::{destination::Destination, engine::Engine, repeat::Repeated};
use crate::report;

/// A prediction that ends this soon is saved with the measurement, so that one report is drawn.
const PROMPT: Duration = Duration::from_millis(500);

/// What [`predict_and_save`] did. The figures are there even if they could not be saved.
#[derive(Debug)]
#[non_exhaustive]
pub struct Predicted {
    /// `None` without a model, or if it refused; the measurement's warnings then say why.
    pub outcome: Option<Outcome>,
    /// Whether all of it is on disk.
    pub saved: Result<()>,
}

/// Predicts `measured` with `model`, and saves both with their report. If the model takes more
/// than a moment, the measurement is saved ahead of it.
///
/// `on_saved` is called once the measurement is on disk, with whether the model is still at work.
pub fn predict_and_save(
    measured: &mut Repeated,
    model: Option<&dyn Engine>,
    destination: &Destination,
    progress: &mut dyn Progress,
    on_saved: impl FnOnce(bool),
) -> Predicted {
    let experiment = measured.outcome.experiment_as_run();
    thread::scope(|scope| {
        let (sender, prediction) = mpsc::channel();
        match model.zip(experiment) {
            Some((model, experiment)) => {
                scope.spawn(move || sender.send(model.run(&experiment, progress)).is_ok());
            }
            None => drop(sender),
        }
        let first = prediction.recv_timeout(PROMPT);
        let is_slow = matches!(first, Err(mpsc::RecvTimeoutError::Timeout));
        let outcome = or_warn(first.ok(), &mut measured.outcome);
        let saved = destination.write(|draft| {
            measured.write(draft)?;
            write_prediction_and_report(draft, &measured.outcome, outcome.as_ref())
        });
        match saved {
            Ok(()) => on_saved(is_slow),
            Err(_) => drop(on_saved),
        }
        if !is_slow {
            return Predicted { outcome, saved };
        }
        let outcome = or_warn(prediction.recv().ok(), &mut measured.outcome);
        let add = |draft: &Path| {
            if outcome.is_none() {
                store::write_summary(draft, &measured.outcome.summary)?;
            }
            write_prediction_and_report(draft, &measured.outcome, outcome.as_ref())
        };
        let saved = saved.and_then(|()| destination.add(add));
        Predicted { outcome, saved }
    })
}

/// The prediction, or else a warning in `measured` if the model refused.
fn or_warn(prediction: Option<Result<Outcome>>, measured: &mut Outcome) -> Option<Outcome> {
    let warnings = &mut measured.summary.warnings;
    prediction?
        .map_err(|why| warnings.push(format!("there is no prediction: {why}")))
        .ok()
}

fn write_prediction_and_report(
    folder: &Path,
    measured: &Outcome,
    predicted: Option<&Outcome>,
) -> io::Result<()> {
    let mut results = vec![(report::label(measured), measured)];
    if let Some(predicted) = predicted {
        store::write(&folder.join(store::PREDICTED), predicted)?;
        results.push(("predicted", predicted));
    }
    report::write(folder, &results).map(drop)
}
