//! Progress on standard error: one line that is redrawn on a terminal, and a line now and then in
//! a log. A command that ends within two seconds shows none.
//!
//! A thread of its own shows the innermost [`Task`], so work that cannot tell how far it has come
//! still shows that it goes on.

use std::{
    io::{self, Write},
    sync::{Mutex, MutexGuard, PoisonError},
    thread::{self, ThreadId},
    time::{Duration, Instant},
};

use indicatif::{ProgressBar, ProgressStyle};

const PATIENCE: Duration = Duration::from_secs(2);
const REDRAW_EVERY: Duration = Duration::from_millis(250);
/// Lines in a log are a tenth of the time so far apart, within these bounds.
const LOG_EVERY: [Duration; 2] = [Duration::from_secs(10), Duration::from_secs(60)];
/// The pace of less work than this says little about the rest.
const ESTIMATE_AFTER_S: f64 = 1.0;

static BOARD: Mutex<Board> = Mutex::new(Board {
    owner: None,
    tasks: Vec::new(),
    line: None,
});

struct Board {
    /// The thread whose tasks are shown. What other threads do is part of one of those.
    owner: Option<ThreadId>,
    /// The outermost first.
    tasks: Vec<Entry>,
    /// Once there is something on the terminal.
    line: Option<ProgressBar>,
}

fn board() -> MutexGuard<'static, Board> {
    BOARD.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Entry {
    label: String,
    since: Instant,
    extent: Extent,
}

/// What a task knows of how far it has come.
#[derive(Clone, Copy)]
enum Extent {
    Unknown,
    Share(f64),
    /// It takes this many seconds of real time.
    Lasts(f64),
    /// It has its own estimate of the seconds that it takes in all.
    Forecast {
        share: f64,
        total_s: f64,
    },
    /// It is `all` like runs, each a task within it.
    Runs {
        done: u32,
        all: u32,
    },
}

/// Shows the calling thread's tasks from now on, and `label` while it has none.
pub fn show(label: &str) -> io::Result<()> {
    let mut board = board();
    board.owner = Some(thread::current().id());
    board.tasks.push(Entry::new(label));
    let ticker = thread::Builder::new().name("progress".to_owned());
    ticker.spawn(keep_showing).map(drop)
}

/// Erases the line, and shows no more.
pub fn finish() {
    let mut board = board();
    board.owner = None;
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
        if board.owner.is_none() {
            return;
        }
        let text = describe(&board.tasks, Instant::now());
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
pub struct Log;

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

/// A stage of a command, shown until it is dropped. Tasks nest as their scopes do.
pub struct Task {
    /// Its place on the board, if it is shown.
    depth: Option<usize>,
}

impl Task {
    pub fn start(label: &str) -> Self {
        let mut board = board();
        let depth = (board.owner == Some(thread::current().id())).then(|| {
            board.tasks.push(Entry::new(label));
            board.tasks.len() - 1
        });
        Self { depth }
    }

    /// A task that will report its share.
    pub fn with_share(label: &str) -> Self {
        let task = Self::start(label);
        task.set_share(0.0);
        task
    }

    /// `share` of it is done, and the rest should go at the same pace.
    pub fn set_share(&self, share: f64) {
        self.edit(|entry| entry.extent = Extent::Share(share));
    }

    /// It begins only now, and takes `duration_s` of real time.
    pub fn set_duration(&self, duration_s: f64) {
        self.edit(|entry| {
            (entry.since, entry.extent) = (Instant::now(), Extent::Lasts(duration_s))
        });
    }

    /// For a task that can tell what is left better than its pace would.
    pub fn set_forecast(&self, label: String, share: f64, left_s: f64) {
        self.edit(|entry| {
            let total_s = entry.since.elapsed().as_secs_f64() + left_s;
            (entry.label, entry.extent) = (label, Extent::Forecast { share, total_s });
        });
    }

    /// `done` of `all` like runs are over, and the next task within it is the next run.
    pub fn set_runs(&self, done: u32, all: u32) {
        self.edit(|entry| entry.extent = Extent::Runs { done, all });
    }

    fn edit(&self, edit: impl FnOnce(&mut Entry)) {
        if let Some(depth) = self.depth
            && let Some(entry) = board().tasks.get_mut(depth)
        {
            edit(entry);
        }
    }
}

impl cc_model::Progress for Task {
    fn report(&mut self, share: f64) {
        self.set_share(share);
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        if let Some(depth) = self.depth {
            board().tasks.truncate(depth);
        }
    }
}

impl Entry {
    fn new(label: &str) -> Self {
        Self {
            label: label.to_owned(),
            since: Instant::now(),
            extent: Extent::Unknown,
        }
    }

    fn took_s(&self, now: Instant) -> f64 {
        now.duration_since(self.since).as_secs_f64()
    }

    fn share(&self, now: Instant) -> Option<f64> {
        match self.extent {
            Extent::Unknown => None,
            Extent::Share(share) | Extent::Forecast { share, .. } => Some(share),
            Extent::Lasts(duration_s) => Some((self.took_s(now) / duration_s).min(1.0)),
            Extent::Runs { done, all } => Some(f64::from(done) / f64::from(all)),
        }
    }
}

/// The line for the innermost of `tasks`, such as `simulating: 40%, 8 s so far, about 12 s left`.
fn describe(tasks: &[Entry], now: Instant) -> String {
    let Some((mut task, outer)) = tasks.split_last() else {
        return String::new();
    };
    let (mut label, mut share) = (task.label.clone(), task.share(now));
    if let Some(parent) = outer.last()
        && let Extent::Runs {
            done,
            all: all @ 2..,
        } = parent.extent
    {
        label = format!("{label}, run {} of {all}", done + 1);
        share = Some((f64::from(done) + share.unwrap_or(0.0)) / f64::from(all));
        task = parent;
    }
    let took_s = task.took_s(now);
    let total_s = match task.extent {
        Extent::Lasts(total_s) | Extent::Forecast { total_s, .. } => Some(total_s),
        _ => share
            .filter(|&share| share > 0.0 && took_s >= ESTIMATE_AFTER_S)
            .map(|share| took_s / share),
    };
    let left_s = total_s.map(|total_s| total_s - took_s).filter(|&s| s > 0.0);
    let parts = [
        share.map(|share| format!("{}%", (100.0 * share) as u32)),
        Some(format!("{} so far", roughly(took_s))),
        left_s.map(|left_s| format!("about {} left", roughly(left_s.ceil()))),
    ];
    let parts: Vec<String> = parts.into_iter().flatten().collect();
    format!("{label}: {}", parts.join(", "))
}

fn roughly(seconds: f64) -> String {
    match seconds {
        ..120.0 => format!("{seconds:.0} s"),
        120.0..7200.0 => format!("{:.0} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each task with the seconds that it has taken.
    fn line(tasks: &[(u64, Extent)]) -> String {
        let now = Instant::now() + Duration::from_secs(1000);
        let entry = |&(took_s, extent): &(u64, Extent)| Entry {
            since: now - Duration::from_secs(took_s),
            extent,
            ..Entry::new("work")
        };
        describe(&tasks.iter().map(entry).collect::<Vec<_>>(), now)
    }

    #[test]
    fn the_line_says_what_is_known_and_no_more() {
        let overdue = Extent::Forecast {
            share: 0.5,
            total_s: 8.0,
        };
        for (extent, text) in [
            (Extent::Unknown, "work: 10 s so far"),
            (Extent::Share(0.0), "work: 0%, 10 s so far"),
            (
                Extent::Share(0.25),
                "work: 25%, 10 s so far, about 30 s left",
            ),
            (
                Extent::Lasts(610.0),
                "work: 1%, 10 s so far, about 10 min left",
            ),
            (overdue, "work: 50%, 10 s so far"),
        ] {
            assert_eq!(line(&[(99, Extent::Unknown), (10, extent)]), text);
        }
    }

    #[test]
    fn the_estimate_covers_all_repeats() {
        let runs = Extent::Runs { done: 1, all: 4 };
        assert_eq!(
            line(&[(30, runs), (10, Extent::Lasts(20.0))]),
            "work, run 2 of 4: 37%, 30 s so far, about 50 s left"
        );
    }
}
