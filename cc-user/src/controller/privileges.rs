//! What the calling process may do.

/// Whether the process has the capabilities that the controller uses: `CAP_NET_ADMIN` and
/// `CAP_SYS_ADMIN`, and not merely in a user namespace of its own.
pub fn is_privileged() -> bool {
    const NEEDED: u64 = 1 << 12 | 1 << 21;
    let read = |path| std::fs::read_to_string(path).unwrap_or_default();
    let status = read("/proc/thread-self/status");
    let effective = status.lines().find_map(|line| line.strip_prefix("CapEff:"));
    let effective = effective.and_then(|hex| u64::from_str_radix(hex.trim(), 16).ok());
    // The first user namespace maps every id; a kernel without the others has no such file.
    let ids = read("/proc/self/uid_map");
    effective.is_some_and(|has| has & NEEDED == NEEDED)
        && ids
            .split_whitespace()
            .nth(2)
            .is_none_or(|count| count == "4294967295")
}
