//! Network namespaces without a name, and children that cannot outlive us.

use std::{
    fs::File,
    io,
    os::{
        fd::AsRawFd,
        unix::{fs::MetadataExt, process::CommandExt},
    },
    path::Path,
    process::Command,
    sync::Arc,
};

use nix::{
    errno::Errno,
    sched::{CloneFlags, setns, unshare},
    sys::{prctl, signal::Signal},
    unistd::{Gid, Pid, Uid, getppid, setgid, setgroups, setuid},
};

use crate::error::{Doing, Error, Result};

const OWN: &str = "/proc/thread-self/ns/net";

/// A network namespace that only file descriptors and processes keep alive, so that the kernel
/// removes it with its interfaces however we end.
#[derive(Clone, Debug)]
pub(crate) struct Namespace(Arc<File>);

impl Namespace {
    pub(crate) fn new() -> Result<Self> {
        let home = Self::open(OWN.as_ref())?;
        match unshare(CloneFlags::CLONE_NEWNET) {
            Err(Errno::EPERM) => return Err(Error::NeedsRoot),
            made => made.doing("create a network namespace")?,
        }
        let new = Self::open(OWN.as_ref());
        home.join()?;
        new
    }

    /// The namespace that process `pid` is in.
    pub(crate) fn of(pid: u32) -> Result<Self> {
        Self::open(format!("/proc/{pid}/ns/net").as_ref())
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        let inode = |namespace: &Self| namespace.0.metadata().map(|file| file.ino()).ok();
        inode(self) == inode(other)
    }

    fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).doing(format_args!("open {}", path.display()))?;
        Ok(Self(Arc::new(file)))
    }

    fn join(&self) -> Result<()> {
        match setns(&*self.0, CloneFlags::CLONE_NEWNET) {
            Err(Errno::EPERM) => Err(Error::NeedsRoot),
            joined => joined.doing("enter a network namespace"),
        }
    }

    /// Runs `work` inside. The sockets and devices that it opens stay there.
    pub(crate) fn enter<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let home = Self::open(OWN.as_ref())?;
        self.join()?;
        let done = work();
        home.join()?;
        done
    }

    /// A path by which other programs can enter while we live.
    pub(crate) fn path(&self) -> String {
        format!("/proc/{}/fd/{}", std::process::id(), self.0.as_raw_fd())
    }

    /// Makes `command` run inside.
    pub(crate) fn host(&self, command: &mut Command) {
        let namespace = Arc::clone(&self.0);
        // SAFETY: the closure makes one system call and allocates nothing.
        unsafe { command.pre_exec(move || Ok(setns(&*namespace, CloneFlags::CLONE_NEWNET)?)) };
    }
}

/// Has the kernel kill `command` when the thread that spawns it ends. A later change of user
/// would undo it.
pub(crate) fn die_with_parent(command: &mut Command) {
    let parent = Pid::this();
    let ask = move || {
        prctl::set_pdeathsig(Signal::SIGKILL)?;
        // A parent outside the child's PID namespace shows as zero.
        if [parent, Pid::from_raw(0)].contains(&getppid()) {
            Ok(())
        } else {
            Err(io::Error::from(Errno::ESRCH))
        }
    };
    // SAFETY: the closure makes two system calls and allocates nothing.
    unsafe { command.pre_exec(ask) };
}

/// Makes `command` give up root, after the steps that were asked for earlier.
pub(crate) fn run_as(command: &mut Command, user: Uid, group: Gid, groups: Vec<Gid>) {
    let switch = move || {
        setgroups(&groups)?;
        setgid(group)?;
        Ok(setuid(user)?)
    };
    // SAFETY: the closure makes three system calls and allocates nothing.
    unsafe { command.pre_exec(switch) };
}
