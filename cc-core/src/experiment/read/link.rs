//! Reads `[[link]]` tables.

use std::{ops::RangeInclusive, path::Path, sync::Arc};

use super::{
    fields::{Field, Fields, PACKETS, Quantity, RATE, SHARE, TIME},
    keys,
    pipe::{Pipe, whole_packets},
    queue,
};
use crate::{
    Result, error,
    experiment::{
        check, limits,
        link::{Link, Loss, RETURN_BUFFER},
        schedule::{DeliveryTrace, Rate, Schedule},
        spec::Spec,
    },
    fail, text, units,
};

/// A link whose buffer waits for the flows, since a BDP depends on their RTTs.
pub(super) struct Draft<'a> {
    pub name: String,
    pub delay_s: Schedule,
    rate: Rate,
    fields: Fields<'a>,
}

pub(super) struct Drafts<'a>(pub Vec<Draft<'a>>);

impl<'a> Drafts<'a> {
    pub(super) fn read(tables: &[Field<'a>], folder: &Path) -> Result<Self> {
        if tables.is_empty() {
            fail!(
                Invalid,
                "there is no link";
                "add [[link]] with a line such as rate = \"100Mbit\""
            );
        }
        if let Some(extra) = tables.get(limits::LINKS) {
            return Err(
                extra.error(error!(TooLarge, "too many links"; "the limit is {}", limits::LINKS))
            );
        }
        let (mut drafts, mut traces_bytes) = (Self(Vec::new()), 0);
        for table in tables {
            let fields = table.fields(&keys::LINK)?;
            let name = match tables.len() {
                1 => fields
                    .field("name")
                    .map_or(Ok("bottleneck".to_owned()), Field::name)?,
                _ => Field::name(fields.required("name", "a")?)?,
            };
            if drafts.find(&name).is_some() {
                return Err(fields.error(
                    "name",
                    error!(Invalid, "two links are called `{name}`"; "rename one"),
                ));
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

    pub(super) fn find(&self, name: &str) -> Option<usize> {
        self.0
            .iter()
            .position(|link| link.name.eq_ignore_ascii_case(name.trim()))
    }

    pub(super) fn resolve(self, spec: &Spec) -> Result<Vec<Link>> {
        let mut rtts = vec![(0.0, 0.0); self.0.len()];
        for flow in &spec.flows {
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
            draft.resolve(spec, rtt_s)
        });
        links.collect()
    }
}

impl Draft<'_> {
    fn resolve(self, spec: &Spec, rtt_s: f64) -> Result<Link> {
        let fields = &self.fields;
        let rate_bps = self.rate.mean_bps(0.0, spec.duration_s);
        if rate_bps == 0.0 {
            return Err(fields.error(
                "rate",
                error!(Invalid, "the link carries nothing for the whole run"; "give it a rate"),
            ));
        }
        let pipe = Pipe {
            rate_bps,
            rtt_s,
            packet_bytes: spec.packet_bytes,
        };
        let buffer = match fields.field("buffer") {
            Some(field) => pipe.buffer(field)?,
            None => whole_packets(pipe.packets_in(rtt_s)),
        };
        let buffer_pkt = buffer.packets(spec.packet_bytes);
        let queue = queue::read(fields.field("queue"), pipe, buffer_pkt)?;
        let ecn = fields.switch("ecn")?;
        let return_rate_bps =
            fields.get("return_rate", RATE, limits::MIN_RATE_BPS..=limits::RATE_BPS)?;
        let return_buffer = match (fields.field("return_buffer"), return_rate_bps) {
            (Some(field), Some(rate_bps)) => Pipe { rate_bps, ..pipe }.buffer(field)?,
            (Some(field), None) => {
                return Err(field.error(error!(Invalid, "it needs `return_rate` too")));
            }
            (None, _) => RETURN_BUFFER,
        };
        let initial_queue_pkt = fields
            .field("initial_queue")
            .map(|field| pipe.packets(field))
            .transpose()?;
        let link = Link {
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
        };
        check::link_settings(&link, spec.packet_bytes)
            .map_err(|(key, error)| fields.error(key, error))?;
        Ok(link)
    }
}

/// `traces_bytes` counts what the links so far have read.
fn rate(fields: &Fields, folder: &Path, traces_bytes: &mut u64) -> Result<Rate> {
    if let Some(field) = fields.field("trace") {
        if fields.field("rate").is_some() {
            return Err(field.error(error!(Invalid, "a trace sets the rate"; "remove `rate`")));
        }
        let path = folder.join(field.text()?);
        let text = field.check(text::read(&path, limits::TRACE_BYTES))?;
        *traces_bytes += text.len() as u64;
        if *traces_bytes > limits::ALL_TRACES_BYTES {
            let limit = units::show_bytes(limits::ALL_TRACES_BYTES as f64);
            return Err(field.error(error!(
                TooLarge,
                "the links' traces together are larger than the limit of {limit}";
                "shorten them"
            )));
        }
        let trace = DeliveryTrace::from_mahimahi(&text).map_err(|error| error.at(path.display()));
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

fn schedule(field: Field, kind: Quantity, range: RangeInclusive<f64>) -> Result<Schedule> {
    let Some(steps) = field.list() else {
        return Ok(Schedule::constant(field.get(kind, range)?));
    };
    let steps = steps.into_iter().map(|step| match step.list().as_deref() {
        Some([time, value]) => Ok((
            time.get(TIME, 0.0..=limits::DURATION_S)?,
            value.get(kind, range.clone())?,
        )),
        _ => Err(step.error(error!(
            Invalid,
            "a schedule is a list of [time, value] pairs, such as [[\"0s\", ...], [\"5s\", ...]]"
        ))),
    });
    field.check(Schedule::from_steps(steps.collect::<Result<_, _>>()?))
}

fn loss(fields: &Fields) -> Result<Loss> {
    let share = fields.get("loss", SHARE, limits::LOSS)?.unwrap_or(0.0);
    let burst_pkt = fields.get("loss_burst", PACKETS, limits::LOSS_BURST_PKT)?;
    Ok(Loss { share, burst_pkt })
}
