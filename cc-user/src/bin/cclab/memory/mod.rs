//! Running out of memory is an error with status 2, and neither an abort nor the kernel's kill.
//!
//! The libraries refuse what they can see is too large. This catches the rest.

mod allocator;

use std::{fs, path::Path};

use nix::sys::resource::{Resource, getrlimit, setrlimit};

/// The rest is for the kernel's tables and for child processes.
const USABLE_PERCENT: u64 = 90;
/// A machine that is short of memory for a moment should not fail a small run.
const LEAST_BYTES: u64 = 256 << 20;

/// Makes an allocation fail once it exceeds the memory that is free now. Linux would grant it, and
/// kill this or another process when it is used. Where the figures are hidden, nothing changes.
pub(crate) fn keep_within_machine() {
    if let Some(limit_bytes) = limit_bytes()
        && let Ok((soft, hard)) = getrlimit(Resource::RLIMIT_DATA)
        && let Err(error) = setrlimit(Resource::RLIMIT_DATA, soft.min(limit_bytes), hard)
    {
        log::debug!("cannot limit this process's memory: {error}");
    }
}

fn limit_bytes() -> Option<u64> {
    let read = |path| fs::read_to_string(path).unwrap_or_default();
    let machine = read("/proc/meminfo");
    let free = bytes_of(&machine, "MemAvailable:")? + bytes_of(&machine, "SwapFree:")?;
    let group = group_limit_bytes(Path::new("/sys/fs/cgroup"), &read("/proc/self/cgroup"));
    let room = free.max(LEAST_BYTES).min(group.unwrap_or(u64::MAX));
    // What counts already is mostly the threads' stacks, of which little is ever used.
    Some(bytes_of(&read("/proc/self/status"), "VmData:")? + room / 100 * USABLE_PERCENT)
}

/// Reads a line such as `MemAvailable:  1024 kB`.
fn bytes_of(table: &str, key: &str) -> Option<u64> {
    let value = table.lines().find_map(|line| line.strip_prefix(key))?;
    Some(1024 * value.trim_end_matches("kB").trim().parse::<u64>().ok()?)
}

/// The lowest `memory.max` of this process's cgroup and those above it, as a container or Slurm sets.
fn group_limit_bytes(root: &Path, membership: &str) -> Option<u64> {
    let own = membership
        .lines()
        .find_map(|line| line.strip_prefix("0::/"))?;
    let limits = Path::new(own).ancestors().filter_map(|group| {
        let limit = fs::read_to_string(root.join(group).join("memory.max")).ok()?;
        limit.trim().parse().ok()
    });
    limits.min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_limit_of_a_group_and_its_parents_holds() {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir_all(root.path().join("job/step")).unwrap();
        for (group, limit) in [("", "9000\n"), ("job", "4000\n"), ("job/step", "max\n")] {
            fs::write(root.path().join(group).join("memory.max"), limit).unwrap();
        }
        assert_eq!(group_limit_bytes(root.path(), "0::/job/step\n"), Some(4000));
        assert_eq!(group_limit_bytes(root.path(), "0::/\n"), Some(9000));
        assert_eq!(
            bytes_of("A: 1 kB\nVmData:\t  2 kB\n", "VmData:"),
            Some(2048)
        );
    }
}
