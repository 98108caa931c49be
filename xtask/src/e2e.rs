//! Runs each end-to-end test where it belongs, which the modules in its name say.

use std::{path::PathBuf, process::Command, time::Duration};

use anyhow::{Result, ensure};

use crate::{
    cargo::{build_cclab, executable},
    guest::{Guest, Series},
    kernel_log::{self, Fault},
    process::{self, Run, cmd},
    retry, setup,
};

/// How long one boot's tests may take, so that a hung guest leaves time for another try.
const BOOT_LIMIT: Duration = Duration::from_secs(12 * 60);

/// Where a test runs.
#[derive(Clone, Debug)]
pub(crate) enum Place {
    /// On this machine, as whoever we are, beside others.
    Plain,
    /// On this machine as root, on real sockets.
    Kernel,
    /// On this machine as root, with Slurm or GNU parallel.
    Cluster,
    Guest(Guest),
}

impl Place {
    fn takes(&self, test: &str) -> bool {
        let within = |module: &str| test.rsplit("::").skip(1).any(|part| part == module);
        match self {
            Self::Plain => !["kernel", "every_kernel", "guest", "cluster"]
                .into_iter()
                .any(within),
            Self::Kernel => (within("kernel") || within("every_kernel")) && !within("guest"),
            Self::Cluster => within("cluster"),
            Self::Guest(guest) => {
                (within("guest") || within("every_kernel"))
                    && within("icount") == guest.icount
                    && within("lockdown") == guest.lockdown
                    && (guest.series == Series::Newest || !within("newest"))
            }
        }
    }
}

/// The built test program, and which of its tests are wanted.
pub(crate) struct Suite {
    program: PathBuf,
    tests: Vec<String>,
    /// A BPF object to load in place of the embedded one.
    pub object: Option<PathBuf>,
}

impl Suite {
    /// Builds the tests, and keeps those whose name has one of `filters` (all, without any).
    pub(crate) fn build(filters: &[String]) -> Result<Self> {
        let program = executable(cmd!("cargo", "test", "--no-run", "--test", "e2e"), "e2e")?;
        let list = cmd!(&program, "--list").args(filters).read()?;
        let tests = list.lines().filter_map(|line| line.strip_suffix(": test"));
        let tests = tests.map(str::to_owned).collect();
        Ok(Self {
            program,
            tests,
            object: None,
        })
    }

    /// Runs the tests of `place`, and returns how many there were.
    pub(crate) fn run(&self, place: &Place) -> Result<usize> {
        let tests = self.tests.iter().map(String::as_str);
        let tests: Vec<&str> = tests.filter(|test| place.takes(test)).collect();
        if tests.is_empty() {
            return Ok(0);
        }
        let mut failed = self.attempt(place, &tests)?;
        if !matches!(place, Place::Plain) {
            let mut twice = Vec::new();
            for test in failed {
                retry::announce(test, "it failed beside the others");
                let again = self.attempt(place, &[test])?;
                let verdict = if again.is_empty() {
                    "passed"
                } else {
                    "failed again"
                };
                println!("RETRY: {test} {verdict}");
                twice.extend(again);
            }
            failed = twice;
        }
        ensure!(failed.is_empty(), "failed: {}", failed.join(", "));
        Ok(tests.len())
    }

    /// Runs the guests' tests in one boot for each series and kind of machine. A guest takes one
    /// core, so two run at once.
    pub(crate) fn run_in_guests(&self, all: &[Series]) -> Result<usize> {
        crate::guest::prepare(all)?;
        if self
            .tests
            .iter()
            .any(|test| test.contains("examples::guest::"))
        {
            build_vegas()?;
        }
        // The longest first, which is the newest kernel's, so that both cores end together.
        let kinds = [(false, false), (true, false), (false, true)];
        let guests = kinds.into_iter().flat_map(|(icount, lockdown)| {
            all.iter().rev().map(move |&series| Guest {
                icount,
                lockdown,
                ..Guest::new(series)
            })
        });
        let waiting = std::sync::Mutex::new(guests);
        let boot_each = || {
            let run = |guest: Guest| {
                let series = guest.series;
                self.run(&Place::Guest(guest))
                    .map_err(|error| format!("Linux {series}: {error:#}"))
            };
            Vec::from_iter(std::iter::from_fn(|| waiting.lock().ok()?.next()).map(run))
        };
        let ran = std::thread::scope(|scope| {
            let beside = scope.spawn(|| (boot_each(), retry::take()));
            let mut ran = boot_each();
            let (others, retried) = beside
                .join()
                .unwrap_or_else(|why| std::panic::resume_unwind(why));
            retry::count(retried);
            ran.extend(others);
            ran
        });
        let failures = Vec::from_iter(ran.iter().filter_map(|it| it.clone().err()));
        ensure!(failures.is_empty(), "{}", failures.join("; "));
        Ok(ran.into_iter().flatten().sum())
    }

    /// Returns the tests that did not pass. A fault that a kernel reports is an error instead.
    fn attempt<'a>(&self, place: &Place, tests: &[&'a str]) -> Result<Vec<&'a str>> {
        let mut command = self.command(place, tests);
        let mut log = String::new();
        let label = match place {
            Place::Guest(guest) if guest.icount => format!("[{} icount] ", guest.series),
            Place::Guest(guest) => format!("[{}] ", guest.series),
            _ => String::new(),
        };
        let show = |line: &str| {
            println!("{label}{line}");
            log.extend([line, "\n"]);
        };
        let passed = match place {
            Place::Plain => command.lines(show)?.success(),
            Place::Kernel | Place::Cluster => {
                kernel_log::watch(|| command.elevated()?.lines(show))?.success()
            }
            Place::Guest(guest) => {
                let clock = if guest.icount { ", with -icount" } else { "" };
                println!("Booting Linux {}{clock}", guest.series);
                match process::within(BOOT_LIMIT, || guest.run(&command, show)) {
                    Err(error) if error.is::<Fault>() => return Err(error),
                    status => status
                        .inspect_err(|error| println!("{error:#}"))
                        .is_ok_and(|status| status == 0),
                }
            }
        };
        Ok(if passed {
            Vec::new()
        } else {
            not_passed(tests, &log)
        })
    }

    fn command(&self, place: &Place, tests: &[&str]) -> Command {
        let mut command = cmd!(&self.program, "--include-ignored", "--exact");
        command.args(tests).env("PATH", setup::path());
        command.current_dir(process::root().join("cc-user"));
        if !matches!(place, Place::Plain) {
            // Networks that share the CPUs shape each other's results.
            command.arg("--test-threads=1");
        }
        if let Some(object) = &self.object {
            command.env("CCLAB_BPF_OBJECT", object);
        }
        for name in ["CI", "CCLAB_BIN"] {
            command.envs(std::env::var_os(name).map(|value| (name, value)));
        }
        command
    }
}

/// Builds the artifact that the guests' tests load, since a guest is too slow to compile.
fn build_vegas() -> Result<()> {
    setup::provide(&[setup::Need::Bpf])?;
    let folder = process::target().join("tmp");
    cmd!(build_cclab("dev")?, "build", "examples/vegas", "--output")
        .arg(folder.join("vegas.cclab"))
        .env("CCLAB_CACHE", folder.join("cache"))
        .env("PATH", setup::path())
        .run()
}

/// Which of `tests` to blame for a failed run that printed `log`.
fn not_passed<'a>(tests: &[&'a str], log: &str) -> Vec<&'a str> {
    let blamed: Vec<&str> = match log.rsplit_once("\nfailures:\n") {
        Some((_, list)) => {
            let listed = |test: &&str| list.lines().any(|line| line.trim() == *test);
            tests.iter().copied().filter(listed).collect()
        }
        // The run was cut short.
        None => {
            let unfinished = |test: &&str| !log.contains(&format!("test {test} ... ok\n"));
            tests.iter().copied().filter(unfinished).collect()
        }
    };
    // A guest may hang after its last test.
    if blamed.is_empty() {
        tests.to_vec()
    } else {
        blamed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn modules_say_where_a_test_runs() {
        let counted = Guest {
            icount: true,
            ..Guest::new(Series::V6_12)
        };
        let places = [
            ("plain", Place::Plain),
            ("root", Place::Kernel),
            ("cluster", Place::Cluster),
            ("6.1", Place::Guest(Guest::new(Series::V6_1))),
            ("6.12", Place::Guest(Guest::new(Series::V6_12))),
            ("newest", Place::Guest(Guest::new(Series::Newest))),
            ("counted", Place::Guest(counted)),
        ];
        let places_of = |test| {
            let taken = places.iter().filter(|(_, place)| place.takes(test));
            taken.map(|(name, _)| *name).collect::<Vec<_>>().join(" ")
        };
        assert_eq!(places_of("run::names_the_kernel"), "plain");
        assert_eq!(places_of("run::kernel::a"), "root");
        assert_eq!(places_of("sweep::cluster::a"), "cluster");
        assert_eq!(places_of("host::every_kernel::a"), "root 6.1 6.12 newest");
        assert_eq!(places_of("host::guest::a"), "6.1 6.12 newest");
        assert_eq!(places_of("host::guest::newest::a"), "newest");
        assert_eq!(places_of("host::guest::lockdown::a"), "");
        assert_eq!(places_of("host::guest::icount::a"), "counted");
    }

    #[test]
    fn a_failed_run_always_blames_some_test() {
        let tests = ["a::one", "a::one_more", "a::two"];
        let listed = "test a::one ... ok\n\nfailures:\n\nfailures:\n    a::one_more\n";
        assert_eq!(not_passed(&tests, listed), ["a::one_more"]);
        assert_eq!(not_passed(&tests, "test a::one ... ok\n"), tests[1..]);
        assert_eq!(not_passed(&tests[..1], "test a::one ... ok\n"), tests[..1]);
    }
}
