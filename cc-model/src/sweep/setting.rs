//! Puts one value at one path of a scenario's TOML.

use cc_core::{
    Error, Result, error,
    experiment::syntax::{canonical_key, table_of},
    text,
};
use toml_edit::{InlineTable, Item, Key, Table, Value};

/// The name of a scenario's only link, unless it gives another.
const ONLY_LINK: &str = "bottleneck";

#[derive(Clone, Debug)]
pub(super) struct Setting {
    /// Never empty. The keys keep their spans in `[sweep]`, which errors then point to.
    path: Vec<Key>,
    value: Value,
    pub line: usize,
}

impl Setting {
    pub(super) fn new(mut path: Vec<Key>, value: Value, line: usize) -> Self {
        // `buffer` is short for `link.buffer`, and `cca` for `flow.cca` unless it holds variants.
        let variants = is(&path[0], "cca") && (path.len() > 1 || value.is_inline_table());
        if let Some(table) = table_of(&path[0]).filter(|_| !variants) {
            path.insert(0, Key::new(table));
        }
        Self { path, value, line }
    }

    /// The path in its usual spelling, such as `link.buffer`.
    pub(super) fn name(&self) -> String {
        let last = self.path.len() - 1;
        let spell = |(at, key): (usize, &Key)| match canonical_key(key) {
            Some(usual) if at == 0 || (at == last && at <= 2) => usual.to_owned(),
            _ => key.get().to_owned(),
        };
        let parts: Vec<_> = self.path.iter().enumerate().map(spell).collect();
        parts.join(".")
    }

    pub(super) fn error(&self, message: impl std::fmt::Display) -> Error {
        error!(
            Invalid,
            "line {}, key `{}`: {message}",
            self.line,
            self.name()
        )
    }

    pub(super) fn apply(&self, root: &mut Table) -> Result<()> {
        let (first, rest) = (&self.path[0], &self.path[1..]);
        let kind = ["link", "flow"].into_iter().find(|kind| is(first, kind));
        let Some(kind) = kind.filter(|_| !rest.is_empty()) else {
            return self.put(root, &self.path);
        };
        let mut tables = tables_mut(root, kind);
        if tables.is_empty() {
            return Err(self.error(format!("the scenario has no [[{kind}]]; add one")));
        }
        let names = tables.iter().map(|table| text_of(table, "name"));
        let mut names: Vec<String> = names.map(Option::unwrap_or_default).collect();
        if kind == "link" && names == [""] {
            names[0] = ONLY_LINK.to_owned();
        }
        let which = rest[0].get();
        let named = names
            .iter()
            .position(|name| name.eq_ignore_ascii_case(which));
        let numbered = which
            .parse::<usize>()
            .ok()
            .and_then(|number| number.checked_sub(1));
        match named.or(numbered).filter(|&at| at < tables.len()) {
            Some(at) if rest.len() > 1 => self.put(tables[at], &rest[1..]),
            None if rest.len() > 1 && canonical_key(which).is_none() => {
                names.retain(|name| !name.is_empty());
                names.extend((1..=tables.len()).map(|number| number.to_string()));
                let hint = text::suggest(which, names.iter().map(String::as_str));
                Err(self.error(format!("no [[{kind}]] is called `{which}`; {hint}")))
            }
            _ => tables
                .iter_mut()
                .try_for_each(|table| self.put(table, rest)),
        }
    }

    fn put(&self, table: &mut Table, path: &[Key]) -> Result<()> {
        let (key, rest) = (&path[0], &path[1..]);
        if rest.is_empty() {
            replace(table, key, self.value.clone());
            return Ok(());
        }
        let spelled = spelling(table, key);
        let inner = table.entry(&spelled).or_insert(InlineTable::new().into());
        // `queue = "codel"` is short for `queue = { kind = "codel" }`.
        if let Some(kind) = inner.as_str().filter(|_| is(key, "queue")) {
            *inner = InlineTable::from_iter([("kind", kind)]).into();
        }
        match unfold(inner).as_table_mut() {
            Some(inner) => self.put(inner, rest),
            None => Err(self.error(format!("`{spelled}` has no keys within it"))),
        }
    }
}

/// Whether `key` spells `wanted`.
pub(super) fn is(key: &str, wanted: &str) -> bool {
    let meaning = |key| text::fold(canonical_key(key).unwrap_or(key));
    meaning(key) == meaning(wanted)
}

/// How `table` spells `key`, if it has it.
pub(super) fn spelling(table: &Table, key: &str) -> String {
    let mut keys = table.iter().map(|(spelled, _)| spelled);
    keys.find(|spelled| is(spelled, key))
        .unwrap_or(key)
        .to_owned()
}

pub(super) fn replace(table: &mut Table, key: &Key, value: Value) {
    table.remove(&spelling(table, key));
    table.entry_format(key).or_insert(value.into());
}

pub(super) fn text_of(table: &Table, key: &str) -> Option<String> {
    table.get(&spelling(table, key)).map(label)
}

/// The `[[link]]` or `[[flow]]` tables, in whichever form the file has them.
pub(super) fn tables_mut<'a>(root: &'a mut Table, kind: &str) -> Vec<&'a mut Table> {
    match root.get_mut(&spelling(root, kind)).map(unfold) {
        Some(Item::ArrayOfTables(tables)) => tables.iter_mut().collect(),
        Some(Item::Table(table)) => vec![table],
        _ => Vec::new(),
    }
}

/// Turns inline tables into full ones, which alone keep the span of a key that is put in them.
fn unfold(item: &mut Item) -> &mut Item {
    *item = match std::mem::take(item).into_table() {
        Ok(table) => Item::Table(table),
        Err(other) => other
            .into_array_of_tables()
            .map_or_else(|other| other, Item::ArrayOfTables),
    };
    item
}

/// A value for people: without quotes or comments, on one line.
pub(super) fn label(item: &Item) -> String {
    item.as_value().map(value_label).unwrap_or_default()
}

pub(super) fn value_label(value: &Value) -> String {
    match value {
        Value::String(text) => text.value().trim().to_owned(),
        Value::Integer(number) => number.value().to_string(),
        Value::Float(number) => number.value().to_string(),
        Value::Boolean(switch) => switch.value().to_string(),
        Value::Datetime(time) => time.value().to_string(),
        Value::Array(list) => {
            let parts: Vec<_> = list.iter().map(value_label).collect();
            format!("[{}]", parts.join(" "))
        }
        Value::InlineTable(table) => {
            let pair = |(key, value)| format!("{key}={}", value_label(value));
            format!(
                "{{{}}}",
                table.iter().map(pair).collect::<Vec<_>>().join(" ")
            )
        }
    }
}
