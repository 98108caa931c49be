//! Tells new payload from repeated payload by TCP's sequence numbers.

use std::collections::VecDeque;

/// One direction of a connection. Places in it count from the first byte that was sent.
#[derive(Debug, Default)]
pub(super) struct Stream {
    first_sequence: Option<u32>,
    sent_to: u64,
    arrived_to: u64,
    /// The ranges below `arrived_to` that have not arrived, in order.
    holes: VecDeque<(u64, u64)>,
}

impl Stream {
    /// `None` for what comes before the first byte.
    fn place(&self, sequence: u32) -> Option<u64> {
        let newest = self.first_sequence?.wrapping_add(self.sent_to as u32);
        (self.sent_to).checked_add_signed((sequence.wrapping_sub(newest) as i32).into())
    }

    /// Notes a packet that left the sender, and tells whether it is a retransmission.
    pub(super) fn sent(&mut self, sequence: u32, bytes: u64) -> bool {
        self.first_sequence.get_or_insert(sequence);
        let Some(start) = self.place(sequence) else {
            return true;
        };
        let repeated = start < self.sent_to;
        self.sent_to = self.sent_to.max(start + bytes);
        repeated
    }

    /// Notes a packet that reached the receiver, and tells how many of its bytes are new.
    pub(super) fn arrived(&mut self, sequence: u32, bytes: u64) -> u64 {
        let Some(start) = self.place(sequence) else {
            return 0;
        };
        let end = start + bytes;
        if start > self.arrived_to {
            self.holes.push_back((self.arrived_to, start));
        }
        let mut new = end.saturating_sub(start.max(self.arrived_to));
        self.arrived_to = self.arrived_to.max(end);

        let mut at = self.holes.partition_point(|hole| hole.1 <= start);
        while let Some(&(from, to)) = self.holes.get(at).filter(|hole| hole.0 < end) {
            new += to.min(end) - from.max(start);
            self.holes.remove(at);
            for rest in [(from, start), (end, to)] {
                if rest.0 < rest.1 {
                    self.holes.insert(at, rest);
                    at += 1;
                }
            }
        }
        new
    }

    /// How many bytes the receiver has without a gap.
    pub(super) fn complete_bytes(&self) -> u64 {
        self.holes.front().map_or(self.arrived_to, |hole| hole.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_is_new_exactly_once() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let first = u32::MAX - rng.u32(..2000);
            let mut stream = Stream::default();
            assert!(!stream.sent(first, 1100));
            assert!(stream.sent(first.wrapping_add(1000), 100));
            let mut seen = [false; 1101];
            for _ in 0..100 {
                let (start, bytes) = (rng.usize(..1000), rng.usize(1..100));
                let range = &mut seen[start..start + bytes];
                let new = range.iter().filter(|seen| !**seen).count();
                range.fill(true);
                let sequence = first.wrapping_add(start as u32);
                assert_eq!(stream.arrived(sequence, bytes as u64), new as u64);
                let complete = seen.iter().position(|seen| !seen).unwrap();
                assert_eq!(stream.complete_bytes(), complete as u64);
            }
        }
    }
}
