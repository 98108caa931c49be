//! Reads `[[flow]]` tables, and the `[cca.NAME]` variants that they may use.

use std::collections::HashSet;

use super::{
    fields::{Field, Fields, PACKETS, RATE, SIZE, TIME},
    link::Drafts,
};
use crate::{
    BadInput,
    algorithm::Algorithm,
    scenario::{Cca, Flow, Initial, limits},
    text, units,
};

pub(super) const KEYS: [&str; 10] = [
    "cca", "count", "rtt", "start", "stop", "path", "max_rate", "size", "name", "initial",
];
const INITIAL_KEYS: [&str; 10] = [
    "window",
    "w_max",
    "since_loss",
    "bandwidth",
    "min_rtt",
    "inflight",
    "inflight_hi",
    "inflight_lo",
    "period_elapsed",
    "probe_rtt_in",
];
/// The kernel's `TCP_CA_NAME_MAX`, less the terminator.
const KERNEL_NAME_BYTES: usize = 15;

type Variants = Vec<(String, Algorithm)>;

pub(super) fn read(
    tables: &[Field],
    variants: Option<Field>,
    links: &Drafts,
    duration_s: f64,
) -> Result<Vec<Flow>, BadInput> {
    let variants = variants.map(read_variants).transpose()?.unwrap_or_default();
    let (mut flows, mut names) = (Vec::new(), HashSet::new());
    for table in tables {
        let fields = table.fields(&KEYS)?;
        for flow in group(&fields, flows.len(), &variants, links, duration_s)? {
            if !names.insert(flow.name.clone()) {
                return Err(fields.error(
                    "name",
                    format!("two flows are called `{}`; rename one", flow.name),
                ));
            }
            flows.push(flow);
        }
    }
    Ok(flows)
}

/// The flows of one table, which follow `before` others.
fn group(
    fields: &Fields,
    before: usize,
    variants: &Variants,
    links: &Drafts,
    duration_s: f64,
) -> Result<Vec<Flow>, BadInput> {
    let cca = cca(fields.required("cca", "bbr1")?, variants)?;
    let count = fields
        .whole("count", 1..=limits::FLOWS as u64)?
        .unwrap_or(1) as usize;
    if before + count > limits::FLOWS {
        return Err(fields.error(
            "count",
            format!("too many flows; the limit is {} in all", limits::FLOWS),
        ));
    }
    let path = path(fields, links)?;
    let links_rtt_s = units::tidy(
        path.iter()
            .map(|&at| 2.0 * links.0[at].delay_s.at(0.0))
            .sum(),
    );
    let spread = |key, kind, range| {
        fields
            .field(key)
            .map(|field| field.spread(count, kind, range))
            .transpose()
    };
    let rtts_s = spread("rtt", TIME, limits::MIN_RTT_S..=2.0 * limits::DELAY_S)?;
    let starts_s = spread("start", TIME, 0.0..=limits::DURATION_S)?;
    let stops_s = spread("stop", TIME, 0.0..=limits::DURATION_S)?;
    let sizes = spread("size", SIZE, 1.0..=1e15)?;
    let max_rates_bps = spread("max_rate", RATE, limits::MIN_RATE_BPS..=limits::RATE_BPS)?;
    if cca == Cca::Udp {
        fields.required("max_rate", "10Mbit")?;
    }
    let name = fields.field("name").map(super::name).transpose()?;
    let initial = fields
        .field("initial")
        .map(initial)
        .transpose()?
        .unwrap_or_default();

    let flow = |at: usize| {
        let nth = |values: &Option<Vec<f64>>| values.as_ref().map(|values| values[at]);
        let flow = Flow {
            name: match &name {
                Some(name) if count == 1 => name.clone(),
                Some(name) => format!("{name:.190}-{}", at + 1),
                None => format!("{:.190}-{}", cca.to_string(), before + at + 1),
            },
            cca: cca.clone(),
            path: path.clone(),
            rtt_s: nth(&rtts_s).unwrap_or(links_rtt_s),
            start_s: nth(&starts_s).unwrap_or(0.0),
            stop_s: nth(&stops_s).unwrap_or(duration_s),
            size_bytes: nth(&sizes).map(|bytes| bytes.round() as u64),
            max_rate_bps: nth(&max_rates_bps),
            initial: initial.clone(),
        };
        match misfit(&flow, links_rtt_s, duration_s) {
            Some((key, message)) => Err(fields.error(key, message)),
            None => Ok(flow),
        }
    };
    (0..count).map(flow).collect()
}

/// The key at fault, and why, where a flow's times contradict each other.
fn misfit(flow: &Flow, links_rtt_s: f64, duration_s: f64) -> Option<(&'static str, String)> {
    let show = units::show_time;
    Some(if flow.rtt_s < limits::MIN_RTT_S {
        (
            "rtt",
            "the path has no delay; give the link a `delay` or the flow an `rtt`".to_owned(),
        )
    } else if flow.rtt_s < links_rtt_s * (1.0 - 1e-9) {
        let (rtt, least) = (show(flow.rtt_s), show(links_rtt_s));
        (
            "rtt",
            format!(
                "{rtt} is less than the {least} that its links take there and back; raise it or lower `delay`"
            ),
        )
    } else if flow.start_s >= duration_s {
        (
            "start",
            format!(
                "the run is over at {}; start earlier or raise `duration`",
                show(duration_s)
            ),
        )
    } else if flow.stop_s > duration_s {
        (
            "stop",
            format!(
                "the run is over at {}; stop earlier or raise `duration`",
                show(duration_s)
            ),
        )
    } else if flow.stop_s <= flow.start_s {
        (
            "stop",
            format!("it must be later than the start at {}", show(flow.start_s)),
        )
    } else {
        return None;
    })
}

fn path(fields: &Fields, links: &Drafts) -> Result<Vec<usize>, BadInput> {
    let mut path = Vec::new();
    match fields.field("path") {
        None => path.extend(0..links.0.len()),
        Some(field) => {
            for hop in field.one_or_more().into_iter().take(limits::PATH_LINKS + 1) {
                let name = hop.text()?;
                let Some(link) = links.find(&name) else {
                    let hint = text::suggest(&name, links.0.iter().map(|link| link.name.as_str()));
                    return Err(hop.error(format!("no link is called `{name}`; {hint}")));
                };
                if path.contains(&link) {
                    return Err(hop.error(format!("the path crosses `{name}` twice; name it once")));
                }
                path.push(link);
            }
        }
    }
    if !(1..=limits::PATH_LINKS).contains(&path.len()) {
        return Err(fields.error(
            "path",
            format!("a `path` names from 1 to {} links", limits::PATH_LINKS),
        ));
    }
    Ok(path)
}

fn cca(field: Field, variants: &Variants) -> Result<Cca, BadInput> {
    let name = field.text()?;
    if let Some((prefix, kernel)) = name.split_once(':')
        && text::fold(prefix) == "kernel"
    {
        let kernel = kernel.trim().to_lowercase();
        let plain = kernel
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c));
        if !plain || !(1..=KERNEL_NAME_BYTES).contains(&kernel.len()) {
            return Err(field.error(format!(
                "`{name}` names no kernel algorithm; write it like \"kernel:cubic\""
            )));
        }
        return Ok(Cca::Kernel(kernel));
    }
    if text::fold(&name) == "udp" {
        return Ok(Cca::Udp);
    }
    let (name, algorithm) = ours(field, variants)?;
    Ok(Cca::Ours { name, algorithm })
}

/// A variant, or else an algorithm of the catalog.
fn ours(field: Field, variants: &Variants) -> Result<(String, Algorithm), BadInput> {
    let name = field.text()?;
    if let Some(variant) = variants
        .iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(name.trim()))
    {
        return Ok(variant.clone());
    }
    let algorithm = Algorithm::named(&name).map_err(|_| {
        let catalog = cc_common::catalog::ALL.iter().map(|info| info.name);
        let known = catalog.chain(variants.iter().map(|(name, _)| name.as_str()));
        let hint = text::suggest(&name, known.chain(["udp", "kernel:NAME"]));
        field.error(format!("unknown algorithm `{name}`; {hint}"))
    })?;
    Ok((algorithm.name().to_owned(), algorithm))
}

fn read_variants(table: Field) -> Result<Variants, BadInput> {
    if !table.is_table() {
        return Err(table.error("it belongs under [[flow]]; here only [cca.NAME] tables may stand"));
    }
    let mut variants = Variants::new();
    let entries = table.entries()?;
    if entries.len() > limits::VARIANTS {
        return Err(table.error(format!(
            "too many variants; the limit is {}",
            limits::VARIANTS
        )));
    }
    for variant in entries {
        let name = variant.key.trim();
        // Each of its flows has a copy.
        if name.chars().count() > limits::NAME_CHARS {
            let most = limits::NAME_CHARS;
            return Err(table.error(format!("a variant's name has at most {most} characters")));
        }
        let taken = Algorithm::named(name).is_ok()
            || text::fold(name) == "udp"
            || variants
                .iter()
                .any(|(known, _)| known.eq_ignore_ascii_case(name));
        if taken || name.is_empty() || name.contains(|c: char| c == ':' || c.is_control()) {
            return Err(variant
                .error("a variant needs a name of its own, without a colon, such as [cca.mine]"));
        }
        let (base, settings): (Vec<_>, Vec<_>) = variant
            .entries()?
            .into_iter()
            .partition(|field| text::fold(field.key) == "base");
        let [base] = base[..] else {
            return Err(
                variant.error("a variant needs one `base`; add a line such as base = \"bbr1\"")
            );
        };
        let (_, mut algorithm) = ours(base, &variants)?;
        for field in settings {
            field.check(algorithm.set(field.key, &field.text()?))?;
        }
        variants.push((name.to_owned(), algorithm));
    }
    Ok(variants)
}

fn initial(table: Field) -> Result<Initial, BadInput> {
    let fields = table.fields(&INITIAL_KEYS)?;
    let packets = |key| fields.get(key, PACKETS, 0.0..=limits::BUFFER_PKT);
    let time = |key| fields.get(key, TIME, 0.0..=limits::DURATION_S);
    Ok(Initial {
        window_pkt: packets("window")?,
        w_max_pkt: packets("w_max")?,
        since_loss_s: time("since_loss")?,
        bandwidth_bps: fields.get("bandwidth", RATE, 1.0..=limits::RATE_BPS)?,
        min_rtt_s: fields.get("min_rtt", TIME, limits::MIN_RTT_S..=2.0 * limits::DELAY_S)?,
        inflight_pkt: packets("inflight")?,
        inflight_hi_pkt: packets("inflight_hi")?,
        inflight_lo_pkt: packets("inflight_lo")?,
        period_elapsed_s: time("period_elapsed")?,
        probe_rtt_in_s: time("probe_rtt_in")?,
    })
}
