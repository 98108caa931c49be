//! Reads the `[sweep]` table.

use std::{collections::HashSet, path::Path};

use cc_core::{
    Error, Result,
    algorithm::Registry,
    experiment::{limits, syntax::document},
    fail, text,
};
use toml_edit::{Item, Key, TableLike, Value};

use super::{
    Axis, Change, MAX_RUNS, Sweep,
    mix::Mix,
    range,
    setting::{self, Setting, is},
};

/// A key of `[sweep]` or of a case, with the dotted keys before it.
struct Entry<'a> {
    path: Vec<Key>,
    item: &'a Item,
    offset: usize,
    line: usize,
}

impl Entry<'_> {
    fn is_one_of(&self, words: &[&str]) -> bool {
        matches!(&self.path[..], [key] if words.iter().any(|word| is(key, word)))
    }

    fn error(&self, message: impl std::fmt::Display) -> Error {
        let path: Vec<&str> = self.path.iter().map(Key::get).collect();
        Error::invalid(message).at(format_args!("line {}, key `{}`", self.line, path.join(".")))
    }

    fn value(&self) -> Result<Value> {
        let value = self.item.clone().into_value();
        value.map_err(|_| self.error("it has no value"))
    }

    /// Each of its values has a copy of the key.
    fn check_key(&self) -> Result<()> {
        let is_long = |key: &Key| key.chars().count() > limits::NAME_CHARS;
        if self.path.len() > MAX_KEY_PARTS || self.path.iter().any(is_long) {
            fail!(
                Invalid,
                "line {}: no key of a scenario is this long", self.line;
                "write one such as link.rate"
            );
        }
        Ok(())
    }

    /// Adds to `change` what this key does when it has `value`.
    fn add(&self, value: Value, change: &mut Change) -> Result<()> {
        self.check_key()?;
        if self.is_one_of(&MIX) {
            change.mix = Some(Mix::parse(&mix_label(&value), self.line)?);
        } else {
            change
                .settings
                .push(Setting::new(self.path.clone(), value, self.line));
        }
        Ok(())
    }
}

/// Twice as many as `flow.NAME.initial.window` has.
const MAX_KEY_PARTS: usize = 8;
const CASE: [&str; 2] = ["case", "cases"];
const MIX: [&str; 2] = ["mix", "mixes"];

/// Turns offsets into line numbers. Counting from the start each time would be quadratic in the
/// number of cases.
struct Lines(Vec<usize>);

impl Lines {
    fn of(source: &str) -> Self {
        Self(
            source
                .match_indices('\n')
                .map(|(offset, _)| offset)
                .collect(),
        )
    }

    fn number(&self, key: &Key) -> usize {
        1 + self
            .0
            .partition_point(|&end| key.span().is_some_and(|span| end < span.start))
    }

    /// The keys of `table` in the file's order, looking within those for which `open` holds.
    fn entries<'a>(&self, table: &'a dyn TableLike, open: fn(&Entry) -> bool) -> Vec<Entry<'a>> {
        let mut found = Vec::new();
        let mut pending = vec![(Vec::new(), table)];
        while let Some((above, table)) = pending.pop() {
            for (key, item) in table.iter().filter_map(|(key, _)| table.get_key_value(key)) {
                let mut path: Vec<Key> = above.clone();
                if key.contains('.') {
                    path.extend(key.split('.').take(MAX_KEY_PARTS + 1).map(Key::new));
                } else {
                    path.push(key.clone());
                }
                let offset = key.span().map_or(0, |span| span.start);
                let line = self.number(key);
                let entry = Entry {
                    path,
                    item,
                    offset,
                    line,
                };
                match item.as_table_like() {
                    Some(inner) if open(&entry) => pending.push((entry.path, inner)),
                    _ => found.push(entry),
                }
            }
        }
        found.sort_by_key(|entry| entry.offset);
        found
    }
}

pub(super) fn read(source: &str, folder: &Path, registry: &Registry) -> Result<Sweep> {
    let mut base = document(source)?.into_table();
    let lines = Lines::of(source);
    let mut entries = Vec::new();
    let table = base.remove_entry(&setting::spelling(&base, "sweep"));
    if let Some((key, item)) = &table {
        let Some(table) = item.as_table_like() else {
            let line = lines.number(key);
            fail!(Invalid, "line {line}, key `sweep`: expected one table"; "start it with [sweep]");
        };
        let open = |entry: &Entry| {
            !entry.is_one_of(&CASE) && !entry.item.as_table_like().is_some_and(range::is_range)
        };
        entries = lines.entries(table, open);
    }
    // The cases come first, since other keys may reach into tables that a case brings.
    entries.sort_by_key(|entry| !entry.is_one_of(&CASE));

    let (mut axes, mut changes) = (Vec::new(), Vec::new());
    let mut taken = HashSet::new();
    for entry in &entries {
        if entry.is_one_of(&["repeat"]) {
            Setting::new(entry.path.clone(), entry.value()?, entry.line).apply(&mut base)?;
            continue;
        }
        let (axis, its_changes) = if entry.is_one_of(&CASE) {
            cases(entry, &lines)?
        } else {
            values(entry)?
        };
        check(entry, &axis)?;
        let keys: HashSet<String> = its_changes.iter().flat_map(keys).collect();
        if let Some(key) = keys.intersection(&taken).next() {
            return Err(entry.error(format!("a case or another line sets `{key}` too; keep one")));
        }
        taken.extend(keys);
        axes.push(axis);
        changes.push(its_changes);
        // After each axis, since a line can stand for 100,000 values.
        if super::axis::cells(&axes) > MAX_RUNS {
            fail!(
                TooLarge,
                "[sweep] has more than the limit of {MAX_RUNS} runs";
                "split it, or use fewer values"
            );
        }
    }
    Ok(Sweep {
        source: source.to_owned(),
        folder: folder.to_owned(),
        registry: registry.clone(),
        base,
        axes,
        changes,
    })
}

fn keys(change: &Change) -> impl Iterator<Item = String> {
    let mix = change
        .mix
        .iter()
        .flat_map(|_| ["mix", "flow.cca"].map(str::to_owned));
    change.settings.iter().map(Setting::name).chain(mix)
}

fn check(entry: &Entry, axis: &Axis) -> Result<()> {
    if axis.labels.is_empty() {
        return Err(entry.error("the list is empty; add a value, or remove the key"));
    }
    let mut seen = HashSet::new();
    match axis.labels.iter().find(|label| !seen.insert(*label)) {
        Some(label) => Err(entry.error(format!(
            "`{label}` stands twice; to run it more than once, set `repeat`"
        ))),
        None => Ok(()),
    }
}

fn values(entry: &Entry) -> Result<(Axis, Vec<Change>)> {
    let values: Vec<Value> = match (entry.item.as_array(), entry.item.as_table_like()) {
        (Some(list), _) => list.iter().cloned().collect(),
        (_, Some(table)) => {
            let values = range::expand(table).map_err(|error| entry.error(error))?;
            values.into_iter().map(Value::from).collect()
        }
        _ => {
            return Err(entry.error(
                "expected a list such as [\"1bdp\", \"2bdp\"], \
                 or a range such as { from = \"1bdp\", to = \"8bdp\", step = \"1bdp\" }",
            ));
        }
    };
    let label = if entry.is_one_of(&MIX) {
        mix_label
    } else {
        setting::value_label
    };
    let labels = values.iter().map(label).collect();
    let mut changes = vec![Change::default(); values.len()];
    for (value, change) in values.into_iter().zip(&mut changes) {
        entry.add(value, change)?;
    }
    let key = changes.iter().flat_map(keys).next().unwrap_or_default();
    Ok((Axis { key, labels }, changes))
}

/// A mix may also be a list of algorithms.
fn mix_label(value: &Value) -> String {
    match value.as_array() {
        Some(list) => list
            .iter()
            .map(setting::value_label)
            .collect::<Vec<_>>()
            .join(" + "),
        None => setting::value_label(value),
    }
}

fn cases(entry: &Entry, lines: &Lines) -> Result<(Axis, Vec<Change>)> {
    let tables: Option<Vec<&dyn TableLike>> = match entry.item {
        Item::ArrayOfTables(tables) => Some(tables.iter().map(|table| table as _).collect()),
        Item::Value(Value::Array(list)) => list
            .iter()
            .map(|value| Some(value.as_inline_table()? as _))
            .collect(),
        _ => None,
    };
    let tables = tables.ok_or_else(|| entry.error("start each case with [[sweep.case]]"))?;
    // `link.rate = ..` and `[sweep.case.link]` are paths, but `queue = { .. }` is one value.
    let open = |entry: &Entry| {
        entry.item.is_table() || entry.item.as_table_like().is_some_and(TableLike::is_dotted)
    };
    let (mut labels, mut changes) = (Vec::new(), Vec::new());
    for table in tables {
        let (mut name, mut change) = (String::new(), Change::default());
        for entry in lines.entries(table, open) {
            match &entry.path[..] {
                [key] if text::fold(key) == "name" => name = setting::label(entry.item),
                _ => entry.add(entry.value()?, &mut change)?,
            }
        }
        if name.is_empty() {
            let number = labels.len() + 1;
            return Err(entry.error(format!("case number {number} has no `name`; give it one")));
        }
        labels.push(name);
        changes.push(change);
    }
    Ok((
        Axis {
            key: "case".to_owned(),
            labels,
        },
        changes,
    ))
}
