//! From a scenario's text to an experiment.

use std::path::Path;

use super::{
    fields::{Field, Fields, SIZE, TIME},
    flow, keys,
    link::Drafts,
    syntax,
};
use crate::{
    Result,
    algorithm::Registry,
    error,
    experiment::{
        check,
        checked::Experiment,
        limits,
        spec::{FORMAT, Spec},
    },
    fail, text,
};

/// Reads scenario files whose flows may name the algorithms of a [`Registry`].
#[derive(Clone, Copy, Debug)]
pub struct Reader<'a> {
    registry: &'a Registry,
    needs_flows: bool,
    limit_bytes: u64,
}

impl Default for Reader<'_> {
    /// For the built-in algorithms.
    fn default() -> Self {
        Self::new(Registry::built_in())
    }
}

impl<'a> Reader<'a> {
    /// A reader of files that have at least one flow.
    pub fn new(registry: &'a Registry) -> Self {
        Self {
            registry,
            needs_flows: true,
            limit_bytes: limits::FILE_BYTES,
        }
    }

    /// For a caller that brings its own traffic: the file needs no flows.
    #[must_use]
    pub fn allowing_no_flows(self) -> Self {
        Self {
            needs_flows: false,
            ..self
        }
    }

    pub(crate) fn with_limit(self, limit_bytes: u64) -> Self {
        Self {
            limit_bytes,
            ..self
        }
    }

    /// Reads a file. A trace that it names is looked for beside it.
    pub fn load(self, path: &Path) -> Result<Experiment> {
        let source = text::read(path, self.limit_bytes)?;
        let folder = path.parent().unwrap_or(Path::new("."));
        let read = self.parse_at(&source, folder);
        read.map_err(|error| error.at(path.display()))
    }

    /// Reads a scenario's text. A trace that it names is looked for in `folder`.
    pub fn parse_at(self, source: &str, folder: &Path) -> Result<Experiment> {
        self.read_table(source, syntax::document(source)?.as_table(), folder)
    }

    /// Reads a table that [`syntax::document`] parsed from `source`, and that may have been edited.
    pub fn read_table(
        self,
        source: &str,
        table: &toml_edit::Table,
        folder: &Path,
    ) -> Result<Experiment> {
        let root = Field::root(source, table);
        check_format(root)?;
        let top = root.fields(&keys::TOP)?;
        let mut spec = settings(&top)?;

        let tables = |key| top.field(key).map(Field::one_or_more).unwrap_or_default();
        let links = Drafts::read(&tables("link"), folder)?;
        let algorithms = flow::Algorithms::read(self.registry, top.field("cca"), folder)?;
        spec.flows = flow::read(&tables("flow"), &algorithms, &links, spec.duration_s)?;
        if self.needs_flows && spec.flows.is_empty() {
            fail!(Invalid, "there is no flow"; "add [[flow]] with a line such as cca = \"bbr1\"");
        }
        spec.links = links.resolve(&spec)?;
        Experiment::new(spec)
    }
}

/// Shorthands for a [`Reader`] of the built-in algorithms.
impl Experiment {
    /// Reads a scenario file. A trace that it names is looked for beside it.
    pub fn load(path: &Path) -> Result<Self> {
        Reader::default().load(path)
    }

    /// As [`Self::load`], for a caller that brings its own traffic: the file needs no flows.
    pub fn load_network(path: &Path) -> Result<Self> {
        Reader::default().allowing_no_flows().load(path)
    }

    /// Reads a scenario's text. A trace that it names is looked for in the current folder.
    pub fn parse(source: &str) -> Result<Self> {
        Self::parse_at(source, Path::new("."))
    }

    /// Reads a scenario's text. A trace that it names is looked for in `folder`.
    pub fn parse_at(source: &str, folder: &Path) -> Result<Self> {
        Reader::default().parse_at(source, folder)
    }
}

/// Comes first, since a later format has keys that this build does not know.
fn check_format(root: Field) -> Result<()> {
    for field in root.entries()? {
        if text::fold(field.key) == "format" && field.whole(1..=u32::MAX.into())? > FORMAT.into() {
            return Err(
                field.error(error!(Invalid, "this cclab reads format {FORMAT}"; "upgrade it"))
            );
        }
    }
    Ok(())
}

fn settings(top: &Fields) -> Result<Spec> {
    let usual = Spec::new(Vec::new(), Vec::new());
    let duration_s = top.get(
        "duration",
        TIME,
        limits::MIN_DURATION_S..=limits::DURATION_S,
    )?;
    let duration_s = duration_s.unwrap_or(usual.duration_s);
    let warmup_s = top.get("warmup", TIME, 0.0..=limits::DURATION_S)?;
    let warmup_s = warmup_s.unwrap_or(usual.warmup_s);
    check::warmup(warmup_s, duration_s).map_err(|error| top.error("warmup", error))?;
    let ipv6 = top.switch("ipv6")?;
    let packet_bytes = top.get("packet_size", SIZE, check::packet_bytes(ipv6))?;
    let repeat = top.whole("repeat", 1..=limits::REPEAT)?;
    Ok(Spec {
        title: top.field("title").map(Field::name).transpose()?,
        duration_s,
        warmup_s,
        interval_s: top.get("interval", TIME, limits::MIN_INTERVAL_S..=duration_s)?,
        seed: top.whole("seed", 0..=u64::MAX)?.unwrap_or(usual.seed),
        repeat: repeat.map_or(usual.repeat, |runs| runs as u32),
        packet_bytes: packet_bytes.map_or(usual.packet_bytes, |bytes| bytes.round() as u32),
        ipv6,
        ..usual
    })
}
