//! A scenario's links between two TUN devices, on a thread of its own.
//!
//! The queues and delay lines are [`cc_model::net`]'s, which keep exact time however late this
//! thread runs. Lateness shows only at the two ends, and is measured there.

mod governor;
mod outlet;
mod pace;
mod packet;
mod pool;
mod relay;
mod stream;

use std::{
    io,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering},
    },
    thread::JoinHandle,
};

use cc_core::{experiment::Experiment, trace::Recorder};
use pace::Pace;
use relay::Relay;

use crate::{
    clock::Clock,
    error::{Doing, Result},
    sys::Tun,
    validity::Timing,
};

/// What the links carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Traffic {
    /// The scenario's flows, known by their ports. Everything else passes without delay.
    Flows,
    /// Every packet, on the first flow's path, for as long as the emulator runs.
    Everything,
}

/// What the emulator saw.
#[derive(Debug)]
pub(crate) struct Account {
    pub recorder: Recorder,
    pub timing: Timing,
    /// When each flow's first data left its sender.
    pub first_data_s: Vec<Option<f64>>,
    /// By flow, for those that are UDP.
    pub paces: Vec<Option<Pace>>,
}

#[derive(Debug, Default)]
struct Orders {
    zero_ns: OnceLock<u64>,
    stop: AtomicBool,
}

/// A running emulator, which stops when dropped.
#[derive(Debug)]
pub(crate) struct Emulator {
    orders: Arc<Orders>,
    thread: Option<JoinHandle<io::Result<Account>>>,
}

impl Emulator {
    /// Starts to carry packets between the senders' and the receivers' device.
    pub fn start(experiment: &Experiment, traffic: Traffic, devices: [Tun; 2]) -> Result<Self> {
        let orders = Arc::new(Orders::default());
        let relay = Relay::new(experiment, traffic, devices, Arc::clone(&orders));
        let thread = std::thread::Builder::new().name("emulator".into());
        let thread = thread.spawn(|| relay.run()).doing("start the emulator")?;
        Ok(Self {
            orders,
            thread: Some(thread),
        })
    }

    /// Fixes time zero. Until a flow starts, its packets are delayed but never queued or lost.
    pub fn begin(&self, clock: Clock) {
        self.orders.zero_ns.get_or_init(|| clock.zero_ns());
    }

    pub fn finish(mut self) -> Result<Account> {
        self.stop().doing("emulate the links")
    }

    fn stop(&mut self) -> io::Result<Account> {
        self.orders.stop.store(true, Ordering::Relaxed);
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
