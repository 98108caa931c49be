//! HyStart ends slow start before the buffer overflows (Ha and Rhee, "Taming the Elephants").
//! The constants are Linux's.

use crate::{
    Socket,
    kit::clock::{US_PER_S, before},
};

/// ACKs at most this far apart form a train.
const ACK_DELTA_US: u32 = 2_000;
/// Offloads may hold an ACK back for four bursts, but are not given more than this.
const MAX_ACK_DELAY_US: u64 = 1_000;
/// A round's delay is judged after this many samples.
const MIN_SAMPLES: u8 = 8;
/// The delay must rise by an eighth, within these bounds.
const DELAY_MIN_US: u32 = 4_000;
const DELAY_MAX_US: u32 = 16_000;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct HyStart {
    /// The round ends when this is acknowledged.
    end_seq: u32,
    /// When the round began.
    round_start_us: u32,
    /// When the last ACK of the round's train came.
    last_ack_us: u32,
    /// The lowest RTT of the round.
    curr_rtt_us: u32,
    /// The round's RTT samples, counted up to [`MIN_SAMPLES`].
    sample_cnt: u8,
    /// Whether the point to leave slow start has been found.
    found: bool,
}

impl HyStart {
    #[inline(always)]
    pub(super) fn start_round(&mut self, sk: &impl Socket) {
        self.end_seq = sk.snd_nxt();
        self.round_start_us = sk.now_us() as u32;
        self.last_ack_us = self.round_start_us;
        self.curr_rtt_us = u32::MAX;
        self.sample_cnt = 0;
    }

    /// Takes an RTT from slow start, and ends that if the pipe looks full (`hystart_update`).
    #[inline(always)]
    pub(super) fn update(
        &mut self,
        sk: &mut impl Socket,
        rtt_us: u32,
        min_rtt_us: u32,
        min_cwnd: u32,
    ) {
        if self.found {
            return;
        }
        if before(self.end_seq, sk.snd_una()) {
            self.start_round(sk);
        }
        if sk.cwnd() >= min_cwnd
            && (self.train_spans_path(sk, min_rtt_us) || self.delay_has_risen(rtt_us, min_rtt_us))
        {
            self.found = true;
            sk.set_ssthresh(sk.cwnd());
        }
    }

    /// Unpaced, a round's ACKs come back to back, and the next round will double their train. So
    /// half an RTT of them means a full pipe; paced, it takes a whole one.
    #[inline(always)]
    fn train_spans_path(&mut self, sk: &impl Socket, min_rtt_us: u32) -> bool {
        let now_us = sk.now_us() as u32;
        if now_us.wrapping_sub(self.last_ack_us) > ACK_DELTA_US {
            return false;
        }
        self.last_ack_us = now_us;
        let four_bursts = 4 * u64::from(sk.gso_max_bytes()) * US_PER_S;
        let ack_delay_us = four_bursts.checked_div(sk.pacing_rate()).unwrap_or(0);
        let span_us = min_rtt_us + ack_delay_us.min(MAX_ACK_DELAY_US) as u32;
        let full_us = if sk.is_paced() { span_us } else { span_us / 2 };
        now_us.wrapping_sub(self.round_start_us) > full_us
    }

    #[inline(always)]
    fn delay_has_risen(&mut self, rtt_us: u32, min_rtt_us: u32) -> bool {
        self.curr_rtt_us = self.curr_rtt_us.min(rtt_us);
        if self.sample_cnt < MIN_SAMPLES {
            self.sample_cnt += 1;
            return false;
        }
        self.curr_rtt_us > min_rtt_us + (min_rtt_us / 8).clamp(DELAY_MIN_US, DELAY_MAX_US)
    }
}
