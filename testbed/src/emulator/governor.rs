//! Gives the emulator real-time priority only while it leaves some of its CPU to others.

use std::{io, time::Duration};

use cc_model::net::seconds;
use nix::time::{ClockId, clock_gettime};

use crate::{clock::monotonic_ns, sys::sched};

const PERIOD_NS: u64 = 250_000_000;
/// Below the 95% at which Linux itself suspends real-time threads for 50 ms at a time.
const MOST_LOAD: f64 = 0.9;

/// Watches the load of the thread that started it.
#[derive(Debug)]
pub(super) struct Governor {
    /// Whether the thread may have real-time priority at all.
    pub allowed: bool,
    yielding: bool,
    checked_ns: u64,
    busy: Duration,
    /// The CPU time and the length of the periods in the run.
    run_s: (f64, f64),
}

fn busy() -> io::Result<Duration> {
    Ok(clock_gettime(ClockId::CLOCK_THREAD_CPUTIME_ID)?.into())
}

impl Governor {
    pub(super) fn start() -> io::Result<Self> {
        sched::prefer();
        Ok(Self {
            allowed: sched::set_real_time(true),
            yielding: false,
            checked_ns: monotonic_ns(),
            busy: busy()?,
            run_s: (0.0, 0.0),
        })
    }

    #[inline]
    pub(super) fn check(&mut self, now_ns: u64, running: bool) -> io::Result<()> {
        if now_ns < self.checked_ns + PERIOD_NS {
            return Ok(());
        }
        let span_s = seconds(now_ns - std::mem::replace(&mut self.checked_ns, now_ns));
        let before = std::mem::replace(&mut self.busy, busy()?);
        let busy_s = (self.busy - before).as_secs_f64();
        if running {
            self.run_s = (self.run_s.0 + busy_s, self.run_s.1 + span_s);
        }
        let overloaded = busy_s > MOST_LOAD * span_s;
        if self.allowed && overloaded != std::mem::replace(&mut self.yielding, overloaded) {
            sched::set_real_time(!overloaded);
        }
        Ok(())
    }

    /// The part of a CPU that the thread used during the run.
    pub(super) fn mean_load(&self) -> f64 {
        self.run_s.0 / self.run_s.1.max(f64::MIN_POSITIVE)
    }
}
