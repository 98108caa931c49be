//! Turns the faults of code that is not ours into errors: a panic, or a window that makes no sense.

use std::{
    any::Any,
    panic::{self, AssertUnwindSafe},
};

use cc_common::{
    CaState, Event, Snapshot,
    observe::Readings,
    tcb::{AckSample, Tcb},
};

use super::instance::Instance;
use crate::{Error, Result, error};

/// Three times the BDP of 400 Gbit/s and 10 s. More is what a wrapped subtraction leaves.
const MAX_CWND: u32 = 1 << 30;

/// Runs `work`, in which an algorithm that is not built in may fault. Its instance then unwinds,
/// which spares the engines a check after every hook, and this returns the fault as an error.
pub fn catch_faults<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        match payload.downcast::<Error>() {
            Ok(fault) => Err(*fault),
            Err(other) => panic::resume_unwind(other),
        }
    })
}

pub(super) struct Guarded {
    name: &'static str,
    inner: Box<dyn Instance>,
}

impl Guarded {
    pub(super) fn new(name: &'static str, make: impl FnOnce() -> Box<dyn Instance>) -> Self {
        Self {
            name,
            inner: run(name, "default", make),
        }
    }

    #[inline]
    fn step<T>(
        &mut self,
        hook: &str,
        tcb: &mut Tcb,
        call: impl FnOnce(&mut dyn Instance, &mut Tcb) -> T,
    ) -> T {
        let before = tcb.cwnd;
        let returned = run(self.name, hook, || call(&mut *self.inner, tcb));
        if tcb.cwnd != before {
            self.check(hook, tcb.cwnd, MAX_CWND);
        }
        returned
    }

    #[inline]
    fn check(&self, hook: &str, packets: u32, most: u32) -> u32 {
        if !(1..=most).contains(&packets) {
            wild(self.name, hook, packets);
        }
        packets
    }
}

#[inline]
fn run<T>(name: &str, hook: &str, call: impl FnOnce() -> T) -> T {
    panic::catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(|why| panicked(name, hook, &*why))
}

#[cold]
fn panicked(name: &str, hook: &str, why: &(dyn Any + Send)) -> ! {
    let text = why.downcast_ref::<String>().map(String::as_str);
    let why = text.or(why.downcast_ref().copied()).unwrap_or("no message");
    panic::resume_unwind(Box::new(error!(
        Invalid,
        "`{name}` panicked in `{hook}`: {why}"
    )))
}

#[cold]
fn wild(name: &str, hook: &str, packets: u32) -> ! {
    panic::resume_unwind(Box::new(error!(
        Invalid,
        "`{name}` chose a window of {packets} packets in `{hook}`";
        "keep it from 1 to {MAX_CWND}"
    )))
}

impl Instance for Guarded {
    fn init(&mut self, tcb: &mut Tcb) {
        self.step("init", tcb, |it, tcb| it.init(tcb));
    }

    fn ssthresh(&mut self, tcb: &mut Tcb) -> u32 {
        let packets = self.step("ssthresh", tcb, |it, tcb| it.ssthresh(tcb));
        // An algorithm that makes no use of the threshold leaves it infinite.
        self.check("ssthresh", packets, cc_common::INFINITE_SSTHRESH)
    }

    fn undo_cwnd(&mut self, tcb: &mut Tcb) -> u32 {
        let packets = self.step("undo_cwnd", tcb, |it, tcb| it.undo_cwnd(tcb));
        self.check("undo_cwnd", packets, MAX_CWND)
    }

    fn cong_avoid(&mut self, tcb: &mut Tcb, acked: u32) {
        self.step("cong_avoid", tcb, |it, tcb| it.cong_avoid(tcb, acked));
    }

    fn cong_control(&mut self, tcb: &mut Tcb, sample: &AckSample<'_>) {
        self.step("cong_control", tcb, |it, tcb| it.cong_control(tcb, sample));
    }

    fn pkts_acked(&mut self, tcb: &mut Tcb, acked: u32, rtt_us: i32) {
        self.step("pkts_acked", tcb, |it, tcb| {
            it.pkts_acked(tcb, acked, rtt_us)
        });
    }

    fn set_state(&mut self, tcb: &mut Tcb, new: CaState) {
        self.step("set_state", tcb, |it, tcb| it.set_state(tcb, new));
    }

    fn cwnd_event(&mut self, tcb: &mut Tcb, event: Event) {
        self.step("cwnd_event", tcb, |it, tcb| it.cwnd_event(tcb, event));
    }

    fn min_tso_segs(&self, tcb: &Tcb) -> u32 {
        run(self.name, "min_tso_segs", || self.inner.min_tso_segs(tcb))
    }

    fn snapshot(&self, tcb: &Tcb) -> Snapshot {
        run(self.name, "snapshot", || self.inner.snapshot(tcb))
    }

    fn observe(&self, tcb: &Tcb, readings: &mut Readings) {
        run(self.name, "observe", || self.inner.observe(tcb, readings));
    }
}
