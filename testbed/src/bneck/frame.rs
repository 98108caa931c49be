//! A control message on the wire: 20 bytes, with numbers in network byte order.
//!
//! | Bytes | Field |
//! |---|---|
//! | 0 | `B` |
//! | 1 | The version, 1 |
//! | 2 | The type, 1 to 7: Join, Probe, Response, Update, Bottleneck, SetBottleneck, Leave |
//! | 3 | A response's verdict (0 accepted, 1 update, 2 bottleneck), or SetBottleneck's flag |
//! | 4-7 | The session |
//! | 8-11 | The link that made the offer |
//! | 12-19 | The offered rate, as a [`Bandwidth`] |
//!
//! A field that a type does not use is zero.

use cc_core::maxmin::Bandwidth;
use cc_model::bneck::protocol::{Offer, Packet, Verdict};

const MAGIC: u8 = b'B';
const VERSION: u8 = 1;

pub(super) type Bytes = [u8; 20];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Frame {
    pub(super) session: u32,
    pub(super) packet: Packet,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Malformed {
    #[error("it is not a B-Neck message")]
    Foreign,
    #[error("it has version {0}, and this agent speaks version {VERSION}")]
    Version(u8),
    #[error("type {0} with flag {1} does not exist")]
    Kind(u8, u8),
    #[error("a field that its type does not use is not zero")]
    Stray,
}

impl Frame {
    pub(super) fn encode(self) -> Bytes {
        let (kind, flag, offer) = match self.packet {
            Packet::Join(offer) => (1, 0, Some(offer)),
            Packet::Probe(offer) => (2, 0, Some(offer)),
            Packet::Response(Verdict::Accepted, offer) => (3, 0, Some(offer)),
            Packet::Response(Verdict::Update, offer) => (3, 1, Some(offer)),
            Packet::Response(Verdict::Bottleneck, offer) => (3, 2, Some(offer)),
            Packet::Update => (4, 0, None),
            Packet::Bottleneck => (5, 0, None),
            Packet::SetBottleneck { found } => (6, found.into(), None),
            Packet::Leave => (7, 0, None),
        };
        let mut bytes = Bytes::default();
        bytes[..4].copy_from_slice(&[MAGIC, VERSION, kind, flag]);
        bytes[4..8].copy_from_slice(&self.session.to_be_bytes());
        if let Some(offer) = offer {
            bytes[8..12].copy_from_slice(&offer.by.to_be_bytes());
            bytes[12..].copy_from_slice(&offer.rate.0.to_be_bytes());
        }
        bytes
    }

    pub(super) fn decode(bytes: Bytes) -> Result<Self, Malformed> {
        let [
            magic,
            version,
            kind,
            flag,
            s0,
            s1,
            s2,
            s3,
            b0,
            b1,
            b2,
            b3,
            rate @ ..,
        ] = bytes;
        if magic != MAGIC {
            return Err(Malformed::Foreign);
        } else if version != VERSION {
            return Err(Malformed::Version(version));
        }
        let offer = Offer {
            rate: Bandwidth(u64::from_be_bytes(rate)),
            by: u32::from_be_bytes([b0, b1, b2, b3]),
        };
        let packet = match (kind, flag) {
            (1, 0) => Packet::Join(offer),
            (2, 0) => Packet::Probe(offer),
            (3, 0) => Packet::Response(Verdict::Accepted, offer),
            (3, 1) => Packet::Response(Verdict::Update, offer),
            (3, 2) => Packet::Response(Verdict::Bottleneck, offer),
            (4, 0) => Packet::Update,
            (5, 0) => Packet::Bottleneck,
            (6, 0 | 1) => Packet::SetBottleneck { found: flag == 1 },
            (7, 0) => Packet::Leave,
            _ => return Err(Malformed::Kind(kind, flag)),
        };
        let session = u32::from_be_bytes([s0, s1, s2, s3]);
        let frame = Self { session, packet };
        (frame.encode() == bytes)
            .then_some(frame)
            .ok_or(Malformed::Stray)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Version 1 of a response that names link 3 as the bottleneck of session 258.
    const RESPONSE: Bytes = *b"B\x01\x03\x02\0\0\x01\x02\0\0\0\x03\0\0\0\0\0\x0a\xff\x50";

    #[test]
    fn version_1_stays_readable() {
        let (rate, by) = (Bandwidth::from_bps(1.0), 3);
        let packet = Packet::Response(Verdict::Bottleneck, Offer { rate, by });
        assert_eq!(
            Frame::decode(RESPONSE),
            Ok(Frame {
                session: 258,
                packet
            })
        );
    }

    #[test]
    fn only_the_ten_forms_are_accepted() {
        let decode = |at: usize, value: u8| {
            let mut bytes = RESPONSE;
            bytes[at] = value;
            Frame::decode(bytes)
        };
        assert_eq!(decode(0, b'G'), Err(Malformed::Foreign));
        assert_eq!(decode(1, 2), Err(Malformed::Version(2)));
        assert_eq!(decode(2, 8), Err(Malformed::Kind(8, 2)));

        let accepted = |rest: u8| {
            let heads = (0..=u16::MAX).map(u16::to_be_bytes);
            let is_accepted = |&[kind, flag]: &[u8; 2]| {
                let mut bytes = [rest; 20];
                bytes[..4].copy_from_slice(&[MAGIC, VERSION, kind, flag]);
                Frame::decode(bytes).is_ok()
            };
            heads.filter(is_accepted).count()
        };
        // Five of them carry an offer.
        assert_eq!((accepted(0), accepted(9)), (10, 5));
    }
}
