//! Proportional Rate Reduction (RFC 6937): the window during CWR and Recovery.

use cc_common::tcb::Tcb;

/// What has been delivered and sent since the reduction began.
#[derive(Debug, Default)]
pub(super) struct Prr {
    delivered: u32,
    out: u32,
}

impl Prr {
    #[inline]
    pub(super) fn on_sent(&mut self, packets: u32) {
        self.out = self.out.saturating_add(packets);
    }

    /// Takes `delivered` more packets, and returns the window that brings the flight to ssthresh
    /// in step with deliveries.
    ///
    /// `pipe` is the most that was in flight as they were acknowledged. A safe ACK, one that
    /// advances `snd_una` and shows no new loss, allows a packet more.
    pub(super) fn cwnd(&mut self, tcb: &Tcb, delivered: u32, pipe: u32, is_safe_ack: bool) -> u32 {
        self.delivered = self.delivered.saturating_add(delivered);
        let below_ssthresh = tcb.ssthresh.saturating_sub(tcb.in_flight);
        let sndcnt = if pipe > tcb.ssthresh {
            let scaled = u64::from(tcb.ssthresh) * u64::from(self.delivered);
            let earned = scaled.div_ceil(tcb.prior_cwnd.max(1).into()) as u32;
            earned.saturating_sub(self.out).max(below_ssthresh)
        } else {
            let owed = self.delivered.saturating_sub(self.out).max(delivered);
            below_ssthresh.min(owed.saturating_add(is_safe_ack.into()))
        };
        // The fast retransmit always leaves.
        tcb.in_flight
            .saturating_add(sndcnt.max((self.out == 0).into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tcb(prior_cwnd: u32, ssthresh: u32, in_flight: u32) -> Tcb {
        let mut tcb = Tcb::new([0; _], 1448, 0);
        (tcb.prior_cwnd, tcb.ssthresh, tcb.in_flight) = (prior_cwnd, ssthresh, in_flight);
        tcb
    }

    /// The packets that each of `acks` single ACKs releases.
    fn releases(mut tcb: Tcb, acks: usize, is_safe_ack: bool) -> Vec<u32> {
        let mut prr = Prr::default();
        let release = |_| {
            tcb.in_flight -= 1;
            let sent = prr.cwnd(&tcb, 1, tcb.in_flight, is_safe_ack) - tcb.in_flight;
            prr.on_sent(sent);
            tcb.in_flight += sent;
            sent
        };
        (0..acks).map(release).collect()
    }

    #[test]
    fn halving_sends_on_every_second_ack() {
        assert_eq!(releases(tcb(20, 10, 19), 6, false), [1, 0, 1, 0, 1, 0]);
    }

    #[test]
    fn below_ssthresh_only_safe_acks_grow_the_flight() {
        assert_eq!(releases(tcb(20, 10, 7), 5, false), [1, 1, 1, 1, 1]);
        assert_eq!(releases(tcb(20, 10, 7), 5, true), [2, 2, 2, 1, 1]);
    }

    /// In floating point, 7 / 25 * 25 is above 7.
    #[test]
    fn a_whole_share_is_not_rounded_up() {
        assert_eq!(Prr::default().cwnd(&tcb(25, 7, 8), 25, 33, false), 8 + 7);
    }
}
