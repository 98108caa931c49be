//! The scheduler of FQ-CoDel (RFC 8290). Each flow has its own queue, so no two collide.

use std::collections::VecDeque;

use super::{Packet, Transit, codel::Codel};
use cc_core::experiment;

/// The most packets that one overflow drops (section 4.1).
const DROP_BATCH: usize = 64;

#[derive(Debug)]
struct FlowQueue<P> {
    packets: VecDeque<Transit<P>>,
    bytes: u64,
    deficit_bytes: i64,
    /// Whether it is in one of the two lists.
    listed: bool,
    codel: Codel,
}

impl<P: Packet> FlowQueue<P> {
    fn pop(&mut self) -> Option<Transit<P>> {
        let transit = self.packets.pop_front()?;
        self.bytes -= u64::from(transit.packet.bytes());
        Some(transit)
    }
}

#[derive(Debug)]
pub(super) struct FairQueue<P> {
    queues: Vec<FlowQueue<P>>,
    /// Flows that have just become active. They go first.
    new: VecDeque<usize>,
    old: VecDeque<usize>,
    quantum_bytes: i64,
}

impl<P: Packet> FairQueue<P> {
    pub(super) fn new(settings: experiment::Codel, flows: usize, quantum_bytes: u32) -> Self {
        let empty = || FlowQueue {
            packets: VecDeque::new(),
            bytes: 0,
            deficit_bytes: 0,
            listed: false,
            codel: Codel::new(settings),
        };
        Self {
            queues: std::iter::repeat_with(empty).take(flows).collect(),
            new: VecDeque::new(),
            old: VecDeque::new(),
            quantum_bytes: i64::from(quantum_bytes),
        }
    }

    pub(super) fn push(&mut self, transit: Transit<P>) {
        let flow = transit.flow as usize;
        let queue = &mut self.queues[flow];
        queue.bytes += u64::from(transit.packet.bytes());
        queue.packets.push_back(transit);
        if !std::mem::replace(&mut queue.listed, true) {
            queue.deficit_bytes = self.quantum_bytes;
            self.new.push_back(flow);
        }
    }

    /// Makes room by giving up the older half of the longest queue.
    pub(super) fn shed(&mut self, mut dropped: impl FnMut(Transit<P>)) {
        let active = self.new.iter().chain(&self.old);
        let Some(&flow) = active.max_by_key(|&&flow| self.queues[flow].bytes) else {
            return;
        };
        let queue = &mut self.queues[flow];
        let keep_bytes = queue.bytes / 2;
        for _ in 0..DROP_BATCH {
            if queue.bytes > keep_bytes
                && let Some(transit) = queue.pop()
            {
                dropped(transit);
            }
        }
    }

    /// The next packet in turn that `survives` its flow's CoDel.
    pub(super) fn pop(
        &mut self,
        mut survives: impl FnMut(&mut Codel, Transit<P>) -> Option<Transit<P>>,
    ) -> Option<Transit<P>> {
        loop {
            let is_new = !self.new.is_empty();
            let list = if is_new { &mut self.new } else { &mut self.old };
            let flow = *list.front()?;
            let queue = &mut self.queues[flow];
            if queue.deficit_bytes <= 0 {
                queue.deficit_bytes += self.quantum_bytes;
                list.pop_front();
                self.old.push_back(flow);
                continue;
            }
            while let Some(head) = queue.pop() {
                if let Some(transit) = survives(&mut queue.codel, head) {
                    queue.deficit_bytes -= i64::from(transit.packet.bytes());
                    return Some(transit);
                }
            }
            queue.codel.relax();
            list.pop_front();
            // A new flow takes a turn among the old, or it could stay new and starve them.
            if is_new {
                self.old.push_back(flow);
            } else {
                queue.listed = false;
            }
        }
    }
}
