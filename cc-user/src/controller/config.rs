//! What to load for the whole host: put together by calls, or read from a configuration file.
//!
//! ```no_run
//! use cclab::{algorithm::Registry, controller::{Kernel, config::Config}};
//!
//! let config = Config::parse("default = 'bbr3'", Registry::built_in())?;
//! println!("{:?}", config.load(&Kernel::open()?)?);
//! # Ok::<(), cclab::Error>(())
//! ```

use std::{ops::Range, path::Path};

use cc_common::catalog::Conduct;
use cc_core::{
    Error, Remedy, Result,
    algorithm::{Algorithm, Registry},
    error,
    experiment::syntax::line_of,
    fail, text,
};
use toml_edit::{Document, Item, TableLike, Value};

use super::{
    host::{Changes, public_name},
    kernel::Kernel,
    manifest::PREFIX,
    netns::{self, Netns},
};

/// The version of the file's format that this build reads.
const FORMAT: i64 = 1;
const KEYS: [&str; 6] = [
    "format",
    "cca",
    "load",
    "default",
    "allow_harmful",
    "params",
];
/// A file that set every parameter of every algorithm would take a hundredth of this.
const LIMIT_BYTES: u64 = 1_000_000;

/// Algorithms with their parameters, and which of them is to be the default.
#[derive(Clone, Debug)]
pub struct Config {
    registry: Registry,
    /// No two have the same name.
    algorithms: Vec<Algorithm>,
    /// An index into `algorithms`.
    default: Option<usize>,
}

impl Config {
    /// Nothing to load yet. Names will be looked up in `registry`.
    pub fn new(registry: &Registry) -> Self {
        Self {
            registry: registry.clone(),
            algorithms: Vec::new(),
            default: None,
        }
    }

    /// Reads a configuration file.
    pub fn read(path: &Path, registry: &Registry) -> Result<Self> {
        let source = text::read(path, LIMIT_BYTES)?;
        let folder = path.parent().unwrap_or(Path::new("."));
        Self::parse_at(&source, folder, registry).map_err(|error| error.at(path.display()))
    }

    /// Reads the text of a configuration file. A crate that it names is looked for in the current
    /// folder.
    pub fn parse(source: &str, registry: &Registry) -> Result<Self> {
        Self::parse_at(source, Path::new("."), registry)
    }

    fn parse_at(source: &str, folder: &Path, registry: &Registry) -> Result<Self> {
        let file = Source(source);
        let document = Document::parse(source)
            .map_err(|error| Error::invalid(error.message().trim()).at(file.line(error.span())))?;
        let root = document.as_table();
        let (mut config, mut default, mut allows_harmful) = (Self::new(registry), None, false);
        for (known, key, item) in file.entries(root)? {
            let here = |error| file.at(root, key, error);
            match known {
                Some("format") => check_format(item).map_err(here)?,
                Some("cca") => config.add_crates(table(item).map_err(here)?, folder, file)?,
                Some("load") => config.add_all(item).map_err(here)?,
                Some("default") => {
                    let index = string(item.as_value()).and_then(|name| config.index_or_add(name));
                    default = Some((key, index.map_err(here)?));
                }
                Some("allow_harmful") => {
                    let not_switch = error!(Invalid, "write true or false, without quotes");
                    allows_harmful = item.as_bool().ok_or_else(|| here(not_switch))?;
                }
                Some(_) => config.set_all(table(item).map_err(here)?, file)?,
                None => {
                    let hint = text::suggest(key, KEYS);
                    return Err(here(error!(Invalid, "unknown key"; "{hint}")));
                }
            }
        }
        if let Some((key, index)) = default {
            config.choose(index, allows_harmful).map_err(|error| {
                let error = error.with_hint("if you mean that, add `allow_harmful = true`");
                file.at(root, key, error)
            })?;
        }
        Ok(config)
    }

    /// Adds the algorithm called `name`, unless it is there already.
    pub fn add(&mut self, name: &str) -> Result<()> {
        self.index_or_add(name).map(drop)
    }

    /// Adds the algorithm of the crate or the artifact at `path`, as [`Registry::from_crate`] gives
    /// it, and returns its name. If `name` is given, that is what the algorithm must be called.
    pub fn add_crate(&mut self, path: &Path, name: Option<&str>) -> Result<&'static str> {
        let algorithm = self.registry.from_crate(name.unwrap_or("crate"), path)?;
        let its = algorithm.name();
        if name.is_some_and(|name| name != its) {
            fail!(Invalid, "the algorithm there is called `{its}`"; "write [cca.{its}]");
        }
        self.registry.register(algorithm)?;
        self.add(its).map(|()| its)
    }

    /// Sets a parameter of one that was added, as [`Algorithm::set_param`] does.
    pub fn set_param(&mut self, name: &str, key: &str, value: &str) -> Result<()> {
        let index = self.index(name)?;
        self.algorithms[index].set_param(key, value)
    }

    /// Adds an algorithm as the default. Any program may select a default, so one that harms other
    /// traffic or sends at a fixed rate takes `allow_harmful`.
    pub fn set_default(&mut self, name: &str, allow_harmful: bool) -> Result<()> {
        let index = self.index_or_add(name)?;
        self.choose(index, allow_harmful).map_err(|error| {
            let error = error.with_hint("if you mean that, allow it");
            error.with_remedy(Remedy::option("allow_harmful"))
        })
    }

    /// In the order in which they were added.
    pub fn algorithms(&self) -> &[Algorithm] {
        &self.algorithms
    }

    /// The one that is to be the default of the caller's network namespace.
    pub fn default_algorithm(&self) -> Option<&Algorithm> {
        self.algorithms.get(self.default?)
    }

    /// Loads all of them or none, as [`Kernel::load`] does.
    pub fn load(&self, kernel: &Kernel) -> Result<Changes> {
        Ok(kernel.load(&self.algorithms, self.default)?)
    }

    /// Unloads all of them or none, as [`Kernel::unload`] does.
    pub fn unload(&self, kernel: &Kernel) -> Result<Changes> {
        let names = self.algorithms.iter().map(|each| public_name(each.name()));
        Ok(kernel.unload(&Vec::from_iter(names))?)
    }

    fn choose(&mut self, index: usize, allow_harmful: bool) -> Result<()> {
        let info = self.algorithms[index].info();
        let danger = match info.conduct {
            Conduct::Fair => None,
            Conduct::Harmful => Some("takes bandwidth from other traffic"),
            Conduct::FixedRate => Some("sends at whatever rate it is assigned"),
        };
        if let Some(danger) = danger.filter(|_| !allow_harmful) {
            let name = info.name;
            fail!(
                Invalid,
                "{name} {danger}, and as the default any program could use it"
            );
        }
        self.default = Some(index);
        Ok(())
    }

    fn index_or_add(&mut self, name: &str) -> Result<usize> {
        if name.to_lowercase().starts_with("kernel:") {
            fail!(
                Invalid,
                "`{name}` is the kernel's own, so cclab neither loads nor unloads it"
            );
        }
        self.index(name).or_else(|_| {
            self.algorithms.push(self.registry.algorithm(name)?);
            Ok(self.algorithms.len() - 1)
        })
    }

    fn index(&self, name: &str) -> Result<usize> {
        let name = self.registry.algorithm(name)?.name();
        let index = self.algorithms.iter().position(|each| each.name() == name);
        index.ok_or_else(|| error!(Invalid, "`{name}` is not among those to load"; "add it"))
    }

    fn add_all(&mut self, names: &Item) -> Result<()> {
        let mut add = |name| self.add(string(name)?);
        match names.as_array() {
            Some(names) => names.iter().try_for_each(|name| add(Some(name))),
            None => add(names.as_value()),
        }
    }

    /// `all` has a table for each crate, with its path and its parameters.
    fn add_crates(&mut self, all: &dyn TableLike, folder: &Path, file: Source) -> Result<()> {
        for (name, item) in all.iter() {
            let entries = table(item).map_err(|error| file.at(all, name, error))?;
            let is_path = |key: &str| text::fold(key) == "crate";
            let Some((key, path)) = entries.iter().find(|(key, _)| is_path(key)) else {
                let error = error!(
                    Invalid,
                    "it names no crate";
                    "add a line such as crate = \"{name}.cclab\""
                );
                return Err(file.at(all, name, error));
            };
            let added =
                string(path.as_value()).and_then(|it| self.add_crate(&folder.join(it), Some(name)));
            added.map_err(|error| file.at(entries, key, error))?;
            for (key, item) in entries.iter().filter(|(key, _)| !is_path(key)) {
                let set = scalar(item).and_then(|it| self.set_param(name, key, &it));
                set.map_err(|error| file.at(entries, key, error))?;
            }
        }
        Ok(())
    }

    /// `all` has a table of parameters for each algorithm.
    fn set_all(&mut self, all: &dyn TableLike, file: Source) -> Result<()> {
        for (name, item) in all.iter() {
            let here = |error| file.at(all, name, error);
            let index = self.index(name).map_err(here)?;
            let params = table(item).map_err(here)?;
            for (key, item) in params.iter() {
                let set = scalar(item).and_then(|it| self.algorithms[index].set_param(key, &it));
                set.map_err(|error| file.at(params, key, error))?;
            }
        }
        Ok(())
    }
}

/// The kernel's name for the algorithm called `name`, for [`Kernel::unload`]. One that `registry`
/// lacks is known by being loaded, or the default still, so unloading needs none of its files.
pub fn name_to_unload(name: &str, registry: &Registry) -> Result<String> {
    let mut config = Config::new(registry);
    let unknown = match config.index_or_add(name) {
        Ok(index) => return Ok(public_name(config.algorithms[index].name())),
        Err(error) => error,
    };
    let mut known = netns::available()?;
    known.push(Netns::current()?.default_algorithm()?);
    let name = name.to_lowercase();
    let is_it = |it: &String| *it == public_name(&name) || *it == name && it.starts_with(PREFIX);
    known.into_iter().find(is_it).ok_or(unknown)
}

/// The text of a file, which gives errors their places.
#[derive(Clone, Copy)]
struct Source<'a>(&'a str);

/// Which of [`KEYS`] it is, how the file spells it, and its value.
type Entry<'a> = (Option<&'static str>, &'a str, &'a Item);

impl Source<'_> {
    fn line(self, span: Option<Range<usize>>) -> String {
        format!("line {}", line_of(self.0, span.map_or(0, |it| it.start)))
    }

    fn at(self, table: &dyn TableLike, key: &str, error: Error) -> Error {
        let span = table.key(key).and_then(toml_edit::Key::span);
        error.at(format_args!("{}, `{key}`", self.line(span)))
    }

    /// In the order of [`KEYS`], whatever the file's: each may need those before it.
    fn entries(self, root: &dyn TableLike) -> Result<Vec<Entry<'_>>> {
        let known = |key| {
            KEYS.into_iter()
                .find(|it| text::fold(it) == text::fold(key))
        };
        let mut entries = Vec::from_iter(root.iter().map(|(key, item)| (known(key), key, item)));
        let rank = |known| KEYS.into_iter().position(|it| Some(it) == known);
        entries.sort_by_key(|entry| rank(entry.0).unwrap_or(KEYS.len()));
        let is_twice = |two: &&[Entry]| two[0].0.is_some() && two[0].0 == two[1].0;
        if let Some(two) = entries.windows(2).find(is_twice) {
            let error = error!(Invalid, "this key is given twice"; "remove one");
            return Err(self.at(root, two[1].1, error));
        }
        Ok(entries)
    }
}

fn check_format(item: &Item) -> Result<()> {
    match item.as_integer() {
        Some(FORMAT) => Ok(()),
        Some(later @ FORMAT..) => {
            fail!(
                Invalid,
                "the file has format {later}, and this cclab reads {FORMAT}";
                "upgrade it"
            )
        }
        _ => fail!(Invalid, "write `format = {FORMAT}`"),
    }
}

fn string(value: Option<&Value>) -> Result<&str> {
    let name = value.and_then(Value::as_str);
    name.ok_or_else(|| error!(Invalid, "expected a name in quotes, such as \"bbr2\""))
}

fn table(item: &Item) -> Result<&dyn TableLike> {
    let table = item.as_table_like();
    table.ok_or_else(|| error!(Invalid, "expected a table, such as [params.bbr2]"))
}

fn scalar(item: &Item) -> Result<String> {
    match item.as_value() {
        Some(Value::String(text)) => Ok(text.value().clone()),
        Some(Value::Integer(number)) => Ok(number.value().to_string()),
        Some(Value::Float(number)) => Ok(number.value().to_string()),
        Some(Value::Boolean(switch)) => Ok(switch.value().to_string()),
        _ => fail!(Invalid, "expected one value, such as 1.25 or \"200ms\""),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SHIPPED: &str = include_str!("../../../packaging/config.toml");

    fn parse(source: &str) -> Result<Config> {
        Config::parse(source, Registry::built_in())
    }

    #[test]
    fn the_shipped_file_does_nothing_and_its_examples_are_valid() {
        assert_eq!(parse(SHIPPED).unwrap().algorithms(), []);
        let uncommented = SHIPPED.replace("\nload = []", "").replace("\n#:", "\n");
        let config = parse(&uncommented).unwrap();
        assert!(config.default.is_some());
        assert!(config.algorithms.iter().any(|it| !it.settings().is_empty()));
    }

    #[test]
    fn format_1_reads_like_the_same_calls() {
        let file = "Default = 'BBRv1'\nformat = 1\nload = ['reno', 'rs_bbr1']\n\
                    [params.bbr1]\ncwnd_gain = 2.5";
        let mut expected = Config::new(Registry::built_in());
        expected.add("reno").unwrap();
        expected.set_default("bbr1", false).unwrap();
        expected.set_param("bbr1", "cwnd_gain", "2.5").unwrap();
        let read = parse(file).unwrap();
        assert_eq!(read.algorithms(), expected.algorithms());
        assert_eq!(read.default_algorithm(), Some(&expected.algorithms()[1]));
    }

    #[test]
    fn a_crate_that_is_gone_is_still_named_for_unloading() {
        let config = parse("default = 'mine'\n[cca.mine]\ncrate = 'gone'\ngain = 2").unwrap();
        assert_eq!(config.default_algorithm().unwrap().name(), "mine");
        assert_eq!(config.algorithms().len(), 1);
    }

    #[test]
    fn a_mistake_names_its_line_and_the_way_out() {
        for (file, expected) in [
            (
                "format = 1\nlaod = []",
                "line 2, `laod`: unknown key; did you mean `load`?",
            ),
            (
                "format = 2\nnew = 1",
                "line 1, `format`: the file has format 2",
            ),
            ("\nload = [bbr1]", "line 2: "),
            (
                "load = []\nLoad = []",
                "line 2, `Load`: this key is given twice",
            ),
            ("load = ['rneo']", "did you mean `reno`?"),
            (
                "[params.reno]",
                "line 1, `reno`: `reno` is not among those to load",
            ),
            (
                "load = 'bbr1'\n[params.bbr1]\ncwnd_gain = 999",
                "line 3, `cwnd_gain`: ",
            ),
            ("default = 'tsunami'", "add `allow_harmful = true`"),
        ] {
            let error = parse(file).unwrap_err().to_string();
            assert!(error.contains(expected), "{error}");
        }
        assert!(parse("default = 'tsunami'\nallow_harmful = true").is_ok());
    }
}
