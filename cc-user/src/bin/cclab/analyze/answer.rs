//! The form that every answer takes: figures, their meaning, the assumptions, and plots.

use std::{io, path::Path};

use cc_model::analyze::Explanation;
use cclab::report::{Figure, Page, Table};
use serde::Serialize;

use crate::{destination::Destination, output::Output};

/// The version of the documents that are not summaries.
const FORMAT: u32 = 1;
const LINE_WIDTH: usize = 100;
/// More rows than this would scroll the meaning out of a terminal.
pub const MAX_ROWS: usize = 24;

pub struct Answer<'a> {
    pub title: &'a str,
    pub tables: Vec<Table>,
    pub explanation: &'a Explanation,
}

#[derive(Serialize)]
struct Document<'a, T> {
    format: u32,
    engine: &'static str,
    version: &'static str,
    #[serde(flatten)]
    figures: &'a T,
}

impl Answer<'_> {
    /// Prints the answer, and with `-o` saves it as `analysis.json` beside its report.
    pub fn give(
        &self,
        figures: &impl Serialize,
        plots: impl FnOnce() -> Vec<(&'static str, Figure)>,
        destination: &Destination,
        output: Output,
    ) -> anyhow::Result<()> {
        let document = Document {
            format: FORMAT,
            engine: "analyze",
            version: env!("CARGO_PKG_VERSION"),
            figures,
        };
        destination.write(|folder| {
            std::fs::write(
                folder.join("analysis.json"),
                serde_json::to_string_pretty(&document)? + "\n",
            )?;
            self.write_report(folder, plots())
        })?;
        output.print(&document, || self.text())
    }

    pub fn text(&self) -> String {
        let tables = self.tables.iter().filter(|table| !table.is_empty());
        let tables = tables.map(|table| table.to_string().trim_end().to_owned());
        let meaning = self
            .explanation
            .meaning
            .iter()
            .map(|paragraph| wrapped(paragraph, ""));
        let assumptions = self
            .explanation
            .assumptions
            .iter()
            .map(|each| format!("\n- {}", wrapped(each, "  ")));
        let assumptions = format!("This assumes:{}", assumptions.collect::<String>());
        tables
            .chain(meaning)
            .chain([assumptions])
            .collect::<Vec<_>>()
            .join("\n\n")
    }

    pub fn write_report(&self, folder: &Path, plots: Vec<(&str, Figure)>) -> io::Result<()> {
        let mut page = Page::new(self.title);
        for paragraph in &self.explanation.meaning {
            page.paragraph(paragraph);
        }
        for table in &self.tables {
            page.table(table);
        }
        for (name, figure) in plots {
            page.plot(name, figure);
        }
        page.heading("Assumptions");
        for assumption in &self.explanation.assumptions {
            page.paragraph(assumption);
        }
        page.write(folder).map(drop)
    }
}

fn wrapped(paragraph: &str, indent: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in paragraph.split_whitespace() {
        match lines.last_mut() {
            Some(line) if indent.len() + line.len() + word.len() < LINE_WIDTH => {
                *line += &format!(" {word}")
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines.join(&format!("\n{indent}"))
}

/// A table of named figures, without those that are unknown.
pub fn facts<'a>(
    heading: &str,
    rows: impl IntoIterator<Item = (&'a str, Option<String>)>,
) -> Table {
    let mut table = Table::new([heading, ""]);
    for (name, value) in rows {
        if let Some(value) = value {
            table.row([name, &value]);
        }
    }
    table
}

/// Ends a table that shows only `shown` of `all` things.
pub fn note_rest(table: &mut Table, shown: usize, all: usize) {
    if all > shown {
        table.row([format!("{} more in --json", all - shown)]);
    }
}

pub fn yes_or_no(answer: bool) -> String {
    if answer { "yes" } else { "no" }.to_owned()
}
