//! What the ends of a flow have of their machines: a clock, timers and a network interface.

use cc_common::tcb::HZ;
use cc_core::trace::{FlowBin, FlowTrace, Observation, StateRow};
use fastrand::Rng;

use super::frame::{Ack, Data, Frame};
use crate::net::{Direction, Network, nanoseconds};

pub(super) const JIFFY_NS: u64 = 1_000_000_000 / HZ as u64;

/// The random time that a machine takes to answer a packet or a timer.
///
/// Without it, a drop-tail queue locks flows into fixed phases that no real network keeps (Floyd
/// and Jacobson, "On Traffic Phase Effects in Packet-Switched Gateways").
#[derive(Debug)]
pub(super) struct Latency {
    most_ns: u64,
    rng: Rng,
}

impl Latency {
    /// About the spread of wake-up times on a virtual machine.
    const MOST_S: f64 = 100e-6;
    /// On very short paths the latency shrinks, so that the scenario's RTT still holds.
    const MOST_OF_RTT: f64 = 0.01;

    #[inline]
    pub(super) fn draw_ns(&mut self) -> u64 {
        1 + ((u64::from(self.rng.u32(..)) * self.most_ns) >> 32)
    }
}

/// The network and the recorder, as the flow that is being run sees them.
pub(super) struct Host {
    pub(super) network: Network<Frame>,
    pub(super) now_ns: u64,
    flow: usize,
    bin: usize,
    rng: Rng,
}

impl Host {
    pub(super) fn new(network: Network<Frame>, seed: u64) -> Self {
        Self {
            network,
            now_ns: 0,
            flow: 0,
            bin: 0,
            // The network draws from the seed itself.
            rng: Rng::with_seed(!seed),
        }
    }

    pub(super) fn draw_seed(&mut self) -> u64 {
        self.rng.u64(..)
    }

    pub(super) fn latency(&mut self, rtt_s: f64) -> Latency {
        Latency {
            most_ns: nanoseconds(Latency::MOST_S.min(Latency::MOST_OF_RTT * rtt_s)),
            rng: self.rng.fork(),
        }
    }

    #[inline]
    pub(super) fn turn_to(&mut self, flow: usize, now_ns: u64) {
        self.flow = flow;
        self.now_ns = now_ns;
    }

    /// When the current bin ends; `None` after the last.
    pub(super) fn bin_end_ns(&mut self) -> Option<u64> {
        let timeline = &self.network.recorder().timeline;
        (self.bin < timeline.bins()).then(|| nanoseconds(timeline.end_s(self.bin)))
    }

    pub(super) fn next_bin(&mut self) {
        self.bin += 1;
    }

    #[inline(always)]
    pub(super) fn send_data(&mut self, data: Data) {
        self.network
            .send(self.now_ns, self.flow, Direction::Data, data.into());
    }

    #[inline(always)]
    pub(super) fn send_ack(&mut self, after_ns: u64, ack: Ack) {
        let at_ns = self.now_ns + after_ns;
        self.network
            .send(at_ns, self.flow, Direction::Ack, ack.into());
    }

    #[inline]
    pub(super) fn bin(&mut self) -> &mut FlowBin {
        &mut self.network.recorder().flow_bins[self.flow][self.bin]
    }

    pub(super) fn trace(&mut self) -> &mut FlowTrace {
        &mut self.network.recorder().flows[self.flow]
    }

    /// Records a state, and returns when the next is worth offering.
    pub(super) fn record_state(&mut self, (state, own): (StateRow, Observation)) -> u64 {
        let recorder = self.network.recorder();
        recorder.observed_state(self.flow, state, &own);
        self.now_ns + nanoseconds(recorder.state_interval_s())
    }
}

/// When a kernel timer fires that is set at `now_ns` for `after_ns`, rounded up to jiffies.
///
/// Linux's timer wheel has levels of 64 slots, each eight times as coarse as the one before, and
/// a timer fires at the end of its slot.
#[inline]
pub(super) fn coarse_deadline_ns(now_ns: u64, after_ns: u64) -> u64 {
    let jiffies = after_ns.div_ceil(JIFFY_NS);
    let mut shift = 0;
    while jiffies >= 63 << shift {
        shift += 3;
    }
    ((((now_ns / JIFFY_NS + jiffies) >> shift) + 1) << shift) * JIFFY_NS
}
