//! Reads a scenario file.

mod fields;
mod flow;
mod link;
mod queue;
mod size;

use std::path::Path;

pub(crate) use fields::line_of;
use fields::{Field, Fields, SIZE, TIME};

use super::{FORMAT, Scenario, limits};
use crate::{BadInput, refuse, text};

const KEYS: [&str; 13] = [
    "duration",
    "warmup",
    "seed",
    "repeat",
    "title",
    "interval",
    "packet_size",
    "ipv6",
    "format",
    "link",
    "flow",
    "cca",
    "sweep",
];
/// iperf's own default.
const DEFAULT_DURATION_S: f64 = 10.0;

impl Scenario {
    /// Reads a scenario file. A trace that it names is looked for beside it.
    pub fn load(path: &Path) -> Result<Self, BadInput> {
        Self::load_with(path, limits::FILE_BYTES, true)
    }

    /// As [`Self::load`], for a caller that brings its own traffic: the file needs no flows.
    pub fn load_network(path: &Path) -> Result<Self, BadInput> {
        Self::load_with(path, limits::FILE_BYTES, false)
    }

    pub(crate) fn load_with(
        path: &Path,
        limit_bytes: u64,
        needs_flows: bool,
    ) -> Result<Self, BadInput> {
        let source = text::read(path, limit_bytes)?;
        let folder = path.parent().unwrap_or(Path::new("."));
        read(&source, folder, needs_flows).map_err(|error| error.at(path.display()))
    }

    /// Reads a scenario's text. A trace that it names is looked for in the current folder.
    pub fn parse(source: &str) -> Result<Self, BadInput> {
        Self::parse_at(source, Path::new("."))
    }

    /// Reads a scenario's text. A trace that it names is looked for in `folder`.
    pub fn parse_at(source: &str, folder: &Path) -> Result<Self, BadInput> {
        read(source, folder, true)
    }
}

/// Parses TOML, with the likely fix for a mistake of syntax.
pub(crate) fn document(source: &str) -> Result<toml_edit::Document<&str>, BadInput> {
    size::check(source)?;
    toml_edit::Document::parse(source).map_err(|error| {
        let number = line_of(source, error.span().map_or(0, |span| span.start));
        let line = source.lines().nth(number - 1).unwrap_or_default().trim();
        let cause = error.message().trim().replace('\n', "; ");
        let (key, value) = line.split_once('=').unwrap_or_default();
        let (key, value) = (
            key.trim(),
            value.split('#').next().unwrap_or_default().trim(),
        );
        let hint = if line.contains(['“', '”', '‘', '’', '„']) {
            "; use straight quotes (\")".to_owned()
        } else if line.contains('\u{a0}') {
            "; replace the no-break space with a plain one".to_owned()
        } else if cause.contains("duplicate") {
            "; remove one, or start a new [[link]] or [[flow]] before it".to_owned()
        } else if !value.is_empty() && !value.starts_with(['"', '\'', '[', '{']) {
            format!("; put the value in quotes: {key} = \"{value}\"")
        } else {
            String::new()
        };
        BadInput(format!("line {number}, `{line:.80}`: {cause}{hint}"))
    })
}

fn read(source: &str, folder: &Path, needs_flows: bool) -> Result<Scenario, BadInput> {
    read_table(source, document(source)?.as_table(), folder, needs_flows)
}

/// Reads a table that was parsed from `source`, and perhaps edited since.
pub(crate) fn from_table(
    source: &str,
    table: &toml_edit::Table,
    folder: &Path,
) -> Result<Scenario, BadInput> {
    read_table(source, table, folder, true)
}

fn read_table(
    source: &str,
    table: &toml_edit::Table,
    folder: &Path,
    needs_flows: bool,
) -> Result<Scenario, BadInput> {
    let root = Field::root(source, table);
    check_format(root)?;
    let top = root.fields(&KEYS)?;
    let mut scenario = settings(&top)?;

    let tables = |key| top.field(key).map(Field::one_or_more).unwrap_or_default();
    let links = link::Drafts::read(&tables("link"), folder)?;
    scenario.flows = flow::read(
        &tables("flow"),
        top.field("cca"),
        &links,
        scenario.duration_s,
    )?;
    if needs_flows && scenario.flows.is_empty() {
        refuse!("there is no flow; add [[flow]] with a line such as cca = \"bbr1\"");
    }
    scenario.links = links.resolve(&scenario)?;
    Ok(scenario)
}

/// Comes first, since a later format has keys that this build does not know.
fn check_format(root: Field) -> Result<(), BadInput> {
    for field in root.entries()? {
        if text::fold(field.key) == "format" && field.whole(1..=u32::MAX.into())? > FORMAT.into() {
            return Err(field.error(format!("this cclab reads format {FORMAT}; upgrade it")));
        }
    }
    Ok(())
}

fn settings(top: &Fields) -> Result<Scenario, BadInput> {
    let duration_s = top
        .get("duration", TIME, 1e-3..=limits::DURATION_S)?
        .unwrap_or(DEFAULT_DURATION_S);
    let warmup_s = top
        .get("warmup", TIME, 0.0..=limits::DURATION_S)?
        .unwrap_or(0.0);
    if warmup_s >= duration_s {
        let message = format!(
            "it leaves nothing to measure; make it shorter than the duration of {duration_s}s"
        );
        return Err(top.error("warmup", message));
    }
    let ipv6 = top.switch("ipv6")?;
    let smallest = if ipv6 {
        limits::MIN_IPV6_PACKET_BYTES
    } else {
        limits::MIN_PACKET_BYTES
    };
    let packet_bytes = top.get("packet_size", SIZE, smallest..=limits::PACKET_BYTES)?;
    Ok(Scenario {
        title: top.field("title").map(name).transpose()?,
        duration_s,
        warmup_s,
        interval_s: top.get("interval", TIME, 1e-4..=duration_s)?,
        seed: top.whole("seed", 0..=u64::MAX)?.unwrap_or(1),
        repeat: top.whole("repeat", 1..=limits::REPEAT)?.unwrap_or(1) as u32,
        packet_bytes: packet_bytes.map_or(1500, |bytes| bytes.round() as u32),
        ipv6,
        links: Vec::new(),
        flows: Vec::new(),
    })
}

fn name(field: Field) -> Result<String, BadInput> {
    let name = field.text()?.trim().to_owned();
    if name.is_empty()
        || name.chars().count() > limits::NAME_CHARS
        || name.contains(char::is_control)
    {
        return Err(field.error(format!(
            "use one line of 1 to {} characters",
            limits::NAME_CHARS
        )));
    }
    Ok(name)
}

/// Why `key` is not one of `known`, and what to do.
fn unknown_key(key: &str, known: &[&'static str]) -> String {
    let homes: [(&[&'static str], &str); 3] = [
        (&link::KEYS, "under [[link]]"),
        (&flow::KEYS, "under [[flow]]"),
        (&KEYS, "at the top of the file, before the first table"),
    ];
    match homes
        .iter()
        .find(|(keys, _)| fields::canonical(key, keys).is_some())
    {
        Some((_, home)) => format!("unknown key here; it belongs {home}"),
        None => format!("unknown key; {}", text::suggest(key, known.iter().copied())),
    }
}

/// The key of a scenario's top level, links or flows that `key` spells.
pub(crate) fn canonical_key(key: &str) -> Option<&'static str> {
    [&KEYS[..], &link::KEYS, &flow::KEYS]
        .iter()
        .find_map(|keys| fields::canonical(key, keys))
}

/// `link` or `flow`, if `key` is one of that table's.
pub(crate) fn table_of(key: &str) -> Option<&'static str> {
    let tables: [(&[&'static str], _); 2] = [(&link::KEYS, "link"), (&flow::KEYS, "flow")];
    tables
        .iter()
        .find_map(|(keys, table)| fields::canonical(key, keys).map(|_| *table))
}
