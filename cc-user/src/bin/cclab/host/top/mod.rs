//! `cclab top`: the connections live, with the history of one.

mod history;
mod screen;
mod state;

use std::{
    io::IsTerminal,
    time::{Duration, Instant},
};

use anyhow::Context;
use cc_core::fail;
use cclab::controller::{Flow, Kernel, Surveyor};
use ratatui::{
    DefaultTerminal,
    crossterm::event::{self, Event, KeyCode, KeyEvent, KeyModifiers},
};
use state::State;

use super::{flows, select};
use crate::output::Output;

/// How long a key may wait.
const KEY_POLL: Duration = Duration::from_millis(30);
/// How long `top` may outlive its terminal.
const HANGUP_POLL: Duration = Duration::from_millis(250);

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The time between updates
    #[arg(long, value_name = "TIME", default_value = "500ms", value_parser = super::parse_duration)]
    interval: Duration,
    #[command(flatten)]
    order: flows::OrderArgs,
    #[command(flatten)]
    select: select::Args,
}

pub(super) fn run(args: Args, output: Output) -> anyhow::Result<()> {
    if output.json || !std::io::stdout().is_terminal() {
        fail!(Invalid, "`top` draws on a terminal"; "for text or JSON use `cclab flows`");
    }
    let kernel = Kernel::open()?;
    let selection = args.select.resolve()?;
    let mut surveyor = Surveyor::new(&kernel)?;
    let read = || Ok(selection.flows(&surveyor.survey()?));
    exit_with_the_terminal()?;
    let mut terminal = ratatui::try_init().context("cannot take over the terminal")?;
    let done = super::block_on(watch(&mut terminal, &args, read));
    // Once the terminal has gone there is nothing to restore, and nowhere to say so.
    if ratatui::try_restore().is_err() || terminal.show_cursor().is_err() {
        std::mem::forget(terminal);
    }
    done
}

/// crossterm reads a terminal that has hung up for ever, so another thread must notice.
fn exit_with_the_terminal() -> std::io::Result<()> {
    let watch = || {
        while std::io::stdout().is_terminal() {
            std::thread::sleep(HANGUP_POLL);
        }
        std::process::exit(128 + libc::SIGHUP)
    };
    std::thread::Builder::new().spawn(watch).map(drop)
}

async fn watch(
    terminal: &mut DefaultTerminal,
    args: &Args,
    mut read: impl FnMut() -> anyhow::Result<Vec<Flow>>,
) -> anyhow::Result<()> {
    let mut stop = std::pin::pin!(super::stop_request()?);
    let mut state = State::new(args.order.or(flows::Column::Goodput));
    let start = Instant::now();
    let mut due = start;
    loop {
        let mut has_changed = Instant::now() >= due && !state.is_paused;
        if has_changed {
            due = Instant::now() + args.interval;
            state.update(read()?, start.elapsed().as_secs_f64());
        }
        while event::poll(Duration::ZERO)? {
            has_changed = true;
            match event::read()? {
                Event::Key(key) if is_quit(key) => return Ok(()),
                Event::Key(key) => state.press(key.code),
                _ => {}
            }
        }
        if has_changed {
            terminal.draw(|frame| screen::draw(frame, &mut state))?;
        }
        tokio::select! {
            () = &mut stop => return Ok(()),
            () = tokio::time::sleep(KEY_POLL) => {}
        }
    }
}

fn is_quit(key: KeyEvent) -> bool {
    // A raw terminal hands Ctrl-C over as a key.
    matches!(key.code, KeyCode::Char('q') | KeyCode::Esc)
        || (key.code == KeyCode::Char('c') && key.modifiers.contains(KeyModifiers::CONTROL))
}
