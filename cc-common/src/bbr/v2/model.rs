//! What a rate sample teaches about the path, and the flights that follow from the model.
//!
//! In the draft: section 5.5.

use super::{Ack, Bbr, Mode, Model, Version, params::BETA};
use crate::{
    CongestionControl, GAIN_UNIT, RateSample, Socket,
    bbr::{
        bandwidth::Bandwidth,
        gain_or, pacing,
        params::{EXTRA_ACKED_WIN_RTTS, MIN_CWND},
    },
    hint::unlikely,
};

/// A burst gets 64 KiB extra, halved for every 2^9 us of RTT (`bbr_tso_rtt_shift`).
const TSO_RTT_SHIFT: u32 = 9;

impl<V: Version> Bbr<V> {
    /// Feeds a valid sample to the estimators, and fills in the rest of `ack`.
    #[inline(always)]
    pub(super) fn update_model(&mut self, sk: &impl Socket, rs: &impl RateSample, ack: &mut Ack) {
        ack.bw = Bandwidth::ceil(rs.delivered() as u32, rs.interval_us() as u64);
        ack.round_start = self.update_round(sk, rs);
        if rs.acked_sacked() == 0 {
            return;
        }
        self.upper.update_max_bw(ack.bw, ack.app_limited);
        ack.loss_round_start = self.lower.update_latest(sk, rs, ack.bw);
        if unlikely(ack.loss_round_start) {
            self.adapt_lower_bounds(sk);
        }
        self.update_ack_aggregation(sk, rs, ack);
        if !ack.app_limited {
            self.check_full_bw_reached(sk, ack);
        }
    }

    /// Returns whether `rs` starts a round (`bbr_update_round_start`).
    #[inline(always)]
    fn update_round(&mut self, sk: &impl Socket, rs: &impl RateSample) -> bool {
        let round_start = self.round.update_valid(sk, rs);
        if unlikely(round_start) && matches!(self.mode, Mode::Down | Mode::Cruise) {
            self.mode_state.count_round_since_probe();
        }
        round_start
    }

    /// Ends a loss round. Loss during a probe is left to `inflight_hi`
    /// (`bbr_adapt_lower_bounds`).
    #[inline(always)]
    fn adapt_lower_bounds(&mut self, sk: &impl Socket) {
        if self.losses.loss_in_round && !self.mode.is_probing_bandwidth() {
            self.lower.cut(sk, self.upper.max_bw(), self.beta(sk));
        }
        self.losses.loss_in_round = false;
    }

    /// `bbr_update_ack_aggregation`.
    #[inline(always)]
    fn update_ack_aggregation(&mut self, sk: &impl Socket, rs: &impl RateSample, ack: &Ack) {
        if unlikely(ack.round_start) {
            // In Startup the rate doubles every round, so older samples say little.
            let rounds_per_slot = if self.full_bw.reached {
                sk.param(EXTRA_ACKED_WIN_RTTS)
            } else {
                1
            };
            self.extra_acked.next_round(rounds_per_slot);
        }
        let extra_acked = self.ack_epoch.update(sk, self.bw(), rs.acked_sacked());
        self.extra_acked.update(sk, extra_acked);
    }

    /// `bbr_check_full_bw_reached`.
    #[inline(always)]
    fn check_full_bw_reached(&mut self, sk: &impl Socket, ack: &Ack) {
        if V::FULL_BW_ON_SAMPLES {
            let filling_pipe = self.mode == Mode::Up || !self.full_bw.reached;
            if filling_pipe && !self.full_bw.is_full_now(sk) {
                self.full_bw.update(sk, ack.bw, ack.round_start);
            }
        } else if unlikely(ack.round_start) && !self.full_bw.reached {
            self.full_bw
                .update(sk, self.upper.max_bw(), ack.round_start);
        }
    }

    /// Starts `bw_latest` and `inflight_latest` afresh with each loss round
    /// (`bbr_advance_latest_delivery_signals`).
    #[inline(always)]
    pub(super) fn advance_latest_delivery_signals(&mut self, rs: &impl RateSample, ack: &Ack) {
        // If the ACK of a TLP turns out to have repaired a loss, the cut will need the old values.
        if unlikely(ack.loss_round_start) && !(V::COUNTS_TLP_LOSS && rs.acks_tlp_retransmit()) {
            self.lower.restart_latest(ack.bw, rs.delivered() as u32);
        }
    }

    /// Forgets this round's loss and deliveries (`bbr_reset_congestion_signals`). The loss that
    /// ended a probe thus leaves the lower bounds alone, whereas Google's code notes it once more.
    #[inline(always)]
    pub(super) fn reset_congestion_signals(&mut self) {
        self.losses.loss_in_round = false;
        self.lower.restart_latest(Bandwidth::ZERO, 0);
    }

    /// What a variant may know.
    #[inline(always)]
    pub(super) fn model(&self) -> Model {
        Model {
            bw: self.bw(),
            min_rtt_us: self.min_rtt.us,
        }
    }

    /// The share that a loss leaves, as a gain.
    #[inline(always)]
    pub(super) fn beta(&self, sk: &impl Socket) -> u32 {
        gain_or(V::beta(sk, &self.model()), GAIN_UNIT, sk.param(BETA))
    }

    /// The bandwidth in use (`bbr_bw`).
    #[inline(always)]
    pub(super) fn bw(&self) -> Bandwidth {
        self.upper.max_bw().min(self.lower.bw_lo)
    }

    /// The flight that puts `gain` times the BDP at `bw` into the network (`bbr_inflight`).
    #[inline(always)]
    pub(super) fn inflight(&self, sk: &impl Socket, bw: Bandwidth, gain: u32) -> u32 {
        self.quantization_budget(sk, bw.bdp(self.min_rtt.us, gain))
    }

    /// The flight that the flow aims at: the lesser of the BDP and the window
    /// (`bbr_target_inflight`).
    #[inline(always)]
    pub(super) fn target_inflight(&self, sk: &impl Socket) -> u32 {
        self.inflight(sk, self.bw(), GAIN_UNIT).min(sk.cwnd())
    }

    /// `packets`, or the three bursts that the hosts hold if that is more. A probe gets two more,
    /// so that it exceeds even a tiny BDP (`bbr_quantization_budget`).
    #[inline(always)]
    pub(super) fn quantization_budget(&self, sk: &impl Socket, packets: u32) -> u32 {
        let enough = packets
            .max(3 * self.tso_segs_goal(sk))
            .max(sk.param(MIN_CWND));
        if self.mode == Mode::Up {
            enough + 2
        } else {
            enough
        }
    }

    /// While the flight is growing, its next burst counts too (`bbr_packets_in_net_at_edt`).
    #[inline(always)]
    pub(super) fn packets_in_net(&self, sk: &impl Socket, in_flight: u32) -> u32 {
        let next_burst = if self.mode == Mode::Up {
            self.tso_segs_goal(sk)
        } else {
            0
        };
        pacing::packets_in_net_at_edt(sk, self.bw(), in_flight.saturating_add(next_burst))
    }

    /// The packets in a burst (`bbr_tso_segs_goal`).
    #[inline(always)]
    fn tso_segs_goal(&self, sk: &impl Socket) -> u32 {
        let halvings = self.min_rtt.us >> TSO_RTT_SHIFT;
        let extra_bytes = pacing::GSO_BYTES.checked_shr(halvings).unwrap_or(0);
        pacing::tso_segs(sk, extra_bytes).max(self.min_tso_segs(sk))
    }
}
