//! Keeps the CPUs out of their idle states, from which a virtual one takes milliseconds to wake.

use nix::{
    sched::{CpuSet, sched_getaffinity},
    sys::{
        signal::{Signal, kill},
        wait::waitpid,
    },
    unistd::Pid,
};

use crate::sys::sched;

/// One busy loop on each CPU, which gives way to any other work. They end when this is dropped.
#[derive(Debug)]
pub(crate) struct Awake(Vec<Pid>);

impl Awake {
    pub(crate) fn keep() -> Self {
        let allowed = sched_getaffinity(Pid::from_raw(0)).unwrap_or_default();
        let cpus = (0..CpuSet::count()).filter(|&cpu| allowed.is_set(cpu) == Ok(true));
        // Under a CPU quota the loops would use it up, and the whole run would be throttled.
        if std::thread::available_parallelism().is_ok_and(|n| n.get() < cpus.clone().count()) {
            return Self(Vec::new());
        }
        Self(cpus.filter_map(|cpu| sched::spin_on(cpu).ok()).collect())
    }
}

impl Drop for Awake {
    fn drop(&mut self) {
        let loops = std::mem::take(&mut self.0);
        for &pid in &loops {
            let _ = kill(pid, Signal::SIGKILL);
        }
        // On a busy machine they may have to wait for the CPU even to die.
        let reap = move || {
            loops
                .into_iter()
                .filter_map(|pid| waitpid(pid, None).ok())
                .count()
        };
        let _ = std::thread::Builder::new().spawn(reap);
    }
}
