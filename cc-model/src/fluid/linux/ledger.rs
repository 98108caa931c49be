//! The sender's account of its traffic: amounts, where TCP's scoreboard has single packets.

use std::ops::AddAssign;

use fastrand::Rng;

use crate::{
    fluid::network::{Parcel, Stamp, among},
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
pub struct Ledger {
    /// All transmissions so far.
    pub sent: u64,
    /// The transmissions whose fate has come back.
    pub resolved: u64,
    /// Neither delivered nor marked lost.
    pub in_flight: u32,
    /// Marked lost so far, wrapping.
    pub lost: u32,
    /// What a parcel sent now carries.
    pub stamp: Stamp,
    /// Lost, with nothing delivered since that could show it.
    unseen: Losses,
    /// Lost, and overtaken by a later delivery.
    holes: Losses,
    delivered_past_hole: u32,
    /// Marked lost, and not yet sent again.
    queued: Losses,
    resent_in_flight: u32,
    /// A recovery lasts until all data that was sent before this transmission is delivered.
    recovery_end: u64,
    /// How much of that data is not.
    pub awaited: u32,
    /// Samples are limited by the application until this many transmissions are resolved.
    app_limited_until: u64,
}

impl Ledger {
    /// Enters the fate of a parcel.
    #[inline(always)]
    pub fn resolve(&mut self, parcel: &Parcel, rng: &mut Rng) {
        let awaited = if parcel.number < self.recovery_end {
            parcel.packets
        } else {
            parcel.awaited
        };
        let losses = Losses {
            all: parcel.lost,
            awaited: among(rng, parcel.lost, awaited, parcel.packets),
        };
        let alive = parcel.alive();
        self.resolved = parcel.number + u64::from(parcel.packets);
        self.resent_in_flight -= parcel.resent;
        self.awaited = self.awaited.saturating_sub(awaited - losses.awaited);
        self.in_flight -= alive;
        self.stamp.delivered = self.stamp.delivered.wrapping_add(alive);
        self.stamp.is_app_limited &= self.resolved <= self.app_limited_until;
        if alive > 0 {
            self.holes += std::mem::take(&mut self.unseen);
        }
        if self.holes.all > 0 {
            self.delivered_past_hole += alive;
        }
        if losses.all > 0 {
            // The packets that follow the first loss, if the losses lie anywhere in the parcel.
            let draws = (0..losses.all.min(DUPLICATE_THRESHOLD)).map(|_| rng.u32(..=alive));
            match draws.max().unwrap_or(0) {
                0 => self.unseen += losses,
                following => {
                    self.delivered_past_hole = self.delivered_past_hole.max(following);
                    self.holes += losses;
                }
            }
        }
    }

    #[inline]
    pub fn has_holes(&self) -> bool {
        self.holes.all > 0
    }

    #[inline]
    pub fn is_sure_of_holes(&self) -> bool {
        self.delivered_past_hole >= DUPLICATE_THRESHOLD
    }

    /// Whether the receiver lacks something, and so acknowledges every packet.
    #[inline]
    pub fn is_out_of_order(&self) -> bool {
        self.holes.all + self.unseen.all > 0 || self.is_repairing()
    }

    /// Whether any packet that was marked lost has yet to be delivered.
    #[inline]
    pub fn is_repairing(&self) -> bool {
        self.queued.all + self.resent_in_flight > 0
    }

    #[inline]
    pub fn to_resend(&self) -> u32 {
        self.queued.all
    }

    /// Whether a packet that the present recovery waits for is among the holes.
    pub fn misses_awaited(&self) -> bool {
        self.holes.awaited > 0
    }

    /// Marks the holes as lost, and returns their number.
    pub fn mark_holes(&mut self) -> u32 {
        let holes = std::mem::take(&mut self.holes);
        self.delivered_past_hole = 0;
        self.mark(holes);
        holes.all
    }

    /// Gives up one packet at the tail, for a probe to carry.
    pub fn mark_tail(&mut self) {
        if self.unseen.all > 0 {
            let awaited = self.unseen.awaited.min(1);
            self.unseen.all -= 1;
            self.unseen.awaited -= awaited;
            self.mark(Losses { all: 1, awaited });
        }
    }

    /// Marks the whole flight as lost. News of it that is still under way no longer counts.
    pub fn mark_flight(&mut self) {
        let all = self.in_flight;
        (self.unseen, self.holes) = Default::default();
        (self.delivered_past_hole, self.resent_in_flight) = (0, 0);
        self.resolved = self.sent;
        self.mark(Losses { all, awaited: all });
    }

    fn mark(&mut self, losses: Losses) {
        self.in_flight -= losses.all;
        self.lost = self.lost.wrapping_add(losses.all);
        self.queued += losses;
    }

    /// Starts waiting for everything that is outstanding now.
    pub fn begin_recovery(&mut self) {
        for losses in [&mut self.unseen, &mut self.holes, &mut self.queued] {
            losses.awaited = losses.all;
        }
        self.recovery_end = self.sent;
        self.awaited = self.in_flight + self.queued.all;
    }

    pub fn note_app_limited(&mut self) {
        self.stamp.is_app_limited = true;
        self.app_limited_until = self.sent;
    }

    /// Enters a parcel that leaves now, and fills it with retransmissions first.
    #[inline]
    pub fn send(&mut self, parcel: &mut Parcel) {
        if self.in_flight + self.queued.all == 0 {
            (self.stamp.delivered_s, self.stamp.delivered_sent_s) =
                (parcel.first_s, parcel.first_s);
        }
        parcel.stamp = self.stamp;
        parcel.resent = self.queued.all.min(parcel.packets);
        parcel.awaited = self.queued.awaited.min(parcel.packets);
        self.queued.all -= parcel.resent;
        self.queued.awaited -= parcel.awaited;
        self.resent_in_flight += parcel.resent;
        self.in_flight += parcel.packets;
        self.sent += u64::from(parcel.packets);
    }
}
