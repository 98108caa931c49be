//! The hooks that an ACK runs, in the order of Linux's `tcp_ack`.

use cc_common::tcb::AckSample;

use super::driver::{Driver, Flight};

/// What an ACK means for the window.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Delivery {
    /// Newly acknowledged, selectively or not.
    pub(crate) packets: u32,
    /// Whether `snd_una` advanced. The window grows only then.
    pub(crate) advances_una: bool,
    /// Whether PRR may send a packet more than was delivered.
    pub(crate) is_safe_ack: bool,
    /// Whether it stands for several ACKs, the first of which saw all of `packets` in flight.
    pub(crate) is_batch: bool,
}

/// An engine's steps of [`run_ack_hooks`].
pub(crate) trait AckProcessing {
    /// An ACK that the scoreboard and the RTT estimates have taken in.
    type Ack;
    type Flight: Flight;

    fn parts(&mut self) -> (&mut Driver, &Self::Flight);

    /// Calls [`Driver::pkts_acked`] with each of the ACK's RTT samples.
    fn report_rtts(&mut self, ack: &Self::Ack);

    /// Marks losses, changes the state and sets the timers (`tcp_fastretrans_alert`).
    fn update_recovery(&mut self, ack: &mut Self::Ack) -> Delivery;

    /// The ACK's delivery-rate sample (`tcp_rate_gen`).
    fn rate_sample<'a>(flight: &'a Self::Flight, ack: &Self::Ack) -> AckSample<'a>;
}

/// Lets the algorithm, or TCP on its behalf, set the window and the pacing rate after an ACK.
#[inline(always)]
pub(crate) fn run_ack_hooks<S: AckProcessing>(sender: &mut S, ack: &mut S::Ack) {
    if sender.parts().0.hooks.pkts_acked {
        sender.report_rtts(ack);
    }
    let delivery = sender.update_recovery(ack);

    let (driver, flight) = sender.parts();
    flight.publish(&mut driver.tcb);
    if driver.hooks.cong_control {
        let sample = S::rate_sample(flight, ack);
        driver.algorithm.cong_control(&mut driver.tcb, &sample);
        return;
    }
    if driver.in_cwnd_reduction() {
        driver.reduce_cwnd(delivery);
    } else if delivery.advances_una {
        driver
            .algorithm
            .cong_avoid(&mut driver.tcb, delivery.packets);
    }
    driver.update_pacing_rate(flight);
}

impl Driver {
    /// `acked` packets have left the retransmission queue. `rtt_us` is negative if unknown.
    #[inline]
    pub(crate) fn pkts_acked(&mut self, flight: &impl Flight, acked: u32, rtt_us: i64) {
        flight.publish(&mut self.tcb);
        let rtt_us = rtt_us.try_into().unwrap_or(i32::MAX);
        self.algorithm.pkts_acked(&mut self.tcb, acked, rtt_us);
    }

    /// `tcp_cwnd_reduction`.
    fn reduce_cwnd(&mut self, delivery: Delivery) {
        let Delivery {
            packets,
            is_safe_ack,
            is_batch,
            ..
        } = delivery;
        if packets > 0 {
            let pipe = self.tcb.in_flight + if is_batch { packets } else { 0 };
            self.tcb.cwnd = self.prr.cwnd(&self.tcb, packets, pipe, is_safe_ack);
        }
    }
}
