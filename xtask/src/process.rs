//! Runs other programs: with a deadline, again after a failed download, or as root.

use std::{
    cell::Cell,
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Child, Command, ExitStatus, Stdio},
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, bail, ensure};

/// A [`Command`] that starts in the workspace's root: `cmd!("git", "-C", folder, "status")`.
macro_rules! cmd {
    ($program:expr $(, $argument:expr)* $(,)?) => {{
        let mut command = std::process::Command::new($program);
        command.current_dir($crate::process::root())$(.arg($argument))*;
        command
    }};
}
pub(crate) use cmd;

thread_local! {
    /// When the running stage's time is up.
    static DEADLINE: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// The root of the workspace.
pub(crate) fn root() -> PathBuf {
    // Cargo sets the variable anew on each run, so a checkout may be moved after a build.
    let xtask = std::env::var_os("CARGO_MANIFEST_DIR")
        .map_or(env!("CARGO_MANIFEST_DIR").into(), PathBuf::from);
    xtask.parent().unwrap_or(&xtask).to_owned()
}

/// The folder for everything that is built or downloaded.
pub(crate) fn target() -> PathBuf {
    root().join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}

/// Where `program` is, looking also in the folders that only root has on its path.
pub(crate) fn find(program: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path)
        .chain(["/usr/sbin".into(), "/sbin".into()])
        .map(|folder| folder.join(program))
        .find(|file| file.is_file())
}

pub(crate) fn is_root() -> bool {
    use std::os::unix::fs::MetadataExt;
    Path::new("/proc/self")
        .metadata()
        .is_ok_and(|me| me.uid() == 0)
}

/// Does `work`, ending whichever program is still running after `limit`.
pub(crate) fn within<T>(limit: Duration, work: impl FnOnce() -> T) -> T {
    let outer = DEADLINE.get();
    let end = Instant::now() + limit;
    DEADLINE.set(Some(outer.map_or(end, |outer| outer.min(end))));
    let done = work();
    DEADLINE.set(outer);
    done
}

/// Ways to run a [`Command`]. All of them keep to the deadline of [`within`].
pub(crate) trait Run {
    /// Runs with its output shown, and fails unless it succeeds.
    fn run(&mut self) -> Result<()>;
    /// Returns its standard output, and fails unless it succeeds.
    fn read(&mut self) -> Result<String>;
    /// Hands each line of its standard output to `line` as it comes.
    fn lines(&mut self, line: impl FnMut(&str) + Send) -> Result<ExitStatus>;
    /// As [`Run::run`], trying again after a failure, which on a network often passes.
    fn download(&mut self) -> Result<()>;
    /// The same command under `sudo`, unless we are root already.
    fn elevated(self) -> Result<Command>;
}

impl Run for Command {
    fn run(&mut self) -> Result<()> {
        let status = wait(&mut start(self)?, self)?;
        ensure!(status.success(), "`{}` failed ({status})", show(self));
        Ok(())
    }

    fn read(&mut self) -> Result<String> {
        let mut text = String::new();
        let status = self.lines(|line| text.extend([line, "\n"]))?;
        ensure!(status.success(), "`{}` failed ({status})", show(self));
        Ok(text)
    }

    fn lines(&mut self, mut line: impl FnMut(&str) + Send) -> Result<ExitStatus> {
        let mut child = start(self.stdout(Stdio::piped()))?;
        let output = BufReader::new(child.stdout.take().context("no pipe")?);
        thread::scope(|scope| {
            scope.spawn(move || {
                for bytes in output.split(b'\n').map_while(Result::ok) {
                    line(String::from_utf8_lossy(&bytes).trim_end_matches('\r'));
                }
            });
            wait(&mut child, self)
        })
    }

    fn download(&mut self) -> Result<()> {
        for pause_s in [5, 15, 45] {
            let Err(error) = self.run() else {
                return Ok(());
            };
            if DEADLINE.get().is_some_and(|end| end < Instant::now()) {
                return Err(error);
            }
            eprintln!("{error:#}; trying again in {pause_s} s");
            thread::sleep(Duration::from_secs(pause_s));
        }
        self.run()
    }

    fn elevated(self) -> Result<Command> {
        if is_root() {
            return Ok(self);
        }
        let shown = show(&self);
        ensure!(
            find("sudo").is_some(),
            "`{shown}` needs root, and there is no sudo; run this command as root"
        );
        eprintln!("Using sudo for `{shown}`");
        let mut sudo = cmd!("sudo", "env");
        if let Some(folder) = self.get_current_dir() {
            sudo.current_dir(folder);
        }
        for (name, value) in self.get_envs() {
            let mut pair = name.to_owned();
            pair.extend(["=".as_ref(), value.unwrap_or_default()]);
            sudo.arg(pair);
        }
        sudo.arg(self.get_program()).args(self.get_args());
        Ok(sudo)
    }
}

fn show(command: &Command) -> String {
    let words = [command.get_program()]
        .into_iter()
        .chain(command.get_args());
    let words: Vec<_> = words.map(|word| word.to_string_lossy()).collect();
    words.join(" ")
}

fn start(command: &mut Command) -> Result<Child> {
    let child = command.spawn();
    child.with_context(|| format!("cannot start {}", command.get_program().display()))
}

fn wait(child: &mut Child, command: &Command) -> Result<ExitStatus> {
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        if DEADLINE.get().is_some_and(|end| end < Instant::now()) {
            // Its descendants would hold our pipe open. A process group would reach them too,
            // but would take them out of reach of Ctrl-C.
            let mut kill = cmd!("sh", "-c", r#"kill -KILL "$@""#, "sh");
            kill.args(family(child.id()).iter().map(u32::to_string));
            if !kill.status()?.success() {
                kill.elevated()?.status()?;
            }
            child.wait()?;
            bail!("`{}` ran out of time", show(command));
        }
        thread::sleep(Duration::from_millis(10));
    }
}

/// A process and all its descendants.
fn family(of: u32) -> Vec<u32> {
    let parent_of = |id: u32| -> Option<u32> {
        let stat = std::fs::read_to_string(format!("/proc/{id}/stat")).ok()?;
        stat.rsplit(") ").next()?.split(' ').nth(1)?.parse().ok()
    };
    let entries = std::fs::read_dir("/proc").into_iter().flatten().flatten();
    entries
        .filter_map(|entry| entry.file_name().to_str()?.parse().ok())
        .filter(|&id| std::iter::successors(Some(id), |&id| parent_of(id)).any(|id| id == of))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_deadline_ends_a_program_and_its_children() {
        // Reading returns only once the child of the shell has closed the pipe too.
        let mut hung = cmd!("sh", "-c", "sleep 600 & wait");
        let error = within(Duration::from_secs(1), || hung.read()).unwrap_err();
        assert!(error.to_string().contains("ran out of time"), "{error}");
        assert_eq!(cmd!("echo", "again").read().unwrap(), "again\n");
    }
}
