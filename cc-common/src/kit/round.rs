//! Packet-timed round trips: a round ends when a packet sent after its start is acknowledged.

use super::clock::before;
use crate::{RateSample, Socket, hint::unlikely};

/// Counts round trips by sequence numbers, so it works in any hook. It takes 8 bytes.
///
/// A round does not end while a loss from before its start is unrepaired.
///
/// ```
/// # use cc_common::kit::*;
/// # let sk = &mut cc_common::testing::socket::<cc_common::algorithms::reno::Reno>();
/// let mut rounds = RoundCounter::default();
/// (sk.snd_una, sk.snd_nxt) = (1, 11);
/// assert!(rounds.update(sk));
/// (sk.snd_una, sk.snd_nxt) = (11, 31);
/// assert!(!rounds.update(sk));
/// sk.snd_una = 12;
/// assert!(rounds.update(sk));
/// assert_eq!(rounds.count(), 2);
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct RoundCounter {
    /// The first sequence number sent in this round.
    first_seq: u32,
    count: u32,
}

impl RoundCounter {
    /// Returns whether this ACK starts a round, and counts it if so.
    #[inline(always)]
    pub fn update(&mut self, sk: &impl Socket) -> bool {
        // Unlike a test of order, this holds for any initial number and after any pause.
        let outstanding = sk.snd_nxt().wrapping_sub(sk.snd_una());
        let round_start = self.first_seq.wrapping_sub(sk.snd_una()) > outstanding;
        if unlikely(round_start) {
            self.restart(sk);
            self.count = self.count.wrapping_add(1);
        }
        round_start
    }

    /// Starts the present round afresh, without counting it.
    #[inline(always)]
    pub fn restart(&mut self, sk: &impl Socket) {
        self.first_seq = sk.snd_nxt();
    }

    /// The rounds that have started. It wraps.
    #[inline(always)]
    pub fn count(&self) -> u32 {
        self.count
    }
}

/// Tells round trips by rate samples, so they go on during loss recovery. It takes 4 bytes.
///
/// These are BBR's rounds (`bbr_update_bw`; section 5.5.1 of draft-ietf-ccwg-bbr-04).
#[derive(Clone, Copy, Debug, Default)]
pub struct Round {
    /// The delivery count when this round started.
    next_rtt_delivered: u32,
}

impl Round {
    /// Starts a round now. Call it in `init`, as the connection may have a past.
    #[inline(always)]
    pub fn restart(&mut self, sk: &impl Socket) {
        self.next_rtt_delivered = sk.delivered();
    }

    /// Returns whether `rs` starts a round.
    #[inline(always)]
    pub fn update(&mut self, sk: &impl Socket, rs: &impl RateSample) -> bool {
        rs.delivered() >= 0 && rs.interval_us() > 0 && self.update_valid(sk, rs)
    }

    /// The same, for a sample that is known to have measured a delivery rate.
    #[inline(always)]
    pub(crate) fn update_valid(&mut self, sk: &impl Socket, rs: &impl RateSample) -> bool {
        let round_start = !before(rs.prior_delivered(), self.next_rtt_delivered);
        if unlikely(round_start) {
            self.restart(sk);
        }
        round_start
    }
}
