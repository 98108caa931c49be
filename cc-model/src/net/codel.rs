//! CoDel (RFC 8289), which judges a packet as it leaves the queue.

use super::nanoseconds;
use cc_core::experiment;

/// An episode that begins within this many intervals of the last resumes its rate (section 5.5).
const MEMORY_INTERVALS: u64 = 16;

#[derive(Clone, Debug)]
pub(crate) struct Codel {
    target_ns: u64,
    interval_ns: u64,
    /// When the wait will have been above the target for a whole interval.
    standing_from_ns: Option<u64>,
    signalling: bool,
    next_signal_ns: u64,
    count: u32,
    /// What `count` was when this episode began.
    first_count: u32,
}

impl Codel {
    pub(crate) fn new(settings: experiment::Codel) -> Self {
        Self {
            target_ns: nanoseconds(settings.target_s),
            interval_ns: nanoseconds(settings.interval_s),
            standing_from_ns: None,
            signalling: false,
            next_signal_ns: 0,
            count: 0,
            first_count: 0,
        }
    }

    /// Whether to drop or mark the packet at the head, which has waited for `wait_ns`.
    /// `backlogged` says that more than one full packet waits behind it.
    pub(crate) fn signals(&mut self, now_ns: u64, wait_ns: u64, backlogged: bool) -> bool {
        if wait_ns < self.target_ns || !backlogged {
            self.relax();
            return false;
        }
        let deadline_ns = now_ns.saturating_add(self.interval_ns);
        if now_ns < *self.standing_from_ns.get_or_insert(deadline_ns) {
            return false;
        }
        if !self.signalling {
            let recent = now_ns.saturating_sub(self.next_signal_ns)
                < self.interval_ns.saturating_mul(MEMORY_INTERVALS);
            let needed = self.count - self.first_count;
            self.count = if recent { needed.max(1) } else { 1 };
            self.first_count = self.count;
            self.signalling = true;
            self.next_signal_ns = now_ns;
        } else if now_ns >= self.next_signal_ns {
            self.count = self.count.saturating_add(1);
        } else {
            return false;
        }
        let gap_ns = self.interval_ns as f64 / f64::from(self.count).sqrt();
        self.next_signal_ns = self.next_signal_ns.saturating_add(gap_ns as u64);
        true
    }

    /// Ends the episode, since the queue is short or empty.
    pub(crate) fn relax(&mut self) {
        self.standing_from_ns = None;
        self.signalling = false;
    }
}
