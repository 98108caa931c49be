//! Makes a sweep's runs, as many at once as the machine has room for.

use std::{collections::VecDeque, sync::mpsc, thread};

use cc_core::{Doing, Remedy, Result, error};
use cc_model::sweep::Record;

use super::job::Job;

/// How much of the machine may be in use. It follows the validity of runs as a congestion window
/// follows loss.
struct Room {
    size: f64,
    /// How often it has shrunk. One disturbance spoils all the runs under way, and counts once.
    cuts: u32,
}

impl Room {
    const CUT: f64 = 0.6;
    const GROWTH: f64 = 1.05;
    /// Below any network's share, where runs are already alone, yet near enough to recover from.
    const LEAST: f64 = 0.05;

    fn fits(&self, shares: f64) -> bool {
        // N shares of 1/N may add up to a hair over 1.
        shares <= self.size + 1e-9
    }

    fn learn(&mut self, invalid: bool, cuts_at_start: u32) {
        if !invalid {
            self.size = (self.size * Self::GROWTH).min(1.0);
        } else if cuts_at_start == self.cuts {
            self.size = (self.size * Self::CUT).max(Self::LEAST);
            self.cuts += 1;
        }
    }
}

#[derive(Clone, Copy)]
struct Turn<'a> {
    job: &'a Job,
    attempt: u32,
    share: f64,
}

/// Has `work` do every job, up to `attempts` times while its result is invalid, the last time
/// alone. `done` hears of each attempt, and whether it is the job's last.
pub(super) fn drain(
    jobs: Vec<&Job>,
    attempts: u32,
    work: impl Fn(&Job) -> Result<Record> + Sync,
    mut done: impl FnMut(&Job, &Record, bool),
) -> Result<()> {
    let first = |job| Turn {
        job,
        attempt: 1,
        share: job.share,
    };
    let mut waiting: VecDeque<Turn> = jobs.into_iter().map(first).collect();
    let mut room = Room { size: 1.0, cuts: 0 };
    let (mut running, mut in_use) = (0, 0.0);
    let (finish, finished) = mpsc::channel();
    thread::scope(|scope| {
        loop {
            while let Some(turn) =
                waiting.pop_front_if(|turn| running == 0 || room.fits(in_use + turn.share))
            {
                (running, in_use) = (running + 1, in_use + turn.share);
                let (finish, work, cuts) = (finish.clone(), &work, room.cuts);
                thread::Builder::new()
                    .spawn_scoped(scope, move || {
                        finish.send((turn, cuts, work(turn.job))).is_ok()
                    })
                    .map_err(|cause| {
                        error!(
                            System,
                            "cannot start a thread: {cause}";
                            "make fewer runs at once";
                            Remedy::option("jobs")
                        )
                    })?;
            }
            if running == 0 {
                return Ok(());
            }
            let (turn, cuts, record) = finished
                .recv()
                .map_err(std::io::Error::other)
                .doing("wait for a run")?;
            (running, in_use) = (running - 1, in_use - turn.share);
            let record = record?;
            let invalid =
                turn.job.engine.is_real_time() && record.summary.is_some() && !record.is_valid();
            room.learn(invalid, cuts);
            let again = invalid && turn.attempt < attempts;
            done(turn.job, &record, !again);
            if again {
                let attempt = turn.attempt + 1;
                let share = if attempt == attempts { 1.0 } else { turn.share };
                waiting.push_back(Turn {
                    attempt,
                    share,
                    ..turn
                });
            }
        }
    })
}

#[cfg(test)]
mod tests {
    use std::sync::{
        Barrier,
        atomic::{AtomicUsize, Ordering::SeqCst},
    };

    use cc_core::summary::Summary;
    use cc_model::sweep::Run;

    use super::*;

    fn networks(count: usize, share: f64) -> Vec<Job> {
        let job = |cell| Job {
            run: Run {
                id: String::new(),
                engine: 0,
                cell,
                repeat: 1,
            },
            engine: std::sync::Arc::new(crate::lab::Sockets::default()),
            share,
            cost_s: 1.0,
        };
        (0..count).map(job).collect()
    }

    fn record(valid: bool) -> Result<Record> {
        Ok(Record::new(
            "",
            Ok(Summary {
                valid,
                ..Summary::default()
            }),
        ))
    }

    #[test]
    fn as_many_run_at_once_as_fit() {
        let jobs = networks(9, 1.0 / 3.0);
        // With fewer than three at once, the barrier would never open.
        let (three, running) = (Barrier::new(3), AtomicUsize::new(0));
        let most = AtomicUsize::new(0);
        let work = |_: &Job| {
            most.fetch_max(running.fetch_add(1, SeqCst) + 1, SeqCst);
            three.wait();
            running.fetch_sub(1, SeqCst);
            record(true)
        };
        drain(jobs.iter().collect(), 3, work, |_, _, last| assert!(last)).unwrap();
        assert_eq!(most.into_inner(), 3);
    }

    #[test]
    fn only_invalid_runs_are_taken_again_and_not_for_ever() {
        let jobs = networks(3, 0.1);
        let work = |job: &Job| match job.run.cell {
            0 => Ok(Record::new("", Err("broken".into()))),
            cell => record(cell == 1),
        };
        let mut heard = [Vec::new(), Vec::new(), Vec::new()];
        drain(jobs.iter().collect(), 3, work, |job, _, last| {
            heard[job.run.cell].push(last)
        })
        .unwrap();
        assert_eq!(heard, [vec![true], vec![true], vec![false, false, true]]);
    }

    #[test]
    fn one_disturbance_shrinks_the_room_once_and_valid_runs_restore_it() {
        let mut room = Room { size: 1.0, cuts: 0 };
        (0..5).for_each(|_| room.learn(true, 0));
        assert!(room.fits(0.5) && !room.fits(0.7));
        (0..50).for_each(|_| room.learn(false, 1));
        assert!(room.fits(1.0) && !room.fits(1.01));
    }
}
