//! What to load: from the command line, or from the file that the boot unit applies.

use std::path::Path;

use cc_common::catalog::Conduct;
use cc_core::{Error, algorithm::Algorithm, error, fail, text};
use toml_edit::{Document, Item, TableLike, Value};

/// The version of the file's format that this build reads.
const FORMAT: i64 = 1;
const KEYS: [&str; 5] = ["format", "load", "default", "allow_harmful", "params"];
/// A file that set every parameter of every algorithm would take a hundredth of this.
const LIMIT_BYTES: u64 = 1_000_000;

#[derive(Debug, Default, PartialEq)]
pub struct Config {
    /// No two have the same name.
    pub algorithms: Vec<Algorithm>,
    /// An index into `algorithms`.
    pub default: Option<usize>,
}

impl Config {
    /// `settings` are `KEY=VALUE` for every algorithm, or `NAME.KEY=VALUE` for one.
    pub fn of_arguments(names: &[String], settings: &[String]) -> Result<Self, Error> {
        let mut config = Self::default();
        for name in names {
            config.add(name)?;
        }
        for setting in settings {
            config
                .set(setting)
                .map_err(|error| error.at(format!("--set {setting}")))?;
        }
        Ok(config)
    }

    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::parse(&text::read(path, LIMIT_BYTES)?).map_err(|error| error.at(path.display()))
    }

    /// Makes the algorithm at `index` the default. `way_out` is how the user can insist.
    pub fn choose(&mut self, index: usize, insists: bool, way_out: &str) -> Result<(), Error> {
        let info = self.algorithms[index].info();
        let danger = match info.conduct {
            Conduct::Fair => None,
            Conduct::Harmful => Some("takes bandwidth from other traffic"),
            Conduct::FixedRate => Some("sends at whatever rate it is assigned"),
        };
        if let Some(danger) = danger.filter(|_| !insists) {
            fail!(
                Invalid,
                "{} {danger}, and as the default any program could use it", info.name;
                "if you mean that, {way_out}"
            );
        }
        self.default = Some(index);
        Ok(())
    }

    fn add(&mut self, name: &str) -> Result<usize, Error> {
        if name.to_lowercase().starts_with("kernel:") {
            fail!(
                Invalid,
                "`{name}` is the kernel's own, so cclab neither loads nor unloads it"
            );
        }
        self.find(name).or_else(|_| {
            self.algorithms.push(Algorithm::built_in(name)?);
            Ok(self.algorithms.len() - 1)
        })
    }

    fn find(&self, name: &str) -> Result<usize, Error> {
        let name = Algorithm::built_in(name)?.name();
        let index = self.algorithms.iter().position(|each| each.name() == name);
        index.ok_or_else(|| error!(Invalid, "`{name}` is not among those to load"; "add it"))
    }

    fn set(&mut self, setting: &str) -> Result<(), Error> {
        let Some((key, value)) = setting.split_once('=') else {
            fail!(Invalid, "write it as KEY=VALUE"; "`cclab algorithms NAME` lists the keys");
        };
        if let Some((name, key)) = key.split_once('.') {
            let index = self.find(name)?;
            return self.algorithms[index].set_param(key, value);
        }
        let hint = match self.algorithms.len() {
            1 => "",
            _ => " (NAME.KEY=VALUE sets a parameter of one algorithm)",
        };
        let set = self
            .algorithms
            .iter_mut()
            .try_for_each(|each| each.set_param(key, value));
        set.map_err(|error| error!(Invalid, "{error}{hint}"))
    }

    fn parse(source: &str) -> Result<Self, Error> {
        let place = |span: Option<std::ops::Range<usize>>| {
            let before = source
                .get(..span.map_or(0, |span| span.start))
                .unwrap_or_default();
            format!("line {}", before.matches('\n').count() + 1)
        };
        let document = Document::parse(source)
            .map_err(|error| Error::invalid(error.message().trim()).at(place(error.span())))?;
        let at = |table: &dyn TableLike, key: &str, error: Error| {
            let span = table.key(key).and_then(toml_edit::Key::span);
            error.at(format!("{}, `{key}`", place(span)))
        };
        let root = document.as_table();
        // In the order of `KEYS`, whatever the file's: each may need those before it.
        let rank = |key: &str| {
            KEYS.iter()
                .position(|known| text::fold(known) == text::fold(key))
        };
        let mut entries: Vec<_> = root
            .iter()
            .map(|(key, item)| (rank(key), key, item))
            .collect();
        entries.sort_by_key(|entry| entry.0.unwrap_or(KEYS.len()));
        if let Some(pair) = entries
            .windows(2)
            .find(|two| two[0].0.is_some() && two[0].0 == two[1].0)
        {
            return Err(at(
                root,
                pair[1].1,
                error!(Invalid, "this key is given twice"; "remove one"),
            ));
        }

        let (mut config, mut default, mut insists) = (Self::default(), None, false);
        for (rank, key, item) in entries {
            let here = |error| at(root, key, error);
            match rank.map(|rank| KEYS[rank]) {
                Some("format") => check_format(item).map_err(here)?,
                Some("load") => config.add_all(item).map_err(here)?,
                Some("default") => {
                    let index = string(item.as_value()).and_then(|name| config.add(name));
                    default = Some((key, index.map_err(here)?));
                }
                Some("allow_harmful") => {
                    let not_switch =
                        || here(error!(Invalid, "write true or false, without quotes"));
                    insists = item.as_bool().ok_or_else(not_switch)?;
                }
                Some(_) => {
                    let all = table(item).map_err(here)?;
                    for (name, item) in all.iter() {
                        let here = |error| at(all, name, error);
                        let index = config.find(name).map_err(here)?;
                        let params = table(item).map_err(here)?;
                        for (key, item) in params.iter() {
                            let set = scalar(item)
                                .and_then(|v| config.algorithms[index].set_param(key, &v));
                            set.map_err(|error| at(params, key, error))?;
                        }
                    }
                }
                None => {
                    return Err(here(
                        error!(Invalid, "unknown key"; "{}", text::suggest(key, KEYS)),
                    ));
                }
            }
        }
        if let Some((key, index)) = default {
            let chosen = config.choose(index, insists, "add `allow_harmful = true`");
            chosen.map_err(|error| at(root, key, error))?;
        }
        Ok(config)
    }

    fn add_all(&mut self, names: &Item) -> Result<(), Error> {
        let mut add = |name| self.add(string(name)?).map(drop);
        match names.as_array() {
            Some(names) => names.iter().try_for_each(|name| add(Some(name))),
            None => add(names.as_value()),
        }
    }
}

fn check_format(item: &Item) -> Result<(), Error> {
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

fn string(value: Option<&Value>) -> Result<&str, Error> {
    let name = value.and_then(Value::as_str);
    name.ok_or_else(|| error!(Invalid, "expected a name in quotes, such as \"bbr2\""))
}

fn table(item: &Item) -> Result<&dyn TableLike, Error> {
    let table = item.as_table_like();
    table.ok_or_else(|| error!(Invalid, "expected a table, such as [params.bbr2]"))
}

fn scalar(item: &Item) -> Result<String, Error> {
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

    const SHIPPED: &str = include_str!("../../../../../packaging/config.toml");

    fn arguments(names: &str, settings: &str) -> Result<Config, Error> {
        let words = |text: &str| {
            text.split_whitespace()
                .map(str::to_owned)
                .collect::<Vec<_>>()
        };
        Config::of_arguments(&words(names), &words(settings))
    }

    #[test]
    fn the_shipped_file_does_nothing_and_its_examples_are_valid() {
        assert_eq!(Config::parse(SHIPPED), Ok(Config::default()));
        let uncommented = SHIPPED.replace("\nload = []", "").replace("\n#:", "\n");
        let config = Config::parse(&uncommented).unwrap();
        assert!(
            config.default.is_some() && config.algorithms.iter().any(|a| !a.settings().is_empty())
        );
    }

    #[test]
    fn format_1_reads_like_the_same_arguments() {
        let file = "Default = 'BBRv1'\nformat = 1\nload = ['reno', 'rs_bbr1']\n\
                    [params.bbr1]\ncwnd_gain = 2.5";
        let mut expected = arguments("reno bbr1", "bbr1.cwnd_gain=2.5").unwrap();
        expected.default = Some(1);
        assert_eq!(Config::parse(file), Ok(expected));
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
            let error = Config::parse(file).unwrap_err().to_string();
            assert!(error.contains(expected), "{error}");
        }
        assert!(Config::parse("default = 'tsunami'\nallow_harmful = true").is_ok());
    }

    #[test]
    fn a_setting_must_fit_every_algorithm_that_it_reaches() {
        let error = arguments("bbr1 reno", "cwnd_gain=2")
            .unwrap_err()
            .to_string();
        assert!(error.contains("NAME.KEY=VALUE"), "{error}");
        assert!(
            arguments("bbr1", "cwnd_gain")
                .unwrap_err()
                .to_string()
                .contains("KEY=VALUE")
        );
    }
}
