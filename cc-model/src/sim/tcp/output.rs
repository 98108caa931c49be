//! What the sender sends and when: the window, pacing, and bursts of the size that TSO makes.

use cc_common::{CaState, tcb::INITIAL_CWND};

use super::{rate::Stamp, sender::Sender, state::UPTIME_NS};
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
pub(super) struct Usage {
    /// When the window was last full or changed.
    pub(super) checked_ns: u64,
    /// The most packets outstanding since then.
    peak: u32,
}

impl Sender {
    /// Sends as much new data as the window and the pacing rate allow.
    #[inline]
    pub(super) fn send_new(&mut self, host: &mut Host) {
        let first = self.sk.board.nxt();
        let mut is_deferred_by_window = false;
        while let unsent @ 1.. = self.written - self.sk.board.nxt()
            && let room @ 1.. = self.room()
            && !self.must_pause()
        {
            let goal = self.cc.tso_segs(&self.sk);
            if unsent > 1 && self.should_defer(room, goal) {
                is_deferred_by_window = u64::from(room) <= unsent;
                if is_deferred_by_window || self.written < self.layout.packets {
                    break;
                }
            }
            // Two bursts in flight keep the ACKs coming.
            let count = room.min(goal).min((self.cc.tcb.cwnd / 2).max(1));
            self.send_burst(host, unsent.min(u64::from(count)) as u32);
        }
        let has_sent = self.sk.board.nxt() > first;
        let is_limited = is_deferred_by_window || self.room() == 0;
        if has_sent || is_limited {
            self.note_usage(is_limited);
        }
        if has_sent {
            self.guard_new_data();
        }
    }

    /// Retransmits as many lost packets as the window and the pacing rate allow.
    #[inline]
    pub(super) fn repair(&mut self, host: &mut Host) {
        while self.sk.board.lost_out > self.sk.board.resent_out
            && let room @ 1.. = self.room()
            && !self.must_pause()
            && let most = room.min(self.cc.tso_segs(&self.sk))
            && let Some((seq, count)) = self.sk.board.next_repair(most)
        {
            self.resend(host, seq, count);
            if seq == self.sk.board.una {
                self.guard_head();
            }
        }
    }

    /// Whether it is too early for the next burst. If so, the pacing timer is running.
    #[inline]
    fn must_pause(&mut self) -> bool {
        let is_early = self.sk.departure_ns > self.sk.now_ns;
        if is_early && self.resume_ns == NEVER {
            self.resume_ns = self.sk.departure_ns - UPTIME_NS + self.latency.draw_ns();
        }
        is_early
    }

    /// Whether to wait for the next ACK, which is about to make room for a fuller burst.
    #[inline]
    fn should_defer(&self, room: u32, goal: u32) -> bool {
        let (sk, tcb) = (&self.sk, &self.cc.tcb);
        let is_worth_sending = room >= goal || room.saturating_mul(WINDOW_DIVISOR) >= tcb.cwnd;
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
        let stamp = self.begin_burst(count);
        let ecn = if self.uses_ecn {
            Ecn::Capable
        } else {
            Ecn::Incapable
        };
        let end = self.sk.board.nxt() + u64::from(count);
        for seq in self.sk.board.nxt()..end {
            self.sk.board.push(stamp);
            host.send_data(Data {
                seq,
                stamp_ms: self.sk.now_ms(),
                bytes: self.layout.bytes(seq),
                ecn,
                window_reduced: std::mem::take(&mut self.announces_reduction),
                pushed: seq + 1 == end && (count > 1 || end == self.written),
            });
        }
    }

    pub(super) fn resend(&mut self, host: &mut Host, first: u64, count: u32) {
        let stamp = self.begin_burst(count);
        let stamp_ms = self.sk.now_ms();
        self.episode.first_resend_ms.get_or_insert(stamp_ms);
        host.bin().retransmitted_pkt += f64::from(count);
        let end = first + u64::from(count);
        for seq in first..end {
            self.sk.board.resend(seq, stamp);
            host.send_data(Data {
                seq,
                stamp_ms,
                bytes: self.layout.bytes(seq),
                // RFC 3168, section 6.1.5.
                ecn: Ecn::Incapable,
                window_reduced: false,
                pushed: count > 1 && seq + 1 == end,
            });
        }
    }

    /// Books a burst with the algorithm, PRR and the pacer, and returns its stamp.
    #[inline(always)]
    fn begin_burst(&mut self, count: u32) -> Stamp {
        let sk = &mut self.sk;
        let in_flight = sk.board.in_flight();
        if in_flight == 0 {
            self.cc.on_tx_start(sk);
        }
        sk.last_send_ns = sk.now_ns;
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
        (sk.deliveries).stamp(sk.now_us, in_flight + count, sk.board.lost)
    }

    /// `tcp_cwnd_validate`.
    #[inline]
    fn note_usage(&mut self, is_limited: bool) {
        let (sk, cc, usage) = (&self.sk, &mut self.cc, &mut self.usage);
        let outstanding = sk.board.outstanding();
        cc.track_cwnd_usage(is_limited, outstanding, sk.board.una, sk.board.nxt());
        if cc.has_cong_control() {
            return;
        }
        let tcb = &cc.tcb;
        let may_grow = tcb.cwnd < tcb.ssthresh && tcb.cwnd / 2 < tcb.max_packets_out;
        if !(tcb.is_cwnd_limited || may_grow) {
            usage.peak = usage.peak.max(outstanding);
            if sk.now_ns - usage.checked_ns < 1000 * sk.rtt.rto_us {
                return;
            }
            // A window that went unused for a whole timeout shrinks halfway to what was used.
            let used = usage.peak.max(INITIAL_CWND);
            if tcb.ca_state == CaState::Open && used < tcb.cwnd {
                cc.tcb.ssthresh = cc.current_ssthresh();
                cc.tcb.cwnd = cc.tcb.cwnd.midpoint(used);
            }
        }
        usage.peak = 0;
        usage.checked_ns = sk.now_ns;
    }
}
