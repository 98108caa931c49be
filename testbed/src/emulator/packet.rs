//! Reads and rewrites the headers of a frame: a `virtio_net_hdr`, then an IP packet.

use crate::sys::VNET_HEADER_BYTES as IP;

const TCP: u8 = 6;
const UDP: u8 = 17;

// Fields and values of `virtio_net_hdr`, from the virtio specification, section 5.1.6.
const NEEDS_CHECKSUM: u8 = 1;
const GSO_TYPE: usize = 1;
const GSO_HEADER_BYTES: usize = 2;
const GSO_SIZE: usize = 4;
const GSO_TCP_V4: u8 = 1;
const GSO_TCP_V6: u8 = 4;

// TCP's flags.
const FIN: u8 = 0x01;
const PSH: u8 = 0x08;
const ACK: u8 = 0x10;
const CWR: u8 = 0x80;

/// Where a frame's parts begin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Layout {
    v6: bool,
    /// TCP, UDP, or zero for what has no ports: other protocols, fragments, extension headers.
    protocol: u8,
    transport: u8,
    payload: u8,
}

fn word(frame: &[u8], at: usize) -> u16 {
    u16::from_be_bytes([frame[at], frame[at + 1]])
}

fn set_word(frame: &mut [u8], at: usize, value: u16) {
    frame[at..at + 2].copy_from_slice(&value.to_be_bytes());
}

/// The ones' complement sum of RFC 1071.
fn sum(bytes: &[u8], more: u32) -> u16 {
    let words = bytes.chunks_exact(2).map(|pair| u32::from(word(pair, 0)));
    let total = more + words.sum::<u32>();
    let folded = (total & 0xffff) + (total >> 16);
    (folded + (folded >> 16)) as u16
}

impl Layout {
    /// `None` unless `frame` holds an IP header.
    pub(super) fn of(frame: &[u8]) -> Option<Self> {
        let first = *frame.get(IP)?;
        let v6 = first >> 4 == 6;
        let transport = IP + if v6 { 40 } else { 4 * usize::from(first & 15) };
        if !(v6 || first >> 4 == 4) || transport < IP + 20 || frame.len() < transport {
            return None;
        }
        let fragment = !v6 && word(frame, IP + 6) & 0x3fff != 0;
        let protocol = frame[IP + if v6 { 6 } else { 9 }];
        let header = match (protocol, frame.get(transport + 12)) {
            (TCP, Some(offset)) if offset >> 4 >= 5 => 4 * usize::from(offset >> 4),
            (UDP, _) => 8,
            _ => 0,
        };
        let has_ports = !fragment && header > 0 && transport + header <= frame.len();
        Some(Self {
            v6,
            protocol: if has_ports { protocol } else { 0 },
            transport: transport as u8,
            payload: (transport + if has_ports { header } else { 0 }) as u8,
        })
    }

    fn transport(self) -> usize {
        self.transport.into()
    }

    /// Where the payload begins.
    pub(super) fn payload(self) -> usize {
        self.payload.into()
    }

    /// The source and destination ports.
    pub(super) fn ports(self, frame: &[u8]) -> Option<(u16, u16)> {
        let at = self.transport();
        (self.protocol != 0).then(|| (word(frame, at), word(frame, at + 2)))
    }

    /// TCP's sequence number.
    pub(super) fn sequence(self, frame: &[u8]) -> Option<u32> {
        let at = self.transport() + 4;
        (self.protocol == TCP)
            .then(|| u32::from(word(frame, at)) << 16 | u32::from(word(frame, at + 2)))
    }

    /// The payload of each packet, if the frame stands for several.
    pub(super) fn segment_bytes(self, frame: &[u8]) -> Option<usize> {
        let bytes = u16::from_ne_bytes([frame[GSO_SIZE], frame[GSO_SIZE + 1]]);
        (self.protocol == TCP && frame[GSO_TYPE] != 0 && bytes > 0).then_some(bytes.into())
    }

    /// Writes the packet that carries `bytes` of `frame`'s payload from `offset` on, as a network
    /// card would, and returns its frame's length. The transport checksum stays offloaded.
    pub(super) fn cut(self, frame: &[u8], offset: usize, bytes: usize, into: &mut [u8]) -> usize {
        let (payload, tcp) = (self.payload(), self.transport());
        let rest = &frame[payload + offset..];
        let length = payload + bytes.min(rest.len());
        into[..payload].copy_from_slice(&frame[..payload]);
        into[payload..length].copy_from_slice(&rest[..length - payload]);
        into[GSO_TYPE..GSO_SIZE + 2].fill(0);
        let sequence = self.sequence(frame).unwrap_or(0);
        into[tcp + 4..tcp + 8].copy_from_slice(&sequence.wrapping_add(offset as u32).to_be_bytes());
        if offset > 0 {
            into[tcp + 13] &= !CWR;
        }
        if rest.len() > bytes {
            into[tcp + 13] &= !(FIN | PSH);
        }
        self.set_length(into, length);
        length
    }

    /// Whether `next` may be appended to `last` as receive offload would: both are plain data of
    /// one connection with equal headers, and `next` follows on.
    pub(super) fn continues(self, last: &[u8], next: &[u8]) -> bool {
        let (payload, tcp) = (self.payload(), self.transport());
        let same = |from: usize, to: usize| last[from..to] == next[from..to];
        let Some(sequence) = self.sequence(last) else {
            return false;
        };
        (payload + 1..=last.len()).contains(&next.len())
            && last[0] & NEEDS_CHECKSUM != 0
            && same(IP, IP + 2)
            && same(self.addresses(), tcp + 4)
            && same(tcp + 8, tcp + 13)
            && last[tcp + 13] | next[tcp + 13] | PSH == ACK | PSH
            && same(tcp + 20, payload)
            && self.sequence(next) == Some(sequence.wrapping_add((last.len() - payload) as u32))
    }

    /// Makes the first frame of a run stand for `length` bytes in all.
    pub(super) fn join(self, first: &mut [u8], length: usize) {
        let segment_bytes = (first.len() - self.payload()) as u16;
        let header_bytes = (self.payload() - IP) as u16;
        first[GSO_TYPE] = if self.v6 { GSO_TCP_V6 } else { GSO_TCP_V4 };
        first[GSO_HEADER_BYTES..][..2].copy_from_slice(&header_bytes.to_ne_bytes());
        first[GSO_SIZE..][..2].copy_from_slice(&segment_bytes.to_ne_bytes());
        self.set_length(first, length);
    }

    /// Where the two ECN bits lie in the IP header's second byte.
    fn ecn_mask(self) -> u8 {
        if self.v6 { 0x30 } else { 0x03 }
    }

    pub(super) fn ecn_capable(self, frame: &[u8]) -> bool {
        frame[IP + 1] & self.ecn_mask() != 0
    }

    /// Sets "congestion experienced".
    pub(super) fn mark(self, frame: &mut [u8]) {
        frame[IP + 1] |= self.ecn_mask();
        self.seal(frame);
    }

    fn addresses(self) -> usize {
        IP + if self.v6 { 8 } else { 12 }
    }

    /// Updates a TCP frame's IP length, and the pseudo-header sum that offloading starts from.
    fn set_length(self, frame: &mut [u8], length: usize) {
        let (tcp, addresses) = (self.transport(), self.addresses());
        if self.v6 {
            set_word(frame, IP + 4, (length - tcp) as u16);
        } else {
            set_word(frame, IP + 2, (length - IP) as u16);
        }
        self.seal(frame);
        let both = &frame[addresses..addresses + if self.v6 { 32 } else { 8 }];
        let pseudo = sum(both, u32::from(TCP) + (length - tcp) as u32);
        set_word(frame, tcp + 16, pseudo);
    }

    /// Recomputes IPv4's header checksum.
    fn seal(self, frame: &mut [u8]) {
        if !self.v6 {
            set_word(frame, IP + 10, 0);
            let checksum = !sum(&frame[IP..self.transport()], 0);
            set_word(frame, IP + 10, checksum);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SEGMENT: usize = 100;

    /// A frame as TCP hands it to a card with offloads, about to wrap its sequence number.
    fn offloaded(v6: bool, payload_bytes: usize, flags: u8) -> (Layout, Vec<u8>) {
        let tcp = IP + if v6 { 40 } else { 20 };
        let mut frame: Vec<u8> = (0..tcp + 32 + payload_bytes).map(|at| at as u8).collect();
        frame[..IP + 10].fill(0);
        frame[0] = NEEDS_CHECKSUM;
        frame[IP] = if v6 { 0x60 } else { 0x45 };
        frame[IP + if v6 { 6 } else { 9 }] = TCP;
        frame[tcp + 4..tcp + 8].copy_from_slice(&(u32::MAX - 150).to_be_bytes());
        frame[tcp + 12..tcp + 14].copy_from_slice(&[8 << 4, flags]);
        let (layout, length) = (Layout::of(&frame).unwrap(), frame.len());
        layout.join(&mut frame[..tcp + 32 + SEGMENT], length);
        (layout, frame)
    }

    fn segments(layout: Layout, frame: &[u8]) -> Vec<Vec<u8>> {
        let bytes = layout.segment_bytes(frame).unwrap();
        let cut = |offset| {
            let mut packet = vec![0; 400];
            let length = layout.cut(frame, offset, bytes, &mut packet);
            packet[..length].to_vec()
        };
        let offsets = (0..frame.len() - layout.payload()).step_by(bytes);
        offsets.map(cut).collect()
    }

    #[test]
    fn cutting_and_joining_give_the_frame_back() {
        for v6 in [false, true] {
            let (layout, frame) = offloaded(v6, 250, ACK);
            let packets = segments(layout, &frame);
            assert_eq!(packets.len(), 3);
            assert_eq!(layout.sequence(&packets[2]), Some(49));
            assert_eq!(layout.segment_bytes(&packets[0]), None);
            assert!(layout.continues(&packets[0], &packets[1]));
            assert!(layout.continues(&packets[1], &packets[2]));
            assert!(!layout.continues(&packets[0], &packets[2]));

            let mut joined = packets[0].clone();
            layout.join(&mut joined, frame.len());
            for packet in &packets[1..] {
                joined.extend(&packet[layout.payload()..]);
            }
            assert_eq!(joined, frame);
        }
    }

    #[test]
    fn flags_stay_with_the_packet_that_they_belong_to() {
        let (layout, frame) = offloaded(false, 300, ACK | CWR | FIN | PSH);
        let packets = segments(layout, &frame);
        let flags: Vec<u8> = packets.iter().map(|packet| packet[IP + 33]).collect();
        assert_eq!(flags, [ACK | CWR, ACK, ACK | FIN | PSH]);
        assert!(!layout.continues(&packets[0], &packets[1]));
        assert!(!layout.continues(&packets[1], &packets[2]));
    }

    #[test]
    fn a_marked_packet_has_a_sound_header_and_joins_no_unmarked_one() {
        for v6 in [false, true] {
            let (layout, frame) = offloaded(v6, 200, ACK);
            let mut packets = segments(layout, &frame);
            assert!(!layout.ecn_capable(&packets[1]));
            layout.mark(&mut packets[1]);
            assert!(layout.ecn_capable(&packets[1]));
            assert!(v6 || sum(&packets[1][IP..IP + 20], 0) == 0xffff);
            assert!(!layout.continues(&packets[0], &packets[1]));
        }
    }

    #[test]
    fn no_frame_makes_the_readers_panic() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut with_ports = 0;
        for _ in 0..50_000 {
            let (_, mut frame) = offloaded(rng.bool(), SEGMENT, ACK);
            frame[rng.usize(..80)] = rng.u8(..);
            frame.truncate(rng.usize(..frame.len()));
            if let Some(layout) = Layout::of(&frame) {
                assert!(layout.payload() <= frame.len());
                with_ports += usize::from(layout.ports(&frame).is_some());
                layout.sequence(&frame);
                layout.segment_bytes(&frame);
                layout.mark(&mut frame);
            }
        }
        assert!(with_ports > 10_000);
    }
}
