//! Amounts of queue, in packets, bytes, time or BDPs.

use super::fields::Field;
use crate::{
    Error, Result, error,
    experiment::{limits, link::Buffer},
    text, units,
};

/// What turns a time or a number of BDPs into packets.
#[derive(Clone, Copy)]
pub(super) struct Pipe {
    pub rate_bps: f64,
    pub rtt_s: f64,
    pub packet_bytes: u32,
}

impl Pipe {
    pub(super) fn packets_in(self, seconds: f64) -> f64 {
        self.rate_bps * seconds / f64::from(8 * self.packet_bytes)
    }

    /// An amount of queue in any of its four units, as packets.
    pub(super) fn packets(self, field: Field) -> Result<f64> {
        let text = field.text()?;
        let (number, unit) = field.check(units::split(&text))?;
        let packets = match text::fold(unit).as_str() {
            "bdp" | "bdps" | "xbdp" => Ok(self.packets_in(number * self.rtt_s)),
            "" if number == 0.0 => Ok(0.0),
            _ => units::parse_packets(&text)
                .or_else(|_| Ok(self.packets_in(units::parse_time_s(&text)?)))
                .or_else(|_: Error| Ok(units::parse_bytes(&text)? / f64::from(self.packet_bytes))),
        };
        match packets {
            Ok(packets) if packets <= limits::BUFFER_PKT => Ok(units::tidy(packets)),
            Ok(_) => Err(field.error(error!(
                TooLarge,
                "`{text}` is over the limit of {} packets",
                limits::BUFFER_PKT
            ))),
            Err::<_, Error>(_) => Err(field.error(error!(
                Invalid,
                "`{text}` needs one of these units: \"{number}bdp\", \"{number}pkt\", \
                 \"{number}kB\" or \"{number}ms\""
            ))),
        }
    }

    pub(super) fn buffer(self, field: Field) -> Result<Buffer> {
        let (packets, text) = (self.packets(field)?, field.text()?);
        let bytes = units::parse_bytes(&text).ok();
        let absolute = bytes.is_some() || units::parse_packets(&text).is_ok();
        if packets < 1.0 && (absolute || units::split(&text)?.0 == 0.0) {
            return Err(
                field.error(error!(Invalid, "`{text}` holds no packet"; "use at least \"1pkt\""))
            );
        }
        Ok(bytes.map_or(whole_packets(packets), |bytes| Buffer::Bytes(bytes as u64)))
    }
}

pub(super) fn whole_packets(packets: f64) -> Buffer {
    Buffer::Packets(units::tidy(packets).clamp(1.0, limits::BUFFER_PKT) as u32)
}
