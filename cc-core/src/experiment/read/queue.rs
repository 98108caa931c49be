//! Reads a link's `queue`: a name, or a table of `kind` and parameters.

use super::{
    fields::{Field, Fields, NUMBER, SHARE, TIME},
    keys,
    pipe::Pipe,
};
use crate::{
    Result, error,
    experiment::{
        limits,
        link::{Codel, Pi, Queue, Red},
    },
    text,
};

/// Each discipline with its keys.
const KINDS: [(&str, &[&str]); 7] = [
    ("droptail", &["kind"]),
    ("red-linear", &["kind"]),
    ("red", &["kind", "min", "max", "probability", "weight"]),
    ("pi", &["kind", "reference", "alpha", "beta", "update"]),
    ("codel", &["kind", "target", "interval"]),
    ("fq_codel", &["kind", "target", "interval"]),
    ("policer", &["kind", "burst"]),
];

pub(super) fn read(field: Option<Field>, pipe: Pipe, buffer_pkt: f64) -> Result<Queue> {
    let Some(field) = field else {
        return Ok(Queue::DropTail);
    };
    let (kind, keys) = kind(field)?;
    let given = if field.is_table() {
        field.fields(keys)?
    } else {
        Fields::none(field)
    };
    let amount = |key| {
        given
            .field(key)
            .map(|field| pipe.packets(field))
            .transpose()
    };
    Ok(match kind {
        "red-linear" => Queue::RedLinear,
        "red" => {
            // The thresholds and the probability default as in tc-red(8); the weight is that of
            // Floyd and Jacobson, "Random Early Detection Gateways for Congestion Avoidance".
            let max_pkt = amount("max")?.unwrap_or(buffer_pkt / 4.0);
            let min_pkt = amount("min")?.unwrap_or(crate::units::tidy(max_pkt / 3.0));
            let probability = given
                .get("probability", SHARE, limits::RED_PROBABILITY)?
                .unwrap_or(0.02);
            let weight = given
                .get("weight", NUMBER, limits::RED_WEIGHT)?
                .unwrap_or(0.002);
            Queue::Red(Red {
                min_pkt,
                max_pkt,
                probability,
                weight,
            })
        }
        "pi" => {
            let reference_pkt = amount("reference")?.unwrap_or(buffer_pkt / 4.0);
            if reference_pkt > buffer_pkt {
                return Err(given.error(
                    "reference",
                    error!(Invalid, "the buffer holds only {buffer_pkt} packets"),
                ));
            }
            // The constants of Vardoyan et al., section VII.
            Queue::Pi(Pi {
                reference_pkt,
                alpha: given.get("alpha", NUMBER, 0.0..=1.0)?.unwrap_or(1.822e-5),
                beta: given.get("beta", NUMBER, 0.0..=1.0)?.unwrap_or(1.816e-5),
                update_s: given
                    .get("update", TIME, limits::PI_UPDATE_S)?
                    .unwrap_or(0.005),
            })
        }
        "codel" => Queue::Codel(codel(&given)?),
        "fq_codel" => Queue::FqCodel(codel(&given)?),
        "policer" => {
            // A bucket has no queue, so the buffer is the natural size for it.
            let burst_pkt = amount("burst")?.unwrap_or(buffer_pkt);
            if burst_pkt < 1.0 {
                return Err(given.error(
                    "burst",
                    error!(Invalid, "it passes no packet"; "use at least \"1pkt\""),
                ));
            }
            Queue::Policer {
                burst_bytes: (burst_pkt * f64::from(pipe.packet_bytes)).round() as u64,
            }
        }
        _ => Queue::DropTail,
    })
}

fn kind(field: Field) -> Result<(&'static str, &'static [&'static str])> {
    let named = if field.is_table() {
        let is_kind = |entry: &Field| keys::canonical(entry.key, &["kind"]).is_some();
        let found = field.entries()?.into_iter().find(is_kind);
        found.ok_or_else(|| {
            field.error(error!(Invalid, "`kind` is missing"; "write {{ kind = \"red\", ... }}"))
        })?
    } else {
        field
    };
    let name = named.text()?;
    let wanted = match text::fold(&name).as_str() {
        "taildrop" | "fifo" | "pfifo" => "droptail".to_owned(),
        "linearred" => "redlinear".to_owned(),
        folded => folded.to_owned(),
    };
    KINDS
        .into_iter()
        .find(|(kind, _)| text::fold(kind) == wanted)
        .ok_or_else(|| {
            named.error(error!(
                Invalid,
                "unknown queue `{name}`";
                "{}", text::suggest(&name, KINDS.map(|kind| kind.0))
            ))
        })
}

/// The defaults are those of RFC 8289.
fn codel(given: &Fields) -> Result<Codel> {
    Ok(Codel {
        target_s: given
            .get("target", TIME, limits::CODEL_TARGET_S)?
            .unwrap_or(0.005),
        interval_s: given
            .get("interval", TIME, limits::CODEL_INTERVAL_S)?
            .unwrap_or(0.1),
    })
}
