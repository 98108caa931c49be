//! Reads `[[flow]]` tables, and the `[cca.NAME]` variants that they may use.

use std::{collections::HashSet, path::Path};

use super::{
    fields::{Field, Fields, PACKETS, RATE, SIZE, TIME},
    keys,
    link::Drafts,
};
use crate::{
    Result,
    algorithm::{Algorithm, Registry},
    error,
    experiment::{
        check,
        flow::{Cca, Flow, Initial},
        limits,
    },
    text, units,
};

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

/// What a flow's `cca` may name: the file's variants, and the registry's algorithms.
pub(super) struct Algorithms<'a> {
    registry: &'a Registry,
    variants: Vec<(String, Algorithm)>,
}

impl<'a> Algorithms<'a> {
    pub(super) fn read(
        registry: &'a Registry,
        variants: Option<Field>,
        folder: &Path,
    ) -> Result<Self> {
        let mut algorithms = Self {
            registry,
            variants: Vec::new(),
        };
        if let Some(table) = variants {
            read_variants(table, &mut algorithms, folder)?;
        }
        Ok(algorithms)
    }
}

pub(super) fn read(
    tables: &[Field],
    algorithms: &Algorithms,
    links: &Drafts,
    duration_s: f64,
) -> Result<Vec<Flow>> {
    let (mut flows, mut names) = (Vec::new(), HashSet::new());
    for table in tables {
        let fields = table.fields(&keys::FLOW)?;
        for flow in group(&fields, flows.len(), algorithms, links, duration_s)? {
            if !names.insert(flow.name.clone()) {
                return Err(fields.error(
                    "name",
                    error!(Invalid, "two flows are called `{}`", flow.name; "rename one"),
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
    algorithms: &Algorithms,
    links: &Drafts,
    duration_s: f64,
) -> Result<Vec<Flow>> {
    let cca = cca(fields.required("cca", "bbr1")?, algorithms)?;
    let count = fields
        .whole("count", 1..=limits::FLOWS as u64)?
        .unwrap_or(1) as usize;
    if before + count > limits::FLOWS {
        return Err(fields.error(
            "count",
            error!(TooLarge, "too many flows"; "the limit is {} in all", limits::FLOWS),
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
    let sizes = spread("size", SIZE, limits::SIZE_BYTES)?;
    let max_rates_bps = spread("max_rate", RATE, limits::MIN_RATE_BPS..=limits::RATE_BPS)?;
    if cca == Cca::Udp {
        fields.required("max_rate", "10Mbit")?;
    }
    let name = fields.field("name").map(Field::name).transpose()?;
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
        check::times(&flow, links_rtt_s, duration_s)
            .map_err(|(key, error)| fields.error(key, error))?;
        Ok(flow)
    };
    (0..count).map(flow).collect()
}

fn path(fields: &Fields, links: &Drafts) -> Result<Vec<usize>> {
    let mut path = Vec::new();
    match fields.field("path") {
        None => path.extend(0..links.0.len()),
        Some(field) => {
            for hop in field.one_or_more().into_iter().take(limits::PATH_LINKS + 1) {
                let name = hop.text()?;
                let Some(link) = links.find(&name) else {
                    let hint = text::suggest(&name, links.0.iter().map(|link| link.name.as_str()));
                    return Err(hop.error(error!(Invalid, "no link is called `{name}`"; "{hint}")));
                };
                if path.contains(&link) {
                    return Err(hop.error(
                        error!(Invalid, "the path crosses `{name}` twice"; "name it once"),
                    ));
                }
                path.push(link);
            }
        }
    }
    if !(1..=limits::PATH_LINKS).contains(&path.len()) {
        return Err(fields.error(
            "path",
            error!(
                Invalid,
                "a `path` names from 1 to {} links",
                limits::PATH_LINKS
            ),
        ));
    }
    Ok(path)
}

fn cca(field: Field, algorithms: &Algorithms) -> Result<Cca> {
    let name = field.text()?;
    if let Some((prefix, kernel)) = name.split_once(':')
        && text::fold(prefix) == "kernel"
    {
        let kernel = kernel.trim().to_lowercase();
        let plain = kernel
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c));
        if !plain || !(1..=KERNEL_NAME_BYTES).contains(&kernel.len()) {
            return Err(field.error(error!(
                Invalid,
                "`{name}` names no kernel algorithm";
                "write it like \"kernel:cubic\""
            )));
        }
        return Ok(Cca::Kernel(kernel));
    }
    if text::fold(&name) == "udp" {
        return Ok(Cca::Udp);
    }
    let (name, algorithm) = ours(field, algorithms)?;
    Ok(Cca::Ours { name, algorithm })
}

/// A variant, or else an algorithm of the registry.
fn ours(field: Field, algorithms: &Algorithms) -> Result<(String, Algorithm)> {
    let name = field.text()?;
    let Algorithms { registry, variants } = algorithms;
    if let Some(variant) = variants
        .iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(name.trim()))
    {
        return Ok(variant.clone());
    }
    let algorithm = registry.algorithm(&name).map_err(|_| {
        let catalog = registry.iter().map(|known| -> &str { known.name() });
        let known = catalog.chain(variants.iter().map(|(name, _)| name.as_str()));
        let hint = text::suggest(&name, known.chain(["udp", "kernel:NAME"]));
        field.error(error!(Invalid, "unknown algorithm `{name}`"; "{hint}"))
    })?;
    Ok((algorithm.name().to_owned(), algorithm))
}

fn read_variants(table: Field, known: &mut Algorithms, folder: &Path) -> Result<()> {
    if !table.is_table() {
        return Err(table.error(
            error!(Invalid, "it belongs under [[flow]]"; "here only [cca.NAME] tables may stand"),
        ));
    }
    let entries = table.entries()?;
    if entries.len() > limits::VARIANTS {
        return Err(
            table.error(error!(TooLarge, "too many variants"; "the limit is {}", limits::VARIANTS))
        );
    }
    for variant in entries {
        let name = variant.key.trim();
        // Each of its flows has a copy.
        if name.chars().count() > limits::NAME_CHARS {
            let most = limits::NAME_CHARS;
            return Err(table.error(error!(
                Invalid,
                "a variant's name has at most {most} characters"
            )));
        }
        let taken = known.registry.algorithm(name).is_ok()
            || text::fold(name) == "udp"
            || known
                .variants
                .iter()
                .any(|(known, _)| known.eq_ignore_ascii_case(name));
        if taken || name.is_empty() || name.contains(|c: char| c == ':' || c.is_control()) {
            return Err(variant.error(error!(
                Invalid,
                "a variant needs a name of its own, without a colon, such as [cca.mine]"
            )));
        }
        let (base, settings): (Vec<_>, Vec<_>) = variant
            .entries()?
            .into_iter()
            .partition(|field| ["base", "crate"].contains(&text::fold(field.key).as_str()));
        let [base] = base[..] else {
            return Err(variant.error(error!(
                Invalid,
                "a variant needs one `base` or one `crate`";
                "write a line such as base = \"bbr1\" or crate = \"mine\""
            )));
        };
        let mut algorithm = if text::fold(base.key) == "base" {
            ours(base, known)?.1
        } else {
            base.check(
                known
                    .registry
                    .from_crate(name, &folder.join(&*base.text()?)),
            )?
        };
        for field in settings {
            field.check(algorithm.set_param(field.key, &field.text()?))?;
        }
        known.variants.push((name.to_owned(), algorithm));
    }
    Ok(())
}

fn initial(table: Field) -> Result<Initial> {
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
