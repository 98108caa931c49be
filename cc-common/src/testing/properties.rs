//! Runs the trials under a watchdog.

use std::{
    fmt::Debug,
    ops::Range,
    sync::{
        Arc,
        mpsc::{self, RecvTimeoutError},
    },
    thread,
    time::Duration,
};

use super::{declarations, failure::Failure, plain::PlainSocket, subject::Running, trial::Trial};
use crate::CongestionControl;

/// The watchdog counts its own looks rather than the time, which a suspended machine would use up.
const LOOKS: u32 = 100;

/// The property tests: whatever happens, the algorithm stays valid.
///
/// Each seed is a connection of 2,000 random events, a few of them before `init`. Its parameters
/// are anywhere in their ranges, its path has 10 kbit/s to 400 Gbit/s and 10 µs to 10 s, and its
/// counters wrap. On every third seed, windows and samples take any value of their types.
///
/// - No hook panics. In a build with overflow checks, as for `cargo test`, none overflows either.
/// - Every hook returns.
/// - The window stays from 1 to the socket's clamp, the slow-start threshold at 2 or more, and a
///   pacing rate from 1 to the application's cap.
/// - A hook that [`CongestionControl::HOOKS`] leaves out does nothing.
/// - `observe` sets only what is declared.
/// - `Default` prints no number but 0, and no `true`. That is as near as safe code gets to checking
///   that it is all zero bytes. It misses an enum whose default is not its first variant, and an
///   `Option` whose `None` is not zero, as for `bool` and enums.
///
/// ```
/// use cc_common::{Socket, algorithms::reno::Reno, testing::Properties};
///
/// let few = Properties::default().seeds(0..3);
/// assert!(few.check::<Reno>().is_ok());
/// let failure = few.check_with(|_: &Reno, sk| assert!(sk.cwnd() <= 10)).unwrap_err();
/// assert_eq!(failure.seed(), Some(0));
/// ```
#[derive(Clone, Debug)]
pub struct Properties {
    seeds: Range<u64>,
    patience: Duration,
}

impl Default for Properties {
    /// 300 seeds, and 10 s for a hook.
    fn default() -> Self {
        Self {
            seeds: 0..300,
            patience: Duration::from_secs(10),
        }
    }
}

impl Properties {
    /// Runs these seeds instead.
    #[must_use]
    pub fn seeds(self, seeds: Range<u64>) -> Self {
        Self { seeds, ..self }
    }

    /// Gives up on a hook after this long. Its thread runs on until the process ends.
    #[must_use]
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// Tests `A`, and returns the first failure.
    pub fn check<A: CongestionControl + Debug + 'static>(&self) -> Result<(), Failure> {
        self.check_with(|_: &A, _| {})
    }

    /// As [`Self::check`], and calls `invariant` after every event that follows `init`. If that
    /// panics, the failure's hook is `invariant`.
    pub fn check_with<A: CongestionControl + Debug + 'static>(
        &self,
        invariant: impl Fn(&A, &PlainSocket) + Send + 'static,
    ) -> Result<(), Failure> {
        let failure = |place, what| Failure {
            place,
            what,
            given: String::new(),
        };
        if let Some(what) = declarations::fault::<A>() {
            return Err(failure(None, what));
        }
        let running = Arc::new(Running::default());
        let (report, verdict) = mpsc::channel();
        let (mut seeds, shared) = (self.seeds.clone(), Arc::clone(&running));
        thread::spawn(move || {
            report.send(seeds.try_for_each(|seed| Trial::new(seed, &shared).run(&invariant)))
        });

        let (mut last, mut looks) = (None, 0);
        while looks < LOOKS {
            match verdict.recv_timeout(self.patience / LOOKS) {
                Ok(verdict) => return verdict,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(failure(None, "a trial panicked outside any hook".into()));
                }
            }
            let place = running.get();
            looks = if place.is_some() && place == last {
                looks + 1
            } else {
                0
            };
            last = place;
        }
        let patience = self.patience;
        let what = format!("did not return in {patience:?}; every loop needs a constant bound");
        Err(failure(last, what))
    }
}

/// Panics with the first failure of the default [`Properties`].
#[track_caller]
pub fn assert_properties<A: CongestionControl + Debug + 'static>() {
    if let Err(failure) = Properties::default().check::<A>() {
        panic!("{failure}");
    }
}
