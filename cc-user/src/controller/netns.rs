//! The host's network namespaces, and each one's default algorithm.

use std::{
    collections::BTreeMap,
    fmt,
    fs::{self, File},
    io,
    os::unix::{fs::MetadataExt, net::UnixDatagram},
    path::{Path, PathBuf},
};

use cc_core::{error, text};
use nix::sched::{CloneFlags, setns};

use super::{
    error::{Doing, Result},
    sys,
};

const CURRENT: &str = "/proc/thread-self/ns/net";
/// These files show the namespace of the thread that opens them.
const DEFAULT: &str = "/proc/sys/net/ipv4/tcp_congestion_control";
const AVAILABLE: &str = "/proc/sys/net/ipv4/tcp_available_congestion_control";
const ALLOWED: &str = "/proc/sys/net/ipv4/tcp_allowed_congestion_control";

/// The names of all algorithms that are registered with the kernel.
pub fn available() -> Result<Vec<String>> {
    names(AVAILABLE)
}

/// The names of the algorithms that any program may select.
pub fn allowed() -> Result<Vec<String>> {
    names(ALLOWED)
}

fn names(path: &str) -> Result<Vec<String>> {
    let text = fs::read_to_string(path).doing(format_args!("read {path}"))?;
    Ok(text.split_whitespace().map(str::to_owned).collect())
}

/// A network namespace. The value does not keep it alive.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Netns {
    inode: u32,
    path: PathBuf,
    name: Option<String>,
    is_current: bool,
}

impl Netns {
    /// The calling thread's.
    pub fn current() -> Result<Self> {
        Ok(Self {
            inode: inode(CURRENT.as_ref()).doing("find the network namespace")?,
            path: CURRENT.into(),
            name: None,
            is_current: true,
        })
    }

    /// The calling thread's, then every other that is mounted somewhere or has a thread in it.
    pub fn all() -> Result<Vec<Self>> {
        let current = Self::current()?;
        let mut found = BTreeMap::new();
        let named = mounted().into_iter().map(|path| (path, true));
        for (path, has_name) in named.chain(of_threads().map(|path| (path, false))) {
            // Threads end while we look.
            let Ok(inode) = inode(&path) else { continue };
            found.entry(inode).or_insert_with(|| Self {
                inode,
                name: path
                    .file_name()
                    .filter(|_| has_name)
                    .map(|name| name.display().to_string()),
                path,
                is_current: inode == current.inode,
            });
        }
        let current = found.remove(&current.inode).unwrap_or(current);
        Ok([current].into_iter().chain(found.into_values()).collect())
    }

    /// The one of [`Self::all`] that has this name or inode number, or else the calling thread's
    /// for `current`.
    pub fn find(name: &str) -> cc_core::Result<Self> {
        let all = Self::all()?;
        let named = all.iter().find(|each| each.name() == Some(name));
        let numbered = || all.iter().find(|each| name.parse() == Ok(each.inode()));
        let current = || all.first().filter(|_| name.eq_ignore_ascii_case("current"));
        let found = named.or_else(numbered).or_else(current);
        found.cloned().ok_or_else(|| {
            let hint = text::suggest(name, all.iter().filter_map(Self::name).chain(["current"]));
            error!(Invalid, "no network namespace is called `{name}`"; "{hint}")
        })
    }

    /// The number that `lsns` and `/proc/PID/ns/net` show.
    pub fn inode(&self) -> u32 {
        self.inode
    }

    /// The name of the file that it is mounted on, as by `ip netns add`.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// A file that `nsenter --net=` takes.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether it is that of the thread that found it.
    pub fn is_current(&self) -> bool {
        self.is_current
    }

    /// The name of the algorithm that its new connections get.
    pub fn default_algorithm(&self) -> Result<String> {
        let name = self.enter(|| fs::read_to_string(DEFAULT));
        Ok(name
            .doing(format_args!("read the default of {self}"))?
            .trim()
            .to_owned())
    }

    pub(super) fn set_default_algorithm(&self, name: &str) -> Result<()> {
        let written = self.enter(|| fs::write(DEFAULT, name));
        written.doing(format_args!("make {name} the default of {self}"))
    }

    /// A number that no other namespace has had since the boot.
    pub(super) fn cookie(&self) -> Result<u64> {
        let cookie = self.enter(|| sys::netns_cookie(&UnixDatagram::unbound()?));
        cookie.doing(format_args!("identify {self}"))
    }

    /// Does `work` inside the namespace. The error is `NotFound` if that has gone.
    pub(super) fn enter<T: Send>(
        &self,
        work: impl FnOnce() -> io::Result<T> + Send,
    ) -> io::Result<T> {
        if inode(CURRENT.as_ref())? == self.inode {
            return work();
        }
        // However the file fails to open, the thread that it belonged to has ended.
        let file = File::open(&self.path).ok();
        let is_same = |file: &File| {
            file.metadata()
                .is_ok_and(|is| is.ino() as u32 == self.inode)
        };
        let file = file.filter(is_same).ok_or(io::ErrorKind::NotFound)?;
        on_own_thread(|| {
            setns(file, CloneFlags::CLONE_NEWNET)?;
            work()
        })
    }
}

impl fmt::Display for Netns {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            _ if self.is_current => write!(f, "this namespace"),
            Some(name) => write!(f, "namespace {}", name.escape_debug()),
            None => write!(f, "namespace {}", self.inode),
        }
    }
}

/// For work that changes its thread's namespaces.
pub(super) fn on_own_thread<T: Send>(work: impl FnOnce() -> io::Result<T> + Send) -> io::Result<T> {
    std::thread::scope(|scope| {
        let joined = std::thread::Builder::new()
            .spawn_scoped(scope, work)?
            .join();
        joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn inode(path: &Path) -> io::Result<u32> {
    Ok(path.metadata()?.ino() as u32)
}

fn mounted() -> Vec<PathBuf> {
    let table = fs::read("/proc/thread-self/mountinfo").unwrap_or_default();
    String::from_utf8_lossy(&table)
        .lines()
        .filter_map(mount_point)
        .collect()
}

/// Where a line of `mountinfo` mounts a network namespace, if it does.
fn mount_point(line: &str) -> Option<PathBuf> {
    let mut fields = line.split(' ').skip(3);
    let (root, point) = (fields.next()?, fields.next()?);
    let escapes = [
        ("\\040", " "),
        ("\\011", "\t"),
        ("\\012", "\n"),
        ("\\134", "\\"),
    ];
    let unescape = |point: String, (code, plain)| point.replace(code, plain);
    root.starts_with("net:[")
        .then(|| escapes.into_iter().fold(point.to_owned(), unescape).into())
}

fn of_threads() -> impl Iterator<Item = PathBuf> {
    let numbered = |folder: PathBuf| {
        let entries = fs::read_dir(folder).into_iter().flatten().flatten();
        entries
            .filter(|entry| entry.file_name().as_encoded_bytes()[0].is_ascii_digit())
            .map(|entry| entry.path())
    };
    numbered("/proc".into())
        .flat_map(move |process| numbered(process.join("task")))
        .map(|thread| thread.join("ns/net"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_network_namespaces_are_taken_from_the_mount_table() {
        let line = r"61 30 0:4 net:[4026532281] /run/netns/a\040b rw shared:2 - nsfs nsfs rw";
        assert_eq!(mount_point(line), Some("/run/netns/a b".into()));
        assert_eq!(mount_point(&line.replace("net:", "uts:")), None);
    }
}
