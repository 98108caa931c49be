//! Counts a sweep's runs, and estimates the time that is left.

use std::{collections::HashSet, time::Instant};

use cc_core::progress::Progress;
use cc_model::sweep::Record;

use super::job::Job;

/// A sweep in which thousands of runs fail in their own words should not flood the screen.
const MAX_WARNINGS: usize = 20;

/// Models and real networks are timed apart, since the one says nothing of the other's speed.
#[derive(Clone, Copy, Default)]
struct Phase {
    expected_s: f64,
    done_s: f64,
    took_s: f64,
}

impl Phase {
    fn left_s(self) -> f64 {
        // Until a tenth is done, the forecast counts for more than the runs seen so far.
        let prior_s = (self.expected_s / 10.0).min(60.0) + 1e-9;
        (self.expected_s - self.done_s).max(0.0) * (self.took_s + prior_s) / (self.done_s + prior_s)
    }
}

pub(super) struct Tracker<'a> {
    progress: &'a mut dyn Progress,
    runs: usize,
    done: usize,
    phases: [Phase; 2],
    noted: Instant,
    warned: HashSet<String>,
}

impl<'a> Tracker<'a> {
    pub(super) fn new(jobs: &[Job], progress: &'a mut dyn Progress) -> Self {
        let mut phases = [Phase::default(); 2];
        for job in jobs {
            phases[usize::from(job.engine.is_real_time())].expected_s += job.cost_s;
        }
        progress.begin("sweeping");
        let mut tracker = Self {
            progress,
            runs: jobs.len(),
            done: 0,
            phases,
            noted: Instant::now(),
            warned: HashSet::new(),
        };
        tracker.show();
        tracker
    }

    /// Counts an attempt at the run called `name`.
    pub(super) fn note(&mut self, name: &str, job: &Job, record: &Record, last: bool) {
        let phase = &mut self.phases[usize::from(job.engine.is_real_time())];
        phase.took_s += self.noted.elapsed().as_secs_f64();
        self.noted = Instant::now();
        if last {
            phase.done_s += job.cost_s;
            self.done += 1;
        }
        match (&record.error, &record.summary) {
            (Some(error), _) => self.warn(&format!("{name}: failed"), error),
            (_, Some(summary)) if !summary.valid => {
                let next = if last { "" } else { ", so it is taken again" };
                self.warn(
                    &format!("{name}: invalid{next}"),
                    &summary.warnings.join("; "),
                );
            }
            _ => {}
        }
        self.show();
    }

    fn warn(&mut self, what: &str, why: &str) {
        if self.warned.len() < MAX_WARNINGS && self.warned.insert(why.to_owned()) {
            log::warn!("{what}: {why}");
        }
    }

    fn show(&mut self) {
        let sum = |of: fn(Phase) -> f64| self.phases.map(of).iter().sum::<f64>();
        // The share is of the expected time, since runs differ by orders of magnitude.
        let share = sum(|phase| phase.done_s) / sum(|phase| phase.expected_s);
        let left_s = sum(Phase::left_s);
        self.progress
            .locate(&format!("{} of {} runs", self.done, self.runs));
        self.progress.report(if share.is_finite() {
            share.min(1.0)
        } else {
            0.0
        });
        self.progress.forecast(left_s);
    }
}
