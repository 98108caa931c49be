//! A fluid scoreboard: how many packets are in flight, lost and retransmitted, but not which.

use std::ops::AddAssign;

use fastrand::Rng;

use crate::{
    fluid::network::{Chunk, TxState, hypergeometric},
    tcp::DUPLICATE_THRESHOLD,
};

/// Lost packets, and how many of them the present recovery waits for.
#[derive(Clone, Copy, Default)]
struct Losses {
    all: u32,
    awaited: u32,
}

impl AddAssign for Losses {
    fn add_assign(&mut self, more: Self) {
        self.all += more.all;
        self.awaited += more.awaited;
    }
}

#[derive(Default)]
pub(super) struct Scoreboard {
    /// All transmissions so far.
    pub sent: u64,
    /// The transmissions that have been acknowledged or have come back as a gap.
    pub resolved: u64,
    /// Neither delivered nor marked lost.
    pub in_flight: u32,
    /// Marked lost so far, wrapping.
    pub lost: u32,
    /// What a chunk sent now carries.
    pub tx: TxState,
    /// Lost, with nothing delivered since that could show it.
    undetected: Losses,
    /// Lost, and overtaken by a later delivery.
    holes: Losses,
    delivered_past_hole: u32,
    /// Marked lost, and not yet sent again.
    queued: Losses,
    retrans_out: u32,
    /// A recovery lasts until all data that was sent before this transmission is delivered.
    high_seq: u64,
    /// How much of that data is still undelivered.
    pub awaited: u32,
    /// Samples are limited by the application until this many transmissions are resolved.
    app_limited_until: u64,
}

impl Scoreboard {
    /// Counts a returning chunk as delivered or lost.
    #[inline(always)]
    pub(super) fn resolve(&mut self, chunk: &Chunk, rng: &mut Rng) {
        let awaited = if chunk.number < self.high_seq {
            chunk.packets
        } else {
            chunk.awaited
        };
        let losses = Losses {
            all: chunk.lost,
            awaited: hypergeometric(rng, chunk.lost, awaited, chunk.packets),
        };
        let surviving = chunk.surviving();
        self.resolved = chunk.number + u64::from(chunk.packets);
        self.retrans_out -= chunk.retrans;
        self.awaited = self.awaited.saturating_sub(awaited - losses.awaited);
        self.in_flight -= surviving;
        self.tx.delivered = self.tx.delivered.wrapping_add(surviving);
        self.tx.is_app_limited &= self.resolved <= self.app_limited_until;
        if surviving > 0 {
            self.holes += std::mem::take(&mut self.undetected);
        }
        if self.holes.all > 0 {
            self.delivered_past_hole += surviving;
        }
        if losses.all > 0 {
            // The packets that follow the first loss, if the losses lie anywhere in the chunk.
            let draws = (0..losses.all.min(DUPLICATE_THRESHOLD)).map(|_| rng.u32(..=surviving));
            match draws.max().unwrap_or(0) {
                0 => self.undetected += losses,
                following => {
                    self.delivered_past_hole = self.delivered_past_hole.max(following);
                    self.holes += losses;
                }
            }
        }
    }

    #[inline]
    pub(super) fn has_holes(&self) -> bool {
        self.holes.all > 0
    }

    #[inline]
    pub(super) fn has_dupthresh(&self) -> bool {
        self.delivered_past_hole >= DUPLICATE_THRESHOLD
    }

    /// Whether the receiver lacks something, and so acknowledges every packet.
    #[inline]
    pub(super) fn is_out_of_order(&self) -> bool {
        self.holes.all + self.undetected.all > 0 || self.has_unacked_retrans()
    }

    /// Whether any packet that was marked lost has yet to be delivered.
    #[inline]
    pub(super) fn has_unacked_retrans(&self) -> bool {
        self.queued.all + self.retrans_out > 0
    }

    #[inline]
    pub(super) fn to_retransmit(&self) -> u32 {
        self.queued.all
    }

    /// Whether a packet that the present recovery waits for is among the holes.
    pub(super) fn misses_awaited(&self) -> bool {
        self.holes.awaited > 0
    }

    /// Marks the holes as lost, and returns their number.
    pub(super) fn mark_holes_lost(&mut self) -> u32 {
        let holes = std::mem::take(&mut self.holes);
        self.delivered_past_hole = 0;
        self.mark(holes);
        holes.all
    }

    /// Marks one packet at the tail lost, for a TLP to retransmit.
    pub(super) fn mark_tail_lost(&mut self) {
        if self.undetected.all > 0 {
            let awaited = self.undetected.awaited.min(1);
            self.undetected.all -= 1;
            self.undetected.awaited -= awaited;
            self.mark(Losses { all: 1, awaited });
        }
    }

    /// Marks the whole flight as lost. Feedback on it that is still under way is ignored.
    pub(super) fn mark_all_lost(&mut self) {
        let all = self.in_flight;
        (self.undetected, self.holes) = Default::default();
        (self.delivered_past_hole, self.retrans_out) = (0, 0);
        self.resolved = self.sent;
        self.mark(Losses { all, awaited: all });
    }

    fn mark(&mut self, losses: Losses) {
        self.in_flight -= losses.all;
        self.lost = self.lost.wrapping_add(losses.all);
        self.queued += losses;
    }

    /// Starts waiting for everything that is outstanding now.
    pub(super) fn begin_recovery(&mut self) {
        for losses in [&mut self.undetected, &mut self.holes, &mut self.queued] {
            losses.awaited = losses.all;
        }
        self.high_seq = self.sent;
        self.awaited = self.in_flight + self.queued.all;
    }

    pub(super) fn mark_app_limited(&mut self) {
        self.tx.is_app_limited = true;
        self.app_limited_until = self.sent;
    }

    /// Counts a chunk that leaves now, and fills it with retransmissions first.
    #[inline]
    pub(super) fn send(&mut self, chunk: &mut Chunk) {
        if self.in_flight + self.queued.all == 0 {
            (self.tx.delivered_s, self.tx.delivered_sent_s) = (chunk.first_s, chunk.first_s);
        }
        chunk.tx = self.tx;
        chunk.retrans = self.queued.all.min(chunk.packets);
        chunk.awaited = self.queued.awaited.min(chunk.packets);
        self.queued.all -= chunk.retrans;
        self.queued.awaited -= chunk.awaited;
        self.retrans_out += chunk.retrans;
        self.in_flight += chunk.packets;
        self.sent += u64::from(chunk.packets);
    }
}
