//! Hands packets that are due to a namespace.

use std::io::IoSlice;

use super::pool::{PacketBuffer, Pool};
use crate::sys::Tun;

/// The most packets in one write.
const MAX_RUN: usize = 40;
/// An IP packet's length field has 16 bits.
const MAX_RUN_BYTES: usize = 65_000;

/// Writes to one TUN device. Like a network card's receive offload, it can join consecutive
/// packets of a connection that fall due together, which saves the receiver most of its work.
#[derive(Debug)]
pub(super) struct Outlet {
    pub tun: Tun,
    /// How far apart the packets of a run may be due; zero joins none.
    window_ns: u64,
    run: Vec<PacketBuffer>,
    run_due_ns: u64,
    /// Packets that the device did not take.
    pub refused_pkt: u64,
}

impl Outlet {
    pub(super) fn new(tun: Tun, window_ns: u64) -> Self {
        Self {
            tun,
            window_ns,
            run: Vec::with_capacity(MAX_RUN),
            run_due_ns: 0,
            refused_pkt: 0,
        }
    }

    /// Takes a packet, which may wait for [`Self::flush`].
    pub(super) fn push(&mut self, pool: &mut Pool, buffer: PacketBuffer, due_ns: u64) {
        if buffer.marked {
            buffer.layout.mark(pool.frame_mut(&buffer));
        }
        if !self.extends_run(pool, &buffer, due_ns) {
            self.flush(pool);
            self.run_due_ns = due_ns;
        }
        self.run.push(buffer);
        if self.window_ns == 0 {
            self.flush(pool);
        }
    }

    fn extends_run(&self, pool: &Pool, next: &PacketBuffer, due_ns: u64) -> bool {
        let (Some(first), Some(last)) = (self.run.first(), self.run.last()) else {
            return false;
        };
        let full_bytes = pool.frame(first).len();
        due_ns < self.run_due_ns + self.window_ns
            && self.run.len() < MAX_RUN.min(MAX_RUN_BYTES / full_bytes)
            && pool.frame(last).len() == full_bytes
            && next.layout == last.layout
            && last.layout.continues(pool.frame(last), pool.frame(next))
    }

    pub(super) fn flush(&mut self, pool: &mut Pool) {
        let Some((first, rest)) = self.run.split_first() else {
            return;
        };
        let written = if rest.is_empty() {
            self.tun.send(&[IoSlice::new(pool.frame(first))])
        } else {
            let payload = first.layout.payload();
            let bytes = self.run.iter().map(|p| pool.frame(p).len() - payload);
            let length = payload + bytes.sum::<usize>();
            first.layout.join(pool.frame_mut(first), length);
            let mut parts = [IoSlice::new(pool.frame(first)); MAX_RUN];
            for (part, buffer) in parts[1..].iter_mut().zip(rest) {
                *part = IoSlice::new(&pool.frame(buffer)[payload..]);
            }
            self.tun.send(&parts[..self.run.len()])
        };
        if written.is_err() {
            self.refused_pkt += self.run.len() as u64;
        }
        self.run.drain(..).for_each(|buffer| pool.release(buffer));
    }
}
