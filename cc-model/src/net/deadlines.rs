//! The earliest of a fixed set of deadlines.

use std::hint::select_unpredictable;

use super::NEVER;

/// A tournament tree. Unlike a heap it never holds stale entries, and it updates without a
/// branch that depends on the times.
#[derive(Debug)]
pub(crate) struct Deadlines {
    /// A time and its slot. Node 1 is the root, and the second half holds the leaves.
    nodes: Vec<(u64, usize)>,
}

impl Deadlines {
    pub(crate) fn new(slots: usize) -> Self {
        Self {
            nodes: vec![(NEVER, 0); 2 * slots.next_power_of_two()],
        }
    }

    /// The earliest time, and the lowest slot that has it.
    #[inline]
    pub(crate) fn first(&self) -> (u64, usize) {
        self.nodes[1]
    }

    /// Like [`Self::set`], but never to a later time.
    #[inline]
    pub(crate) fn bring_forward(&mut self, slot: usize, time_ns: u64) {
        if time_ns < self.nodes[self.nodes.len() / 2 + slot].0 {
            self.set(slot, time_ns);
        }
    }

    #[inline]
    pub(crate) fn set(&mut self, mut slot: usize, mut time_ns: u64) {
        let nodes = &mut self.nodes[..];
        let mut at = nodes.len() / 2 + slot;
        if nodes[at].0 == time_ns {
            return;
        }
        nodes[at] = (time_ns, slot);
        while at > 1 {
            let (rival_ns, rival) = nodes[at ^ 1];
            // The left one wins a tie.
            let loses = rival_ns < time_ns.saturating_add(at as u64 & 1);
            time_ns = select_unpredictable(loses, rival_ns, time_ns);
            slot = select_unpredictable(loses, rival, slot);
            at /= 2;
            nodes[at] = (time_ns, slot);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_a_linear_search() {
        let mut rng = fastrand::Rng::with_seed(1);
        for slots in 1..20 {
            let (mut deadlines, mut times) = (Deadlines::new(slots), vec![NEVER; slots]);
            for _ in 0..200 {
                let slot = rng.usize(..slots);
                times[slot] = rng.u64(..30);
                deadlines.set(slot, times[slot]);
                assert_eq!(
                    Some(deadlines.first()),
                    times.iter().copied().zip(0..).min()
                );
            }
        }
    }
}
