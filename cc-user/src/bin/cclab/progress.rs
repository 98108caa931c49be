//! Progress on standard error: one line that is redrawn on a terminal, and a line now and then in
//! a log. A command that ends within two seconds shows none.
//!
//! A thread of its own shows the current stage, so work that cannot tell how far it has come still
//! shows that it goes on.

use std::{
    io::{self, Write},
    sync::{Mutex, MutexGuard, PoisonError},
    thread,
    time::{Duration, Instant},
};

use cc_core::{progress::Progress, units::show_roughly};
use indicatif::{ProgressBar, ProgressStyle};

const PATIENCE: Duration = Duration::from_secs(2);
const REDRAW_EVERY: Duration = Duration::from_millis(250);
/// Lines in a log are a tenth of the time so far apart, within these bounds.
const LOG_EVERY: [Duration; 2] = [Duration::from_secs(10), Duration::from_secs(60)];
/// The pace of less work than this says little about the rest.
const ESTIMATE_AFTER_S: f64 = 1.0;

static BOARD: Mutex<Board> = Mutex::new(Board {
    stage: None,
    line: None,
});

struct Board {
    /// `None` before progress is shown, and after.
    stage: Option<Stage>,
    /// Once there is something on the terminal.
    line: Option<ProgressBar>,
}

fn board() -> MutexGuard<'static, Board> {
    BOARD.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Shows progress from now on, and `label` until a stage begins.
pub(crate) fn show(label: &str) -> io::Result<()> {
    board().stage = Some(Stage::new(label));
    let ticker = thread::Builder::new().name("progress".to_owned());
    ticker.spawn(keep_showing).map(drop)
}

/// Erases the line, and shows no more.
pub(crate) fn finish() {
    let mut board = board();
    board.stage = None;
    if let Some(line) = board.line.take() {
        line.finish_and_clear();
    }
}

fn keep_showing() {
    let start = Instant::now();
    let mut pause = PATIENCE;
    loop {
        thread::sleep(pause);
        let mut board = board();
        let Some(text) = board
            .stage
            .as_ref()
            .map(|stage| stage.describe(Instant::now()))
        else {
            return;
        };
        let line = board.line.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{wide_msg}");
            ProgressBar::no_length().with_style(style.unwrap_or(ProgressStyle::default_spinner()))
        });
        pause = if line.is_hidden() {
            // Progress that nobody can read is no reason to stop.
            let _ = writeln!(io::stderr(), "{text}");
            (start.elapsed() / 10).clamp(LOG_EVERY[0], LOG_EVERY[1])
        } else {
            line.set_message(text);
            REDRAW_EVERY
        };
    }
}

/// Standard error for the log, whose lines go above that of progress.
pub(crate) struct Log;

impl Write for Log {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let write = || io::stderr().write_all(bytes).map(|()| bytes.len());
        match &board().line {
            Some(line) => line.suspend(write),
            None => write(),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stderr().flush()
    }
}

/// What a command hands to the library to have its progress shown.
pub(crate) struct Bar;

impl Bar {
    fn edit(edit: impl FnOnce(&mut Stage)) {
        if let Some(stage) = &mut board().stage {
            edit(stage);
        }
    }
}

impl Progress for Bar {
    fn begin(&mut self, label: &str) {
        Self::edit(|stage| {
            *stage = Stage {
                share: Some(0.0),
                ..Stage::new(label)
            }
        });
    }

    fn locate(&mut self, place: &str) {
        Self::edit(|stage| stage.place = Some(place.to_owned()));
    }

    fn report(&mut self, share: f64) {
        Self::edit(|stage| stage.share = Some(share));
    }

    fn forecast(&mut self, left_s: f64) {
        Self::edit(|stage| stage.total_s = Some(stage.since.elapsed().as_secs_f64() + left_s));
    }
}

struct Stage {
    label: String,
    place: Option<String>,
    since: Instant,
    share: Option<f64>,
    /// The work's own estimate of the time that it takes in all.
    total_s: Option<f64>,
}

impl Stage {
    fn new(label: &str) -> Self {
        Self {
            label: label.to_owned(),
            place: None,
            since: Instant::now(),
            share: None,
            total_s: None,
        }
    }

    /// Such as `simulating, run 1 of 2: 40%, 8 s so far, about 12 s left`.
    fn describe(&self, now: Instant) -> String {
        let took_s = now.duration_since(self.since).as_secs_f64();
        let telling = self
            .share
            .filter(|&share| share > 0.0 && took_s >= ESTIMATE_AFTER_S);
        let total_s = self.total_s.or(telling.map(|share| took_s / share));
        let left_s = total_s.map(|total_s| total_s - took_s).filter(|&s| s > 0.0);
        let parts = [
            self.share
                .map(|share| format!("{}%", (100.0 * share) as u32)),
            Some(format!("{} so far", show_roughly(took_s))),
            left_s.map(|left_s| format!("about {} left", show_roughly(left_s.ceil()))),
        ];
        let parts: Vec<String> = parts.into_iter().flatten().collect();
        let place = self.place.as_ref().map(|place| format!(", {place}"));
        format!(
            "{}{}: {}",
            self.label,
            place.unwrap_or_default(),
            parts.join(", ")
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_line_says_what_is_known_and_no_more() {
        for (share, total_s, text) in [
            (None, None, "work: 10 s so far"),
            (Some(0.0), None, "work: 0%, 10 s so far"),
            (Some(0.25), None, "work: 25%, 10 s so far, about 30 s left"),
            (
                Some(0.01),
                Some(610.0),
                "work: 1%, 10 s so far, about 10 min left",
            ),
            (Some(0.5), Some(8.0), "work: 50%, 10 s so far"),
        ] {
            let stage = Stage {
                share,
                total_s,
                ..Stage::new("work")
            };
            assert_eq!(stage.describe(stage.since + Duration::from_secs(10)), text);
        }
    }
}
