//! One step of the solver, and the traffic that reaches a link in it.

use fastrand::Rng;

use super::chunk::{Chunk, hypergeometric};

/// The time that one step covers.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    pub from_s: f64,
    pub to_s: f64,
    pub per_s: f64,
}

impl Span {
    /// How much of the step has passed at `time_s`.
    #[inline]
    pub(crate) fn elapsed(self, time_s: f64) -> f64 {
        ((time_s - self.from_s) * self.per_s).max(0.0)
    }
}

/// The traffic that reaches a link in one step.
#[derive(Default)]
pub(super) struct Arrivals {
    /// Each with the number of the inlet that it came through.
    pub chunks: Vec<(usize, Chunk)>,
    /// Those not yet lost.
    pub packets: u32,
    /// The packets admitted, each times the time until it has left.
    pub wait_sum_s: f64,
    /// By inlet, whether a signal marks rather than drops.
    pub marks: Vec<bool>,
    pub marked: u32,
}

impl Arrivals {
    /// Drops `count` packets, chosen at random.
    pub(super) fn drop_any(&mut self, mut count: u32, rng: &mut Rng) {
        let mut rest = self.packets;
        self.packets -= count;
        for (_, chunk) in &mut self.chunks {
            let lost = hypergeometric(rng, count, chunk.surviving(), rest);
            (count, rest) = (count - lost, rest - chunk.surviving());
            chunk.lose(lost);
        }
    }

    /// Drops or marks as many packets of each chunk as `count` says.
    #[inline]
    pub(super) fn signal_by_inlet(&mut self, mut count: impl FnMut(usize, &Chunk) -> u32) {
        for (inlet, chunk) in &mut self.chunks {
            let signals = count(*inlet, chunk);
            if self.marks[*inlet] {
                chunk.marked = chunk.surviving().min(chunk.marked + signals);
                self.marked += signals;
            } else {
                chunk.lose(signals);
                self.packets -= signals;
            }
        }
    }

    #[inline]
    pub(super) fn signal(&mut self, mut count: impl FnMut(&Chunk) -> u32) {
        self.signal_by_inlet(|_, chunk| count(chunk));
    }

    /// Drops or marks `count` packets, chosen at random.
    pub(super) fn signal_any(&mut self, mut count: u32, rng: &mut Rng) {
        let mut rest = self.packets;
        self.signal(|chunk| {
            let signals = hypergeometric(rng, count, chunk.surviving(), rest);
            (count, rest) = (count - signals, rest - chunk.surviving());
            signals
        });
    }
}
