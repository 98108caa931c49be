//! What makes a [`Spec`] an experiment. The reader applies the same rules, and places each fault
//! at its line.

use std::{collections::HashSet, ops::RangeInclusive};

use super::{
    flow::{Cca, Flow},
    limits,
    link::{Link, Queue},
    schedule::Rate,
    spec::Spec,
};
use crate::{Error, Result, error, fail, units::show_time};

/// A fault, with the scenario key that it belongs to.
pub(super) type Misfit = (&'static str, Error);

pub(super) fn spec(spec: &Spec) -> Result<()> {
    within(
        "duration",
        spec.duration_s,
        limits::MIN_DURATION_S..=limits::DURATION_S,
    )?;
    within("warmup", spec.warmup_s, 0.0..=limits::DURATION_S)?;
    warmup(spec.warmup_s, spec.duration_s).map_err(|error| error.at("warmup"))?;
    let interval_s = spec.interval_s.unwrap_or(spec.duration_s);
    within(
        "interval",
        interval_s,
        limits::MIN_INTERVAL_S..=limits::DURATION_S,
    )?;
    within("repeat", spec.repeat.into(), 1.0..=limits::REPEAT as f64)?;
    within(
        "packet_size",
        spec.packet_bytes.into(),
        packet_bytes(spec.ipv6),
    )?;
    within(
        "the number of links",
        spec.links.len() as f64,
        1.0..=limits::LINKS as f64,
    )?;
    within(
        "the number of flows",
        spec.flows.len() as f64,
        0.0..=limits::FLOWS as f64,
    )?;
    distinct(
        "links",
        spec.links.iter().map(|link| link.name.to_ascii_lowercase()),
    )?;
    distinct("flows", spec.flows.iter().map(|flow| flow.name.as_str()))?;
    for each in &spec.links {
        link(spec, each).map_err(|error| error.at(format_args!("link `{}`", each.name)))?;
    }
    for each in &spec.flows {
        flow(spec, each).map_err(|error| error.at(format_args!("flow `{}`", each.name)))?;
    }
    Ok(())
}

pub(super) fn packet_bytes(ipv6: bool) -> RangeInclusive<f64> {
    match ipv6 {
        true => limits::MIN_IPV6_PACKET_BYTES..=limits::PACKET_BYTES,
        false => limits::MIN_PACKET_BYTES..=limits::PACKET_BYTES,
    }
}

pub(super) fn warmup(warmup_s: f64, duration_s: f64) -> Result<()> {
    if warmup_s >= duration_s {
        fail!(
            Invalid,
            "it leaves nothing to measure";
            "make it shorter than the duration of {duration_s}s"
        );
    }
    Ok(())
}

/// Whether a flow's times agree with each other, and with the `links_rtt_s` of its path.
pub(super) fn times(flow: &Flow, links_rtt_s: f64, duration_s: f64) -> Result<(), Misfit> {
    let (rtt, end) = (|| show_time(flow.rtt_s), || show_time(duration_s));
    Err(if flow.rtt_s < limits::MIN_RTT_S {
        (
            "rtt",
            error!(
                Invalid,
                "the path has no delay";
                "give the link a `delay` or the flow an `rtt`"
            ),
        )
    } else if flow.rtt_s < links_rtt_s * (1.0 - 1e-9) {
        let error = error!(
            Invalid,
            "{} is less than the {} that its links take there and back",
            rtt(), show_time(links_rtt_s);
            "raise it or lower `delay`"
        );
        ("rtt", error)
    } else if flow.start_s >= duration_s {
        (
            "start",
            error!(Invalid, "the run is over at {}", end(); "start earlier or raise `duration`"),
        )
    } else if flow.stop_s > duration_s {
        (
            "stop",
            error!(Invalid, "the run is over at {}", end(); "stop earlier or raise `duration`"),
        )
    } else if flow.stop_s <= flow.start_s {
        (
            "stop",
            error!(
                Invalid,
                "it must be later than the start at {}",
                show_time(flow.start_s)
            ),
        )
    } else {
        return Ok(());
    })
}

/// Whether a link's settings agree with each other.
pub(super) fn link_settings(link: &Link, packet_bytes: u32) -> Result<(), Misfit> {
    let buffer_pkt = link.buffer.packets(packet_bytes);
    let can_mark = !matches!(link.queue, Queue::DropTail | Queue::Policer { .. });
    let is_too_short = |burst_pkt: f64| link.loss.share > burst_pkt / (burst_pkt + 1.0);
    Err(match link.queue {
        Queue::Red(red) if red.min_pkt >= red.max_pkt || red.max_pkt > buffer_pkt => {
            let error = error!(
                Invalid,
                "RED needs min < max <= buffer, but they are {}, {} and {buffer_pkt} packets",
                red.min_pkt,
                red.max_pkt
            );
            ("queue", error)
        }
        queue if link.ecn && !can_mark => (
            "ecn",
            error!(
                Invalid,
                "`{}` cannot mark", queue.name();
                "use a queue such as \"red\" or \"codel\""
            ),
        ),
        _ if link
            .initial_queue_pkt
            .is_some_and(|packets| packets > buffer_pkt) =>
        {
            (
                "initial_queue",
                error!(Invalid, "the buffer holds only {buffer_pkt} packets"),
            )
        }
        // Runs of losses are at least one packet apart.
        _ if link.loss.burst_pkt.is_some_and(is_too_short) => (
            "loss_burst",
            error!(Invalid, "runs this short cannot add up to so much loss"; "lengthen them"),
        ),
        _ => return Ok(()),
    })
}

fn link(spec: &Spec, link: &Link) -> Result<()> {
    if let Rate::Schedule(schedule) = &link.rate {
        let mut steps = schedule.steps().iter();
        steps.try_for_each(|step| within("rate", step.1, 0.0..=limits::RATE_BPS))?;
    }
    if link.rate.mean_bps(0.0, spec.duration_s) == 0.0 {
        fail!(Invalid, "the link carries nothing for the whole run"; "give it a rate");
    }
    let delays_s = link.delay_s.steps().iter().map(|step| ("delay", step.1));
    let others_s = [
        ("jitter", link.jitter_s),
        ("ack_aggregation", link.ack_aggregation_s),
    ];
    for (key, seconds) in delays_s.chain(others_s) {
        within(key, seconds, 0.0..=limits::DELAY_S)?;
    }
    let buffer_pkt = link.buffer.packets(spec.packet_bytes);
    for (key, buffer) in [
        ("buffer", link.buffer),
        ("return_buffer", link.return_buffer),
    ] {
        within(
            key,
            buffer.packets(spec.packet_bytes),
            1.0..=limits::BUFFER_PKT,
        )?;
    }
    within("loss", link.loss.share, limits::LOSS)?;
    within(
        "loss_burst",
        link.loss.burst_pkt.unwrap_or(1.0),
        limits::LOSS_BURST_PKT,
    )?;
    let return_bps = link.return_rate_bps.unwrap_or(limits::RATE_BPS);
    within(
        "return_rate",
        return_bps,
        limits::MIN_RATE_BPS..=limits::RATE_BPS,
    )?;
    within(
        "initial_queue",
        link.initial_queue_pkt.unwrap_or(0.0),
        0.0..=limits::BUFFER_PKT,
    )?;
    match link.queue {
        Queue::DropTail | Queue::RedLinear => {}
        Queue::Red(red) => {
            within("min", red.min_pkt, 0.0..=limits::BUFFER_PKT)?;
            within("max", red.max_pkt, 0.0..=limits::BUFFER_PKT)?;
            within("probability", red.probability, limits::RED_PROBABILITY)?;
            within("weight", red.weight, limits::RED_WEIGHT)?;
        }
        Queue::Pi(pi) => {
            within("reference", pi.reference_pkt, 0.0..=buffer_pkt)?;
            within("alpha", pi.alpha, 0.0..=1.0)?;
            within("beta", pi.beta, 0.0..=1.0)?;
            within("update", pi.update_s, limits::PI_UPDATE_S)?;
        }
        Queue::Codel(codel) | Queue::FqCodel(codel) => {
            within("target", codel.target_s, limits::CODEL_TARGET_S)?;
            within("interval", codel.interval_s, limits::CODEL_INTERVAL_S)?;
        }
        Queue::Policer { burst_bytes } => {
            within(
                "burst",
                burst_bytes as f64,
                spec.packet_bytes.into()..=f64::MAX,
            )?;
        }
    }
    link_settings(link, spec.packet_bytes).map_err(|(key, error)| error.at(key))
}

fn flow(spec: &Spec, flow: &Flow) -> Result<()> {
    let path = &flow.path;
    within(
        "the number of links in `path`",
        path.len() as f64,
        1.0..=limits::PATH_LINKS as f64,
    )?;
    for (hop, link) in path.iter().enumerate() {
        if *link >= spec.links.len() || path[..hop].contains(link) {
            fail!(
                Invalid,
                "its path has link number {link}, which is missing or crossed twice"
            );
        }
    }
    within(
        "rtt",
        flow.rtt_s,
        0.0..=2.0 * limits::DELAY_S * limits::PATH_LINKS as f64,
    )?;
    within("start", flow.start_s, 0.0..=limits::DURATION_S)?;
    within("stop", flow.stop_s, 0.0..=limits::DURATION_S)?;
    within(
        "size",
        flow.size_bytes.unwrap_or(1) as f64,
        limits::SIZE_BYTES,
    )?;
    match flow.max_rate_bps {
        Some(bps) => within("max_rate", bps, limits::MIN_RATE_BPS..=limits::RATE_BPS)?,
        None if flow.cca == Cca::Udp => fail!(Invalid, "UDP has no rate"; "give it a `max_rate`"),
        None => {}
    }
    let links_rtt_s = path.iter().map(|&at| 2.0 * spec.links[at].delay_s.at(0.0));
    times(flow, links_rtt_s.sum(), spec.duration_s).map_err(|(key, error)| error.at(key))
}

/// A value that is not a number lies within no range.
fn within(key: &str, value: f64, range: RangeInclusive<f64>) -> Result<()> {
    if !range.contains(&value) {
        let (low, high) = range.into_inner();
        return Err(
            error!(Invalid, "{value} is out of range"; "the limits are {low} to {high}").at(key),
        );
    }
    Ok(())
}

fn distinct<T>(what: &str, names: impl Iterator<Item = T>) -> Result<()>
where
    T: Eq + std::hash::Hash + std::fmt::Display,
{
    let mut seen = HashSet::new();
    for name in names {
        if let Some(name) = seen.replace(name) {
            fail!(Invalid, "two {what} are called `{name}`"; "rename one");
        }
    }
    Ok(())
}
