//! What the sender sends and when: the window, pacing, and bursts of the size that TSO makes.

use cc_common::{CaState, tcb::INITIAL_CWND};

use super::{rate::TxState, sender::Sender, state::UPTIME_NS};
use crate::{
    net::NEVER,
    sim::{
        frame::{Data, Ecn},
        host::Host,
    },
};

/// A third of the window is worth sending, however small (`tcp_tso_win_divisor`).
const WINDOW_DIVISOR: u32 = 3;
/// The longest that the sender expects to wait for a fuller burst.
const MAX_DEFERRAL_US: u64 = 1000;

/// How much of its window the sender has been using (RFC 2861).
#[derive(Debug, Default)]
pub(super) struct CwndUsage {
    /// When the window was last full or changed.
    pub(super) stamp_ns: u64,
    /// The most packets outstanding since then.
    used: u32,
}

impl Sender {
    /// Sends as much new data as the window and the pacing rate allow.
    #[inline]
    pub(super) fn send_new(&mut self, host: &mut Host) {
        let first = self.sk.board.nxt();
        let mut is_deferred_by_window = false;
        while let unsent @ 1.. = self.written - self.sk.board.nxt()
            && let cwnd_quota @ 1.. = self.cwnd_quota()
            && !self.is_held_by_pacing()
        {
            let goal = self.cc.tso_segs(&self.sk);
            if unsent > 1 && self.should_defer(cwnd_quota, goal) {
                is_deferred_by_window = u64::from(cwnd_quota) <= unsent;
                if is_deferred_by_window || self.written < self.layout.packets {
                    break;
                }
            }
            // Two bursts in flight keep the ACKs coming.
            let count = cwnd_quota.min(goal).min((self.cc.tcb.cwnd / 2).max(1));
            self.send_burst(host, unsent.min(u64::from(count)) as u32);
            self.cc.check_burst(self.sk.board.nxt() - first);
        }
        let has_sent = self.sk.board.nxt() > first;
        let is_limited = is_deferred_by_window || self.cwnd_quota() == 0;
        if has_sent || is_limited {
            self.validate_cwnd(is_limited);
        }
        if has_sent {
            self.arm_after_new_data();
        }
    }

    /// Retransmits as many lost packets as the window and the pacing rate allow.
    #[inline]
    pub(super) fn retransmit_lost(&mut self, host: &mut Host) {
        while self.sk.board.lost_out > self.sk.board.retrans_out
            && let cwnd_quota @ 1.. = self.cwnd_quota()
            && !self.is_held_by_pacing()
            && let most = cwnd_quota.min(self.cc.tso_segs(&self.sk))
            && let Some((seq, count)) = self.sk.board.next_lost_run(most)
        {
            self.retransmit(host, seq, count);
            if seq == self.sk.board.una {
                self.rearm_rto();
            }
        }
    }

    /// Whether it is too early for the next burst. If so, the pacing timer is running.
    #[inline]
    fn is_held_by_pacing(&mut self) -> bool {
        let is_early = self.sk.departure_ns > self.sk.now_ns;
        if is_early && self.resume_ns == NEVER {
            self.resume_ns = self.sk.departure_ns - UPTIME_NS + self.latency.draw_ns();
        }
        is_early
    }

    /// Whether to wait for the next ACK, which is about to make room for a fuller burst.
    #[inline]
    fn should_defer(&self, cwnd_quota: u32, goal: u32) -> bool {
        let (sk, tcb) = (&self.sk, &self.cc.tcb);
        let is_worth_sending =
            cwnd_quota >= goal || cwnd_quota.saturating_mul(WINDOW_DIVISOR) >= tcb.cwnd;
        let has_paused = sk.now_ns - sk.departure_ns > 1000 * MAX_DEFERRAL_US;
        if is_worth_sending || has_paused || tcb.ca_state >= CaState::Recovery {
            return false;
        }
        let rtt_us = sk.rtt.smoothed_us();
        let soon_us = sk.now_us + MAX_DEFERRAL_US.min(rtt_us / 2);
        (sk.board.head_sent_us()).is_some_and(|sent_us| sent_us + rtt_us <= soon_us)
    }

    #[inline]
    pub(super) fn send_burst(&mut self, host: &mut Host, count: u32) {
        if self.sk.board.outstanding() == 0 {
            self.sk.deliveries.restart(self.sk.now_us);
        }
        let tx = self.begin_burst(count);
        let ecn = if self.uses_ecn {
            Ecn::Capable
        } else {
            Ecn::Incapable
        };
        let end = self.sk.board.nxt() + u64::from(count);
        for seq in self.sk.board.nxt()..end {
            self.sk.board.push(tx);
            host.send_data(Data {
                seq,
                tsval_ms: self.sk.now_ms(),
                bytes: self.layout.bytes(seq),
                ecn,
                cwr: std::mem::take(&mut self.cwr_pending),
                psh: seq + 1 == end && (count > 1 || end == self.written),
            });
        }
    }

    pub(super) fn retransmit(&mut self, host: &mut Host, first: u64, count: u32) {
        let tx = self.begin_burst(count);
        let tsval_ms = self.sk.now_ms();
        self.episode.retrans_stamp_ms.get_or_insert(tsval_ms);
        host.bin().retransmitted_pkt += f64::from(count);
        let end = first + u64::from(count);
        for seq in first..end {
            self.sk.board.retransmit(seq, tx);
            host.send_data(Data {
                seq,
                tsval_ms,
                bytes: self.layout.bytes(seq),
                // RFC 3168, section 6.1.5.
                ecn: Ecn::Incapable,
                cwr: false,
                psh: count > 1 && seq + 1 == end,
            });
        }
    }

    /// Books a burst with the algorithm, PRR and the pacer, and returns its state for rate samples.
    #[inline(always)]
    fn begin_burst(&mut self, count: u32) -> TxState {
        let sk = &mut self.sk;
        let in_flight = sk.board.in_flight();
        if in_flight == 0 {
            self.cc.on_tx_start(sk);
        }
        sk.last_send_jiffies = sk.jiffies;
        self.cc.on_sent(count);
        self.transmitted += u64::from(count);

        let late_ns = sk.now_ns.saturating_sub(sk.departure_ns);
        sk.departure_ns += late_ns;
        let tcb = &self.cc.tcb;
        if tcb.is_paced && tcb.pacing_rate > 0 && self.transmitted >= u64::from(INITIAL_CWND) {
            let gap_ns = u64::from(count * tcb.mss) * 1_000_000_000 / tcb.pacing_rate;
            // A late burst is made up for by up to half of the next gap.
            sk.departure_ns += gap_ns - late_ns.min(gap_ns / 2);
        }
        sk.deliveries
            .tx_state(sk.now_us, in_flight + count, sk.board.lost)
    }

    /// Tracks the use of the window, and decays one that goes unused (`tcp_cwnd_validate`).
    #[inline]
    fn validate_cwnd(&mut self, is_limited: bool) {
        let (sk, cc, cwnd_usage) = (&self.sk, &mut self.cc, &mut self.cwnd_usage);
        let outstanding = sk.board.outstanding();
        cc.track_cwnd_usage(is_limited, outstanding, sk.board.una, sk.board.nxt());
        if cc.has_cong_control() {
            return;
        }
        let tcb = &cc.tcb;
        let may_grow = tcb.cwnd < tcb.ssthresh && tcb.cwnd / 2 < tcb.max_packets_out;
        if !(tcb.is_cwnd_limited || may_grow) {
            cwnd_usage.used = cwnd_usage.used.max(outstanding);
            if sk.now_ns - cwnd_usage.stamp_ns < 1000 * sk.rtt.rto_us {
                return;
            }
            // A window that went unused for a whole timeout shrinks halfway to what was used.
            let used = cwnd_usage.used.max(INITIAL_CWND);
            if tcb.ca_state == CaState::Open && used < tcb.cwnd {
                cc.tcb.ssthresh = cc.current_ssthresh();
                cc.tcb.cwnd = cc.tcb.cwnd.midpoint(used);
            }
        }
        cwnd_usage.used = 0;
        cwnd_usage.stamp_ns = sk.now_ns;
    }
}
