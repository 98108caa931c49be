//! What a command prints.

use std::io::Write;

use anyhow::Context;

/// Where a command's answer goes: to people as text, or to programs as one JSON document.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Output {
    pub json: bool,
}

impl Output {
    /// Prints `value` under `--json`, and otherwise what `text` returns.
    pub(crate) fn print(
        self,
        value: &impl serde::Serialize,
        text: impl FnOnce() -> String,
    ) -> anyhow::Result<()> {
        let text = if self.json {
            serde_json::to_string_pretty(value)?
        } else {
            text()
        };
        crate::progress::finish();
        match writeln!(std::io::stdout(), "{}", text.trim_end()) {
            // A reader such as `head` has all that it wants.
            Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => Ok(()),
            written => written.context("cannot write to standard output"),
        }
    }
}
