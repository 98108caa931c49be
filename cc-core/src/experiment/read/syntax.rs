//! A scenario file as TOML, for a program that edits one before reading it, as a sweep does.

use super::size;
pub use super::{
    keys::{canonical_key, table_of},
    line::line_of,
};
use crate::{Error, Result};

/// Parses TOML, with the likely fix for a mistake of syntax.
pub fn document(source: &str) -> Result<toml_edit::Document<&str>> {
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
            Some("use straight quotes (\")".to_owned())
        } else if line.contains('\u{a0}') {
            Some("replace the no-break space with a plain one".to_owned())
        } else if cause.contains("duplicate") {
            Some("remove one, or start a new [[link]] or [[flow]] before it".to_owned())
        } else if !value.is_empty() && !value.starts_with(['"', '\'', '[', '{']) {
            Some(format!("put the value in quotes: {key} = \"{value}\""))
        } else {
            None
        };
        let error = Error::invalid(cause).at(format_args!("line {number}, `{line:.80}`"));
        hint.into_iter().fold(error, Error::with_hint)
    })
}
