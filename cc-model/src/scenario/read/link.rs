//! Reads `[[link]]` tables.

use std::{ops::RangeInclusive, path::Path, sync::Arc};

use super::{
    fields::{Field, Fields, PACKETS, Quantity, RATE, SHARE, TIME},
    queue,
};
use crate::{
    BadInput, refuse,
    scenario::{Buffer, DeliveryTrace, Link, Loss, Rate, Scenario, Schedule, limits},
    text, units,
};

pub(super) const KEYS: [&str; 14] = [
    "name",
    "rate",
    "trace",
    "delay",
    "buffer",
    "queue",
    "ecn",
    "loss",
    "loss_burst",
    "jitter",
    "ack_aggregation",
    "return_rate",
    "return_buffer",
    "initial_queue",
];
/// Linux's default transmit queue.
const RETURN_BUFFER: Buffer = Buffer::Packets(1000);

/// A link whose buffer waits for the flows, since a BDP depends on their RTTs.
pub(super) struct Draft<'a> {
    pub name: String,
    pub delay_s: Schedule,
    rate: Rate,
    fields: Fields<'a>,
}

pub(super) struct Drafts<'a>(pub Vec<Draft<'a>>);

impl<'a> Drafts<'a> {
    pub fn read(tables: &[Field<'a>], folder: &Path) -> Result<Self, BadInput> {
        if tables.is_empty() {
            refuse!("there is no link; add [[link]] with a line such as rate = \"100Mbit\"");
        }
        if let Some(extra) = tables.get(limits::LINKS) {
            return Err(extra.error(format!("too many links; the limit is {}", limits::LINKS)));
        }
        let (mut drafts, mut traces_bytes) = (Self(Vec::new()), 0);
        for table in tables {
            let fields = table.fields(&KEYS)?;
            let name = match tables.len() {
                1 => fields
                    .field("name")
                    .map_or(Ok("bottleneck".to_owned()), super::name)?,
                _ => super::name(fields.required("name", "a")?)?,
            };
            if drafts.find(&name).is_some() {
                return Err(
                    fields.error("name", format!("two links are called `{name}`; rename one"))
                );
            }
            let delay_s = match fields.field("delay") {
                Some(field) => schedule(field, TIME, 0.0..=limits::DELAY_S)?,
                None => Schedule::constant(0.0),
            };
            drafts.0.push(Draft {
                name,
                delay_s,
                rate: rate(&fields, folder, &mut traces_bytes)?,
                fields,
            });
        }
        Ok(drafts)
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.0
            .iter()
            .position(|link| link.name.eq_ignore_ascii_case(name.trim()))
    }

    pub fn resolve(self, scenario: &Scenario) -> Result<Vec<Link>, BadInput> {
        let mut rtts = vec![(0.0, 0.0); self.0.len()];
        for flow in &scenario.flows {
            for &link in &flow.path {
                rtts[link] = (rtts[link].0 + flow.rtt_s, rtts[link].1 + 1.0);
            }
        }
        let links = self.0.into_iter().zip(rtts).map(|(draft, (sum_s, flows))| {
            let rtt_s = if flows > 0.0 {
                sum_s / flows
            } else {
                2.0 * draft.delay_s.at(0.0)
            };
            draft.resolve(scenario, rtt_s)
        });
        links.collect()
    }
}

/// What turns a time or a number of BDPs into packets.
#[derive(Clone, Copy)]
pub(super) struct Pipe {
    pub rate_bps: f64,
    pub rtt_s: f64,
    pub packet_bytes: u32,
}

impl Pipe {
    fn packets_in(self, seconds: f64) -> f64 {
        self.rate_bps * seconds / f64::from(8 * self.packet_bytes)
    }

    /// An amount of queue in any of its four units, as packets.
    pub fn packets(self, field: Field) -> Result<f64, BadInput> {
        let text = field.text()?;
        let (number, unit) = field.check(units::split(&text))?;
        let packets = match text::fold(unit).as_str() {
            "bdp" | "bdps" | "xbdp" => Ok(self.packets_in(number * self.rtt_s)),
            "" if number == 0.0 => Ok(0.0),
            _ => units::parse_packets(&text)
                .or_else(|_| Ok(self.packets_in(units::parse_time_s(&text)?)))
                .or_else(|_: BadInput| {
                    Ok(units::parse_bytes(&text)? / f64::from(self.packet_bytes))
                }),
        };
        match packets {
            Ok(packets) if packets <= limits::BUFFER_PKT => Ok(units::tidy(packets)),
            Ok(_) => Err(field.error(format!("`{text}` is over the limit of {} packets", limits::BUFFER_PKT))),
            Err::<_, BadInput>(_) => Err(field.error(format!(
                "`{text}` needs one of these units: \"{number}bdp\", \"{number}pkt\", \"{number}kB\" or \"{number}ms\""
            ))),
        }
    }

    fn buffer(self, field: Field) -> Result<Buffer, BadInput> {
        let (packets, text) = (self.packets(field)?, field.text()?);
        let bytes = units::parse_bytes(&text).ok();
        let absolute = bytes.is_some() || units::parse_packets(&text).is_ok();
        if packets < 1.0 && (absolute || units::split(&text)?.0 == 0.0) {
            return Err(field.error(format!("`{text}` holds no packet; use at least \"1pkt\"")));
        }
        Ok(bytes.map_or(whole_packets(packets), |bytes| Buffer::Bytes(bytes as u64)))
    }
}

fn whole_packets(packets: f64) -> Buffer {
    Buffer::Packets(units::tidy(packets).clamp(1.0, limits::BUFFER_PKT) as u32)
}

impl Draft<'_> {
    fn resolve(self, scenario: &Scenario, rtt_s: f64) -> Result<Link, BadInput> {
        let fields = &self.fields;
        let rate_bps = self.rate.mean_bps(0.0, scenario.duration_s);
        if rate_bps == 0.0 {
            return Err(fields.error(
                "rate",
                "the link carries nothing for the whole run; give it a rate",
            ));
        }
        let pipe = Pipe {
            rate_bps,
            rtt_s,
            packet_bytes: scenario.packet_bytes,
        };
        let buffer = match fields.field("buffer") {
            Some(field) => pipe.buffer(field)?,
            None => whole_packets(pipe.packets_in(rtt_s)),
        };
        let buffer_pkt = buffer.packets(scenario.packet_bytes);
        let queue = queue::read(fields.field("queue"), pipe, buffer_pkt)?;
        let ecn = fields.switch("ecn")?;
        if ecn && !queue::can_mark(&queue) {
            let message = format!(
                "`{}` cannot mark; use a queue such as \"red\" or \"codel\"",
                queue.name()
            );
            return Err(fields.error("ecn", message));
        }
        let return_rate_bps =
            fields.get("return_rate", RATE, limits::MIN_RATE_BPS..=limits::RATE_BPS)?;
        let return_buffer = match (fields.field("return_buffer"), return_rate_bps) {
            (Some(field), Some(rate_bps)) => Pipe { rate_bps, ..pipe }.buffer(field)?,
            (Some(field), None) => return Err(field.error("it needs `return_rate` too")),
            (None, _) => RETURN_BUFFER,
        };
        let initial_queue_pkt = fields
            .field("initial_queue")
            .map(|field| pipe.packets(field))
            .transpose()?;
        if initial_queue_pkt.is_some_and(|packets| packets > buffer_pkt) {
            return Err(fields.error(
                "initial_queue",
                format!("the buffer holds only {buffer_pkt} packets"),
            ));
        }
        Ok(Link {
            buffer,
            queue,
            ecn,
            loss: loss(fields)?,
            jitter_s: fields
                .get("jitter", TIME, 0.0..=limits::DELAY_S)?
                .unwrap_or(0.0),
            ack_aggregation_s: fields
                .get("ack_aggregation", TIME, 0.0..=limits::DELAY_S)?
                .unwrap_or(0.0),
            return_rate_bps,
            return_buffer,
            initial_queue_pkt,
            name: self.name,
            rate: self.rate,
            delay_s: self.delay_s,
        })
    }
}

/// `traces_bytes` counts what the links so far have read.
fn rate(fields: &Fields, folder: &Path, traces_bytes: &mut u64) -> Result<Rate, BadInput> {
    if let Some(field) = fields.field("trace") {
        if fields.field("rate").is_some() {
            return Err(field.error("a trace sets the rate; remove `rate`"));
        }
        let path = folder.join(field.text()?);
        let text = field.check(text::read(&path, limits::TRACE_BYTES))?;
        *traces_bytes += text.len() as u64;
        if *traces_bytes > limits::ALL_TRACES_BYTES {
            let limit = units::show_bytes(limits::ALL_TRACES_BYTES as f64);
            return Err(field.error(format!(
                "the links' traces together are larger than the limit of {limit}; shorten them"
            )));
        }
        let trace = DeliveryTrace::parse(&text).map_err(|error| error.at(path.display()));
        return Ok(Rate::Trace(Arc::new(field.check(trace)?)));
    }
    let field = fields.required("rate", "100Mbit")?;
    // A step of a schedule may be an outage.
    let lowest_bps = if field.list().is_some() {
        0.0
    } else {
        limits::MIN_RATE_BPS
    };
    Ok(Rate::Schedule(schedule(
        field,
        RATE,
        lowest_bps..=limits::RATE_BPS,
    )?))
}

fn schedule(
    field: Field,
    kind: Quantity,
    range: RangeInclusive<f64>,
) -> Result<Schedule, BadInput> {
    let Some(steps) = field.list() else {
        return Ok(Schedule::constant(field.get(kind, range)?));
    };
    let steps = steps.into_iter().map(|step| match step.list().as_deref() {
        Some([time, value]) => Ok((
            time.get(TIME, 0.0..=limits::DURATION_S)?,
            value.get(kind, range.clone())?,
        )),
        _ => Err(step.error(
            "a schedule is a list of [time, value] pairs, such as [[\"0s\", ...], [\"5s\", ...]]",
        )),
    });
    field.check(Schedule::new(steps.collect::<Result<_, _>>()?))
}

fn loss(fields: &Fields) -> Result<Loss, BadInput> {
    let share = fields.get("loss", SHARE, 0.0..=0.99)?.unwrap_or(0.0);
    let burst_pkt = fields.get("loss_burst", PACKETS, 1.0..=1e6)?;
    // Runs of losses are at least one packet apart.
    if burst_pkt.is_some_and(|burst| share > burst / (burst + 1.0)) {
        return Err(fields.error(
            "loss_burst",
            "runs this short cannot add up to so much loss; lengthen them",
        ));
    }
    Ok(Loss { share, burst_pkt })
}
