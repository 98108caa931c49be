//! Simulated packets.

use crate::net::Packet;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ecn {
    Incapable,
    Capable,
    Marked,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Data {
    /// Counts packets, not bytes.
    pub(super) seq: u64,
    /// The TCP timestamp option.
    pub(super) tsval_ms: u32,
    pub(super) bytes: u32,
    pub(super) ecn: Ecn,
    /// The sender has reduced its window.
    pub(super) cwr: bool,
    /// Ends a write or a burst of several packets.
    pub(super) psh: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Ack {
    /// The first packet that is missing.
    pub(super) next: u64,
    /// How many packets had arrived out of order, wrapping. It stands for the SACK blocks.
    pub(super) sacks: u32,
    pub(super) tsecr_ms: u32,
    pub(super) bytes: u32,
    /// Echoes congestion.
    pub(super) ece: bool,
    /// A D-SACK block: the packet that caused this ACK had arrived before.
    pub(super) dsack: bool,
}

const CAPABLE: u32 = 1;
const MARKED: u32 = 1 << 1;
const CWR: u32 = 1 << 2;
const PSH: u32 = 1 << 3;
const ECE: u32 = 1 << 4;
const DSACK: u32 = 1 << 5;

/// Either kind as the network carries it; its direction tells which. Plain words move in
/// registers, where an enum would be copied through memory at every hop.
#[derive(Clone, Copy, Debug)]
pub(super) struct Frame {
    number: u64,
    sacks: u32,
    tsval_ms: u32,
    bytes: u32,
    flags: u32,
}

impl Frame {
    #[inline]
    fn has(self, flag: u32) -> bool {
        self.flags & flag != 0
    }
}

#[inline]
fn flag_if(is_set: bool, flag: u32) -> u32 {
    u32::from(is_set) * flag
}

impl Packet for Frame {
    #[inline]
    fn bytes(&self) -> u32 {
        self.bytes
    }

    #[inline]
    fn mark(&mut self) -> bool {
        self.flags |= flag_if(self.has(CAPABLE), MARKED);
        self.has(CAPABLE)
    }
}

impl From<Data> for Frame {
    #[inline]
    fn from(data: Data) -> Self {
        Self {
            number: data.seq,
            sacks: 0,
            tsval_ms: data.tsval_ms,
            bytes: data.bytes,
            flags: flag_if(data.ecn != Ecn::Incapable, CAPABLE)
                | flag_if(data.ecn == Ecn::Marked, MARKED)
                | flag_if(data.cwr, CWR)
                | flag_if(data.psh, PSH),
        }
    }
}

impl From<Frame> for Data {
    #[inline]
    fn from(frame: Frame) -> Self {
        Self {
            seq: frame.number,
            tsval_ms: frame.tsval_ms,
            bytes: frame.bytes,
            ecn: match (frame.has(CAPABLE), frame.has(MARKED)) {
                (false, _) => Ecn::Incapable,
                (true, false) => Ecn::Capable,
                (true, true) => Ecn::Marked,
            },
            cwr: frame.has(CWR),
            psh: frame.has(PSH),
        }
    }
}

impl From<Ack> for Frame {
    #[inline]
    fn from(ack: Ack) -> Self {
        Self {
            number: ack.next,
            sacks: ack.sacks,
            tsval_ms: ack.tsecr_ms,
            bytes: ack.bytes,
            flags: flag_if(ack.ece, ECE) | flag_if(ack.dsack, DSACK),
        }
    }
}

impl From<Frame> for Ack {
    #[inline]
    fn from(frame: Frame) -> Self {
        Self {
            next: frame.number,
            sacks: frame.sacks,
            tsecr_ms: frame.tsval_ms,
            bytes: frame.bytes,
            ece: frame.has(ECE),
            dsack: frame.has(DSACK),
        }
    }
}
