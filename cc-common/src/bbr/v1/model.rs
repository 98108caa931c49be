//! BBRv1's model of the path, and the flights that follow from it.

use crate::{
    GAIN_UNIT, RateSample, Socket,
    bbr::{bandwidth::Bandwidth, pacing},
    hint,
};

/// The most packets that Linux's BBR expects in a burst.
const MAX_TSO_SEGS: u32 = 127;

/// The path as seen at one ACK.
#[derive(Clone, Copy, Debug)]
pub struct Model {
    /// The highest recent delivery rate.
    pub(super) max_bw: Bandwidth,
    /// The rate in use: `max_bw`, or a policer's.
    pub(super) bw: Bandwidth,
    /// The lowest recent RTT, or what the variant makes of it.
    pub(super) rtt_us: u32,
    /// The gain at which the flow has been pacing up to this ACK.
    pub(super) pacing_gain: u32,
    /// Whether the gain cycle is in its Up phase.
    pub(super) probing: bool,
}

impl Model {
    /// The bandwidth in use: the highest recent delivery rate, or a policer's.
    #[inline(always)]
    pub fn bandwidth(&self) -> Bandwidth {
        self.bw
    }

    /// The RTT that gives the BDP, or `None` before the first sample.
    #[inline(always)]
    pub fn rtt_us(&self) -> Option<u32> {
        (self.rtt_us != u32::MAX).then_some(self.rtt_us)
    }

    /// Adds to `packets` what the hosts hold: a burst each in the sender's queue, its device and
    /// the receiver. The sum is made even to suit delayed ACKs, and a probe gets two more so that
    /// it exceeds even a tiny BDP (`bbr_quantization_budget`).
    #[inline(always)]
    pub(super) fn quantization_budget(&self, sk: &impl Socket, packets: u32) -> u32 {
        let even = (packets + 3 * tso_segs_goal(sk) + 1) & !1;
        if self.probing { even + 2 } else { even }
    }

    /// The flight that puts `gain` times the BDP into the network (`bbr_inflight`).
    #[inline(always)]
    pub(super) fn inflight(&self, sk: &impl Socket, gain: u32) -> u32 {
        self.quantization_budget(sk, self.max_bw.bdp(self.rtt_us, gain))
    }

    /// Whether the flight before this ACK had reached the pacing gain times the BDP.
    #[inline(always)]
    pub fn is_filled(&self, sk: &impl Socket, rs: &impl RateSample) -> bool {
        self.packets_in_net(sk, rs.prior_in_flight()) >= self.inflight(sk, self.pacing_gain)
    }

    /// Whether `in_flight` packets leave no queue.
    #[inline(always)]
    pub fn is_drained(&self, sk: &impl Socket, in_flight: u32) -> bool {
        self.packets_in_net(sk, in_flight) <= self.inflight(sk, GAIN_UNIT)
    }

    /// While the flight is growing, its next burst counts too (`bbr_packets_in_net_at_edt`).
    #[inline(always)]
    fn packets_in_net(&self, sk: &impl Socket, in_flight: u32) -> u32 {
        let next_burst = if self.pacing_gain > GAIN_UNIT {
            tso_segs_goal(sk)
        } else {
            0
        };
        pacing::packets_in_net_at_edt(sk, self.bw, in_flight.saturating_add(next_burst))
    }
}

/// The packets in a burst (`bbr_tso_segs_goal`).
#[inline(always)]
fn tso_segs_goal(sk: &impl Socket) -> u32 {
    match pacing::tso_segs(sk, 0) {
        0 | 1 => pacing::min_tso_segs(sk),
        segs => hint::min(segs, MAX_TSO_SEGS),
    }
}
