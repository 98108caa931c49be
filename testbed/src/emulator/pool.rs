//! The memory that holds packets while they cross the network.

use super::packet::Layout;
use crate::sys::VNET_HEADER_BYTES;

/// The most that the pool grows to. Beyond it packets are lost, and the run says so.
const MAX_BYTES: usize = 2 << 30;
/// The pool grows by this many slots at a time, so that it never moves what it holds.
const CHUNK_SLOTS: usize = 128;

/// A packet in the pool.
#[derive(Debug)]
pub(super) struct PacketBuffer {
    slot: u32,
    frame_bytes: u32,
    pub layout: Layout,
    ecn_capable: bool,
    pub marked: bool,
}

impl cc_model::net::Packet for PacketBuffer {
    fn bytes(&self) -> u32 {
        self.frame_bytes - VNET_HEADER_BYTES as u32
    }

    fn mark(&mut self) -> bool {
        self.marked = self.ecn_capable;
        self.marked
    }
}

/// Slots of one size, each for one frame.
#[derive(Debug)]
pub(super) struct Pool {
    slot_bytes: usize,
    chunks: Vec<Box<[u8]>>,
    free: Vec<u32>,
}

impl Pool {
    /// A pool whose first `expected_bytes` are already paged in.
    pub(super) fn new(packet_bytes: u32, expected_bytes: f64) -> Self {
        let mut pool = Self {
            slot_bytes: VNET_HEADER_BYTES + packet_bytes as usize,
            chunks: Vec::new(),
            free: Vec::new(),
        };
        while (pool.bytes() as f64) < expected_bytes && pool.grow() {}
        pool
    }

    fn bytes(&self) -> usize {
        self.chunks.len() * CHUNK_SLOTS * self.slot_bytes
    }

    #[cold]
    fn grow(&mut self) -> bool {
        if self.bytes() >= MAX_BYTES {
            return false;
        }
        let first = (self.chunks.len() * CHUNK_SLOTS) as u32;
        // Zeros would be left for the kernel to page in during the run.
        let chunk = vec![1; CHUNK_SLOTS * self.slot_bytes];
        self.chunks.push(chunk.into());
        self.free.extend(first..first + CHUNK_SLOTS as u32);
        true
    }

    /// Stores the frame of at most `bytes` that `write` makes and returns the length of.
    pub(super) fn store(
        &mut self,
        layout: Layout,
        bytes: usize,
        write: impl FnOnce(&mut [u8]) -> usize,
    ) -> Option<PacketBuffer> {
        if bytes > self.slot_bytes || (self.free.is_empty() && !self.grow()) {
            return None;
        }
        let mut buffer = PacketBuffer {
            slot: self.free.pop()?,
            frame_bytes: bytes as u32,
            layout,
            ecn_capable: false,
            marked: false,
        };
        let frame = self.frame_mut(&buffer);
        buffer.frame_bytes = write(frame) as u32;
        buffer.ecn_capable = layout.ecn_capable(frame);
        Some(buffer)
    }

    fn place(&self, buffer: &PacketBuffer) -> (usize, std::ops::Range<usize>) {
        let slot = buffer.slot as usize;
        let start = slot % CHUNK_SLOTS * self.slot_bytes;
        let end = start + buffer.frame_bytes as usize;
        (slot / CHUNK_SLOTS, start..end)
    }

    pub(super) fn frame(&self, buffer: &PacketBuffer) -> &[u8] {
        let (chunk, range) = self.place(buffer);
        &self.chunks[chunk][range]
    }

    pub(super) fn frame_mut(&mut self, buffer: &PacketBuffer) -> &mut [u8] {
        let (chunk, range) = self.place(buffer);
        &mut self.chunks[chunk][range]
    }

    pub(super) fn release(&mut self, buffer: PacketBuffer) {
        self.free.push(buffer.slot);
    }
}
