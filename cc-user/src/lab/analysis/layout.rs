//! The parts that answers are laid out from.

use crate::report::{Figure, Series, Table};

/// More rows than this would scroll the meaning out of a terminal.
pub(super) const MAX_ROWS: usize = 24;

/// Figures with the names of their files.
pub(super) type Plots = Vec<(&'static str, Figure)>;

/// A table that may show only the first of many things.
pub(super) struct Listing {
    table: Table,
    left_out: usize,
}

impl Listing {
    /// `table` shows at most `shown` of `all` things.
    pub(super) fn first(table: Table, shown: usize, all: usize) -> Self {
        let left_out = all.saturating_sub(shown);
        Self { table, left_out }
    }

    /// The table, with a last row that says how many more things are in `whole`.
    pub(super) fn into_table(mut self, whole: &str) -> Table {
        if self.left_out > 0 {
            self.table
                .row([format!("{} more in {whole}", self.left_out)]);
        }
        self.table
    }
}

impl From<Table> for Listing {
    fn from(table: Table) -> Self {
        Self { table, left_out: 0 }
    }
}

/// A table of named figures, without those that are unknown.
pub(super) fn facts<'a>(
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

pub(super) fn yes_or_no(answer: bool) -> String {
    if answer { "yes" } else { "no" }.to_owned()
}

/// A level line from time zero.
pub(in crate::lab) fn guide(label: &str, end_s: f64, level: f64) -> Series {
    Series::line(label, [(0.0, level), (end_s, level)])
        .colour(Series::GREY)
        .dashed()
}
