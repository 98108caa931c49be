//! Chunks of fluid traffic on their way, so that the cost grows with steps and not with packets.

use std::collections::VecDeque;

use fastrand::Rng;

/// Up to this many packets are judged one by one; more take their expected share.
const FEW_PACKETS: u32 = 16;

/// Traffic that is spread evenly between two times.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Chunk {
    /// When its first and its last packet pass the place where it is going.
    pub first_s: f64,
    pub last_s: f64,
    pub first_sent_s: f64,
    pub last_sent_s: f64,
    /// How many packets the flow had sent before.
    pub number: u64,
    /// As sent. Those lost travel on as a gap, which is how the sender learns of them.
    pub packets: u32,
    pub lost: u32,
    pub marked: u32,
    /// How many packets come back to back.
    pub burst: u32,
    /// The leading packets that are retransmissions.
    pub retrans: u32,
    /// The leading retransmissions that the present recovery waits for.
    pub awaited: u32,
    pub tx: TxState,
}

/// What the sender knew when it sent a chunk.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TxState {
    pub delivered: u32,
    pub is_app_limited: bool,
    pub delivered_s: f64,
    /// When the last packet then delivered had been sent.
    pub delivered_sent_s: f64,
}

impl Chunk {
    pub(crate) fn new(number: u64, packets: u32, burst: u32, first_s: f64, last_s: f64) -> Self {
        Self {
            first_s,
            last_s,
            first_sent_s: first_s,
            last_sent_s: last_s,
            number,
            packets,
            lost: 0,
            marked: 0,
            burst,
            retrans: 0,
            awaited: 0,
            tx: TxState::default(),
        }
    }

    #[inline]
    pub(crate) fn surviving(&self) -> u32 {
        self.packets - self.lost
    }

    #[inline]
    pub(crate) fn delay(&mut self, delay_s: f64) {
        self.first_s += delay_s;
        self.last_s += delay_s;
    }

    pub(crate) fn lose(&mut self, packets: u32) {
        self.lost += packets;
        self.marked = self.marked.min(self.surviving());
    }

    /// Takes off the first `packets`, which are fewer than all.
    pub(crate) fn split(&mut self, packets: u32, rng: &mut Rng) -> Self {
        let lost = hypergeometric(rng, self.lost, packets, self.packets);
        let marked = hypergeometric(rng, self.marked, packets - lost, self.surviving());
        let gaps = f64::from(self.packets - 1);
        let gap_s = (self.last_s - self.first_s) / gaps;
        let sent_gap_s = (self.last_sent_s - self.first_sent_s) / gaps;
        let head = Self {
            last_s: self.first_s + gap_s * f64::from(packets - 1),
            last_sent_s: self.first_sent_s + sent_gap_s * f64::from(packets - 1),
            packets,
            lost,
            marked,
            retrans: self.retrans.min(packets),
            awaited: self.awaited.min(packets),
            ..*self
        };
        self.first_s = self.last_s.min(head.last_s + gap_s);
        self.first_sent_s = self.last_sent_s.min(head.last_sent_s + sent_gap_s);
        self.number += u64::from(packets);
        self.packets -= packets;
        self.lost -= lost;
        self.marked -= marked;
        self.retrans -= head.retrans;
        self.awaited -= head.awaited;
        head
    }
}

/// How many of `packets` are hit, each with probability `share`.
#[inline]
pub(super) fn binomial(rng: &mut Rng, packets: u32, share: f64) -> u32 {
    if packets <= FEW_PACKETS {
        (0..packets).map(|_| u32::from(rng.f64() < share)).sum()
    } else {
        ((f64::from(packets) * share + rng.f64()) as u32).min(packets)
    }
}

/// How many of `chosen` packets, which lie at random among `all`, are in a `part` of them.
#[inline]
pub(crate) fn hypergeometric(rng: &mut Rng, chosen: u32, part: u32, all: u32) -> u32 {
    if chosen == 0 || part == 0 || part == all {
        return chosen.min(part);
    }
    if part <= FEW_PACKETS {
        let draw = |found, at| found + u32::from(rng.u32(..all - at) < chosen - found);
        return (0..part).fold(0, draw);
    }
    let expected = f64::from(chosen) * f64::from(part) / f64::from(all);
    ((expected + rng.f64()) as u32).clamp(chosen.saturating_sub(all - part), chosen.min(part))
}

/// A delay line of one flow, in which nothing overtakes.
pub(crate) struct Pipe {
    chunks: VecDeque<Chunk>,
    /// When the next packet comes out.
    pub next_s: f64,
    last_s: f64,
}

impl Pipe {
    pub(crate) fn new() -> Self {
        Self {
            chunks: VecDeque::new(),
            next_s: f64::INFINITY,
            last_s: 0.0,
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, mut chunk: Chunk) {
        chunk.first_s = chunk.first_s.max(self.last_s);
        chunk.last_s = chunk.last_s.max(chunk.first_s);
        self.last_s = chunk.last_s;
        self.next_s = self.next_s.min(chunk.first_s);
        self.chunks.push_back(chunk);
    }

    /// The next traffic to come out by `until_s`, cut off at that time.
    #[inline(always)]
    pub(crate) fn take(&mut self, until_s: f64, rng: &mut Rng) -> Option<Chunk> {
        if self.next_s > until_s {
            return None;
        }
        let front = self.chunks.front_mut()?;
        let chunk = if front.last_s <= until_s || front.packets == 1 {
            self.chunks.pop_front()?
        } else {
            let passed = (until_s - front.first_s) / (front.last_s - front.first_s);
            let packets = 1 + (passed * f64::from(front.packets - 1)) as u32;
            front.split(packets.min(front.packets - 1), rng)
        };
        self.next_s = self.chunks.front().map_or(f64::INFINITY, |p| p.first_s);
        Some(chunk)
    }

    pub(crate) fn bytes(&self) -> usize {
        self.chunks.len() * size_of::<Chunk>()
    }

    pub(crate) fn holds_surviving_traffic(&self) -> bool {
        self.chunks.iter().any(|chunk| chunk.surviving() > 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cutting_a_chunk_keeps_its_packets_and_losses() {
        let mut rng = Rng::with_seed(1);
        for packets in [1, 2, 7, 100, 5000] {
            let mut chunk = Chunk::new(0, packets, 2, 1.0, 2.0);
            (chunk.lost, chunk.marked) = (packets / 2, packets / 3);
            let mut pipe = Pipe::new();
            pipe.push(chunk);
            let mut sums = (0, 0, 0);
            for until_s in (9..=20).map(|tenths| f64::from(tenths) / 10.0) {
                while let Some(piece) = pipe.take(until_s, &mut rng) {
                    assert!(piece.first_s <= until_s && piece.marked <= piece.surviving());
                    assert_eq!(piece.number, u64::from(sums.0));
                    sums = (
                        sums.0 + piece.packets,
                        sums.1 + piece.lost,
                        sums.2 + piece.marked,
                    );
                }
            }
            assert_eq!(sums, (packets, packets / 2, packets / 3));
        }
    }
}
