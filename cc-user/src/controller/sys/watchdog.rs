//! Cleans up after a process that cannot do so itself.

use std::io::{self, PipeWriter};

use nix::unistd::{ForkResult, Pid};

use super::{bpf::Map, plain::raw};

/// A process that empties a struct_ops map once this value is dropped or its owner dies. Kernels
/// without links would otherwise keep the algorithm registered for good.
#[derive(Debug)]
pub(crate) struct Watchdog {
    process: Pid,
    alive: Option<PipeWriter>,
}

impl Watchdog {
    pub(crate) fn start(map: &Map) -> io::Result<Self> {
        let (watched, alive) = io::pipe()?;
        // SAFETY: the child makes only system calls, and never returns.
        match unsafe { nix::unistd::fork() }? {
            ForkResult::Parent { child } => Ok(Self {
                process: child,
                alive: Some(alive),
            }),
            // SAFETY: as above. It uses no descriptor but the two that it keeps.
            ForkResult::Child => unsafe {
                // Out of reach of whatever is sent to the owner's group or terminal.
                libc::setsid();
                let _ = nix::sys::signal::SigSet::all().thread_block();
                let (low, high) = (raw(map).min(raw(&watched)), raw(map).max(raw(&watched)));
                for (from, to) in [(0, low), (low + 1, high), (high + 1, u32::MAX)] {
                    if from < to {
                        libc::syscall(libc::SYS_close_range, from, to - 1, 0);
                    }
                }
                while nix::unistd::read(&watched, &mut [0]) == Err(nix::errno::Errno::EINTR) {}
                let _ = map.delete(&0u32);
                libc::_exit(0)
            },
        }
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        self.alive = None;
        let _ = nix::sys::wait::waitpid(self.process, None);
    }
}
