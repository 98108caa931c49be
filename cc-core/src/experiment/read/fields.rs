//! TOML tables read by key, with errors that name the line and the key.

use std::ops::{Range, RangeInclusive};

use toml_edit::{Item, TableLike, Value};

use super::{keys, line::line_of};
use crate::{Error, Result, algorithm, error, experiment::limits, units};

#[derive(Clone, Copy)]
enum Node<'a> {
    Item(&'a Item),
    Value(&'a Value),
    Table(&'a toml_edit::Table),
}

/// One value of the file, and where it stands.
#[derive(Clone, Copy)]
pub(super) struct Field<'a> {
    source: &'a str,
    offset: usize,
    pub key: &'a str,
    node: Node<'a>,
}

/// A kind of quantity: how to read and show it.
#[derive(Clone, Copy)]
pub(super) struct Quantity {
    parse: fn(&str) -> Result<f64>,
    show: fn(f64) -> String,
}

pub(super) const TIME: Quantity = Quantity {
    parse: units::parse_time_s,
    show: units::show_time,
};
pub(super) const RATE: Quantity = Quantity {
    parse: units::parse_rate_bps,
    show: units::show_rate,
};
pub(super) const SIZE: Quantity = Quantity {
    parse: units::parse_bytes,
    show: units::show_bytes,
};
pub(super) const SHARE: Quantity = Quantity {
    parse: units::parse_share,
    show: units::show_share,
};
pub(super) const PACKETS: Quantity = Quantity {
    parse: units::parse_packets,
    show: |packets| format!("{} packets", units::show_number(packets)),
};
pub(super) const NUMBER: Quantity = Quantity {
    parse: |text| match units::split(text)? {
        (number, "") => Ok(number),
        _ => Err(error!(Invalid, "`{text}` is not a plain number")),
    },
    show: units::show_number,
};

impl<'a> Field<'a> {
    pub(super) fn root(source: &'a str, table: &'a toml_edit::Table) -> Self {
        Self {
            source,
            offset: 0,
            key: "",
            node: Node::Table(table),
        }
    }

    fn child(self, key: &'a str, span: Option<Range<usize>>, node: Node<'a>) -> Self {
        Self {
            key,
            node,
            offset: span.map_or(self.offset, |span| span.start),
            ..self
        }
    }

    /// Places `error` at this field.
    pub(super) fn error(self, error: Error) -> Error {
        if self.key.is_empty() {
            return error;
        }
        let line = line_of(self.source, self.offset);
        error.at(format_args!("line {line}, key `{}`", self.key))
    }

    /// Places another reader's error at this field.
    pub(super) fn check<T>(self, result: Result<T>) -> Result<T> {
        result.map_err(|error| self.error(error))
    }

    fn value(self) -> Option<&'a Value> {
        match self.node {
            Node::Item(item) => item.as_value(),
            Node::Value(value) => Some(value),
            Node::Table(_) => None,
        }
    }

    fn table(self) -> Option<&'a dyn TableLike> {
        match self.node {
            Node::Item(item) => item.as_table_like(),
            Node::Value(value) => Some(value.as_inline_table()?),
            Node::Table(table) => Some(table),
        }
    }

    pub(super) fn is_table(self) -> bool {
        self.table().is_some()
    }

    /// The elements, if this is a list.
    pub(super) fn list(self) -> Option<Vec<Self>> {
        if let Node::Item(Item::ArrayOfTables(tables)) = self.node {
            let child = |table: &'a toml_edit::Table| {
                self.child(self.key, table.span(), Node::Table(table))
            };
            return Some(tables.iter().map(child).collect());
        }
        let child = |value: &'a Value| self.child(self.key, value.span(), Node::Value(value));
        Some(self.value()?.as_array()?.iter().map(child).collect())
    }

    /// The elements of a list, or else this field alone.
    pub(super) fn one_or_more(self) -> Vec<Self> {
        self.list().unwrap_or_else(|| vec![self])
    }

    /// A table's entries, whatever their keys.
    pub(super) fn entries(self) -> Result<Vec<Self>> {
        let table = self
            .table()
            .ok_or_else(|| self.error(error!(Invalid, "expected a table of keys")))?;
        let child = |(key, item): (&'a str, &'a Item)| {
            self.child(
                key,
                table.key(key).and_then(|key| key.span()),
                Node::Item(item),
            )
        };
        Ok(table.iter().map(child).collect())
    }

    /// A table's entries, which must all be among `known`.
    pub(super) fn fields(self, known: &[&'static str]) -> Result<Fields<'a>> {
        let mut found: Vec<(&'static str, Self)> = Vec::new();
        for field in self.entries()? {
            let Some(key) = keys::canonical(field.key, known) else {
                return Err(field.error(keys::unknown(field.key, known)));
            };
            if found.iter().any(|(seen, _)| *seen == key) {
                return Err(field
                    .error(error!(Invalid, "`{key}` is given twice"; "keep one spelling of it")));
            }
            found.push((key, field));
        }
        Ok(Fields { table: self, found })
    }

    /// A single value, as text.
    pub(super) fn text(self) -> Result<String> {
        match self.value() {
            Some(Value::String(text)) => Ok(text.value().clone()),
            Some(Value::Integer(number)) => Ok(number.value().to_string()),
            Some(Value::Float(number)) => Ok(number.value().to_string()),
            Some(Value::Boolean(switch)) => Ok(switch.value().to_string()),
            _ => Err(self.error(error!(Invalid, "expected a single value in quotes"))),
        }
    }

    /// The name of a link, a flow or the scenario.
    pub(super) fn name(self) -> Result<String> {
        let name = self.text()?.trim().to_owned();
        if name.is_empty()
            || name.chars().count() > limits::NAME_CHARS
            || name.contains(char::is_control)
        {
            return Err(self.error(error!(
                Invalid,
                "use one line of 1 to {} characters",
                limits::NAME_CHARS
            )));
        }
        Ok(name)
    }

    pub(super) fn switch(self) -> Result<bool> {
        self.check(algorithm::parse_switch(&self.text()?))
    }

    pub(super) fn whole(self, range: RangeInclusive<u64>) -> Result<u64> {
        let text = self.text()?;
        let number = text
            .trim()
            .parse()
            .ok()
            .filter(|number| range.contains(number));
        number.ok_or_else(|| {
            let (low, high) = range.into_inner();
            self.error(error!(
                Invalid,
                "`{text}` is not a whole number from {low} to the limit of {high}"
            ))
        })
    }

    pub(super) fn get(self, kind: Quantity, range: RangeInclusive<f64>) -> Result<f64> {
        self.parse(&self.text()?, kind, range)
    }

    /// Reads `text`, which is this field or a part of it.
    pub(super) fn parse(
        self,
        text: &str,
        kind: Quantity,
        range: RangeInclusive<f64>,
    ) -> Result<f64> {
        // Zero is the same in every unit.
        let value = if text.trim() == "0" {
            0.0
        } else {
            self.check((kind.parse)(text))?
        };
        if !range.contains(&value) {
            let (low, high) = ((kind.show)(*range.start()), (kind.show)(*range.end()));
            return Err(self.error(
                error!(Invalid, "`{text}` is out of range"; "the limits are {low} to {high}"),
            ));
        }
        Ok(value)
    }

    /// `count` values: one for all, a list of `count`, or a range `a..b` spread evenly.
    pub(super) fn spread(
        self,
        count: usize,
        kind: Quantity,
        range: RangeInclusive<f64>,
    ) -> Result<Vec<f64>> {
        if let Some(list) = self.list() {
            if list.len() != count {
                let listed = list.len();
                return Err(self.error(
                    error!(Invalid, "{listed} values for {count} flows"; "set count = {listed}"),
                ));
            }
            return list
                .into_iter()
                .map(|field| field.get(kind, range.clone()))
                .collect();
        }
        let text = self.text()?;
        let Some((first, last)) = text.split_once("..") else {
            return Ok(vec![self.get(kind, range)?; count]);
        };
        // In `30..40ms` the unit stands once.
        let first = match (units::split(first), units::split(last)) {
            (Ok((_, "")), Ok((_, unit))) => format!("{first}{unit}"),
            _ => first.to_owned(),
        };
        let (first, last) = (
            self.parse(&first, kind, range.clone())?,
            self.parse(last, kind, range)?,
        );
        let value = |at: usize| match count {
            1 => first.midpoint(last),
            _ => first + (last - first) * at as f64 / (count - 1) as f64,
        };
        Ok((0..count).map(|at| units::tidy(value(at))).collect())
    }
}

/// A table whose keys are all known.
pub(super) struct Fields<'a> {
    pub table: Field<'a>,
    found: Vec<(&'static str, Field<'a>)>,
}

impl<'a> Fields<'a> {
    /// No keys at all, so that each takes its default.
    pub(super) fn none(table: Field<'a>) -> Self {
        Self {
            table,
            found: Vec::new(),
        }
    }

    pub(super) fn field(&self, key: &str) -> Option<Field<'a>> {
        self.found
            .iter()
            .find(|(found, _)| *found == key)
            .map(|(_, field)| *field)
    }

    pub(super) fn required(&self, key: &str, example: &str) -> Result<Field<'a>> {
        let missing = || {
            self.table.error(
                error!(Invalid, "`{key}` is missing"; "add a line such as {key} = \"{example}\""),
            )
        };
        self.field(key).ok_or_else(missing)
    }

    pub(super) fn get(
        &self,
        key: &str,
        kind: Quantity,
        range: RangeInclusive<f64>,
    ) -> Result<Option<f64>> {
        self.field(key)
            .map(|field| field.get(kind, range))
            .transpose()
    }

    pub(super) fn whole(&self, key: &str, range: RangeInclusive<u64>) -> Result<Option<u64>> {
        self.field(key).map(|field| field.whole(range)).transpose()
    }

    pub(super) fn switch(&self, key: &str) -> Result<bool> {
        self.field(key).map_or(Ok(false), Field::switch)
    }

    /// An error at `key`, or at the table where the key was left to its default.
    pub(super) fn error(&self, key: &str, error: Error) -> Error {
        self.field(key).unwrap_or(self.table).error(error)
    }
}
