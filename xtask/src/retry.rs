//! Second tries, for what a noisy machine can spoil. Each is shown and counted.

use std::cell::RefCell;

use anyhow::Result;

use crate::kernel_log::Fault;

thread_local! {
    static RETRIED: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

/// Does `check`, and once more if it fails. A kernel's fault is final.
pub(crate) fn twice(name: &str, check: impl Fn() -> Result<()>) -> Result<()> {
    match check() {
        Err(error) if !error.is::<Fault>() => {
            announce(name, &format!("{error:#}"));
            check()
        }
        done => done,
    }
}

/// Says that `name` is about to run again, and counts it.
pub(crate) fn announce(name: &str, why: &str) {
    println!("RETRY: {name} runs once more: {why}");
    count(vec![name.to_owned()]);
}

/// Counts retries as this thread's, such as those that another has made.
pub(crate) fn count(retried: Vec<String>) {
    RETRIED.with_borrow_mut(|names| names.extend(retried));
}

/// What has been retried since the last call.
pub(crate) fn take() -> Vec<String> {
    RETRIED.take()
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn a_failure_is_retried_and_counted_but_a_kernels_fault_is_not() {
        let fails_once = |failure: fn() -> Result<()>| {
            let is_first = Cell::new(true);
            twice("it", || {
                if is_first.replace(false) {
                    failure()
                } else {
                    Ok(())
                }
            })
        };
        assert!(fails_once(|| anyhow::bail!("noise")).is_ok());
        assert_eq!(take(), ["it"]);
        assert!(fails_once(|| Ok(crate::kernel_log::check("it", "Oops")?)).is_err());
        assert_eq!(take(), [""; 0]);
    }
}
