//! Runs the binary as a user would.

use std::{
    path::{Path, PathBuf},
    process::{Command, Output},
};

use serde_json::Value;

/// The binary under test: `CCLAB_BIN`, or else the one built with these tests.
pub fn binary() -> PathBuf {
    std::env::var_os("CCLAB_BIN").map_or(env!("CARGO_BIN_EXE_cclab").into(), PathBuf::from)
}

/// A folder of its own for one test, in which commands run.
pub struct Lab(tempfile::TempDir);

impl Lab {
    pub fn new() -> Self {
        Self(tempfile::tempdir().expect("a temporary folder"))
    }

    /// A lab that holds `text` as `s.toml`.
    pub fn with_scenario(text: &str) -> Self {
        let lab = Self::new();
        lab.write("s.toml", text);
        lab
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).expect(name);
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).expect(name)
    }

    /// `cclab` with `args`, which are split at spaces.
    pub fn command(&self, args: &str) -> Command {
        let mut command = Command::new(binary());
        command
            .args(args.split_whitespace())
            .current_dir(self.0.path());
        // Shared, so that what every crate needs is compiled once.
        command.env(
            "CCLAB_CACHE",
            concat!(env!("CARGO_TARGET_TMPDIR"), "/cache"),
        );
        command
    }

    /// Runs a command that must end with `status`.
    #[track_caller]
    pub fn expect(&self, status: i32, args: &str) -> Output {
        let output = self.command(args).output().expect("cclab starts");
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(status), "cclab {args}\n{stderr}");
        output
    }

    /// The standard output of a command that must succeed.
    #[track_caller]
    pub fn text(&self, args: &str) -> String {
        String::from_utf8_lossy(&self.expect(0, args).stdout).into_owned()
    }

    /// The `--json` document of a command that must succeed.
    #[track_caller]
    pub fn json(&self, args: &str) -> Value {
        serde_json::from_str(&self.text(&format!("--json {args}"))).expect("one JSON document")
    }

    /// The message of a command that must be refused as bad input.
    #[track_caller]
    pub fn refusal(&self, args: &str) -> String {
        String::from_utf8_lossy(&self.expect(2, args).stderr).into_owned()
    }
}

/// What `command`, a `cclab --json run`, measured. It must be valid, so that no check of it is
/// ever skipped. A noisy machine has many attempts, and a quiet one needs only the first.
#[track_caller]
pub fn valid_run(mut command: Command) -> Value {
    let output = command.args(["--attempts", "10"]).output();
    let output = output.expect("cclab starts");
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{stderr}");
    let mut run: Value = serde_json::from_slice(&output.stdout).expect("one JSON document");
    assert_eq!(run["measured"]["valid"], true, "{stderr}");
    run["measured"].take()
}

/// Asserts that `value` is a number within the part `tolerance` of `expected`.
#[track_caller]
pub fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    let error = number(value) / expected - 1.0;
    assert!(
        error.abs() <= tolerance,
        "{value} is not within {tolerance} of {expected}"
    );
}

/// A JSON value that must be a number.
#[track_caller]
pub fn number(value: &Value) -> f64 {
    value
        .as_f64()
        .unwrap_or_else(|| panic!("{value} is not a number"))
}
