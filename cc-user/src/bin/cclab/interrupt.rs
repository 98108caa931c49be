//! Ctrl-C for the commands that have nothing to finish.
//!
//! Namespaces, children and privately loaded algorithms all end with the process, so only a
//! half-written result needs removing.

use std::sync::{Mutex, MutexGuard, PoisonError};

use tokio::signal::unix::{SignalKind, signal};

static NOTE: Mutex<&str> = Mutex::new("no result was written");
static DELAY: Mutex<()> = Mutex::new(());

/// Sets what the message of an interrupt says about the work so far.
pub(crate) fn set_note(note: &'static str) {
    *NOTE.lock().unwrap_or_else(PoisonError::into_inner) = note;
}

/// Makes an interrupt wait until this is dropped.
pub(crate) fn delay() -> MutexGuard<'static, ()> {
    DELAY.lock().unwrap_or_else(PoisonError::into_inner)
}

/// From now on, SIGINT and SIGTERM end the process with one message and the shell's status for them.
pub(crate) fn exit_on_signal() -> std::io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_io()
        .build()?;
    let (mut interrupt, mut terminate) = {
        let _inside = runtime.enter();
        (
            signal(SignalKind::interrupt())?,
            signal(SignalKind::terminate())?,
        )
    };
    std::thread::Builder::new()
        .name("signals".to_owned())
        .spawn(move || {
            let number = runtime.block_on(async {
                tokio::select! {
                    _ = interrupt.recv() => libc::SIGINT,
                    _ = terminate.recv() => libc::SIGTERM,
                }
            });
            let _for_good = delay();
            log::error!(
                "interrupted; {}",
                NOTE.lock().unwrap_or_else(PoisonError::into_inner)
            );
            // Whatever fails as a consequence is not worth a second message.
            log::set_max_level(log::LevelFilter::Off);
            cc_core::store::abandon_drafts();
            std::process::exit(128 + number);
        })?;
    Ok(())
}
