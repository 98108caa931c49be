//! Finds the faults that a kernel reports about itself.

use std::fmt;

use anyhow::{Context, Result};

use crate::process::{Run, cmd};

/// A warning's first line has changed over the releases, but the line above it has not.
const SIGNS: [&str; 7] = [
    "[ cut here ]",
    "WARNING: CPU",
    "BUG: ",
    "Oops",
    "general protection fault",
    "Kernel panic",
    "Call Trace:",
];

/// A kernel's warning or oops. A second try could hide it, so nothing that meets one is retried.
#[derive(Debug)]
pub(crate) struct Fault(String);

impl fmt::Display for Fault {
    fn fmt(&self, to: &mut fmt::Formatter) -> fmt::Result {
        to.write_str(&self.0)
    }
}

impl std::error::Error for Fault {}

/// Fails if `log`, which is `whose`, tells of a fault.
pub(crate) fn check(whose: &str, log: &str) -> Result<(), Fault> {
    match SIGNS.iter().any(|sign| log.contains(sign)) {
        true => Err(Fault(format!("{whose} reported a fault:\n{log}"))),
        false => Ok(()),
    }
}

/// Does `work`, and fails if this machine's kernel reports a fault meanwhile.
pub(crate) fn watch<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let read = || {
        let log = cmd!("dmesg").elevated()?.read();
        log.context("cannot read the kernel's log")
    };
    let before = read()?;
    let done = work();
    check("this machine's kernel", since(&before, &read()?))?;
    done
}

/// What the log has gained. It is a ring, so its start may have gone.
fn since<'a>(before: &str, after: &'a str) -> &'a str {
    let last = before.lines().next_back().unwrap_or_default();
    after.split_once(last).map_or(after, |(_, new)| new)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_new_fault_counts() {
        let old = "[1.0] ------------[ cut here ]------------\n[2.0] quiet\n";
        assert!(check("it", since(old, &format!("{old}[3.0] veth0: up\n"))).is_ok());
        let again = "[2.0] quiet\n[4.0] ------------[ cut here ]------------\n";
        assert!(check("it", since(old, again)).is_err());
        assert!(check("it", since(old, "[5.0] Oops: 0000 [#1]\n")).is_err());
        assert!(check("it", since("", old)).is_err());
    }
}
