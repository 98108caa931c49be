//! A scenario's links between two TUN devices, on a thread of its own.
//!
//! The queues and delay lines are [`cc_model::net`]'s, which keep exact time however late this
//! thread runs. Lateness shows only at the two ends, and is measured there.

mod governor;
mod interface;
mod outlet;
mod pace;
mod packet;
mod pool;
mod relay;
mod stream;

use std::{
    io,
    sync::{Arc, atomic::Ordering},
    thread::JoinHandle,
};

use cc_core::experiment::Experiment;
use interface::Control;
pub(crate) use interface::{Account, Traffic};
use relay::Relay;

use crate::{
    clock::Clock,
    error::{Doing, Result},
    sys::Tun,
};

/// A running emulator, which stops when dropped.
#[derive(Debug)]
pub(crate) struct Emulator {
    control: Arc<Control>,
    thread: Option<JoinHandle<io::Result<Account>>>,
}

impl Emulator {
    /// Starts to carry packets between the senders' and the receivers' device.
    pub(crate) fn start(
        experiment: &Experiment,
        traffic: Traffic,
        devices: [Tun; 2],
    ) -> Result<Self> {
        let control = Arc::new(Control::default());
        let relay = Relay::new(experiment, traffic, devices, Arc::clone(&control));
        let thread = std::thread::Builder::new().name("emulator".into());
        let thread = thread.spawn(|| relay.run()).doing("start the emulator")?;
        Ok(Self {
            control,
            thread: Some(thread),
        })
    }

    /// Fixes time zero. Until a flow starts, its packets are delayed but never queued or lost.
    pub(crate) fn begin(&self, clock: Clock) {
        self.control.zero_ns.get_or_init(|| clock.zero_ns());
    }

    pub(crate) fn finish(mut self) -> Result<Account> {
        self.stop().doing("emulate the links")
    }

    fn stop(&mut self) -> io::Result<Account> {
        self.control.stop.store(true, Ordering::Relaxed);
        let account = self.thread.take().and_then(|thread| thread.join().ok());
        account.unwrap_or_else(|| Err(io::Error::other("its thread ended early")))
    }
}

impl Drop for Emulator {
    fn drop(&mut self) {
        if self.thread.is_some() {
            let _ = self.stop();
        }
    }
}
