//! Plots, tables and HTML reports.

mod chart;
mod figures;
mod named;
mod page;
pub mod plots;
mod result;
mod table;

pub use chart::{Chart, Figure, Series};
pub use figures::{comparison_text, summary_text};
pub use named::{Named, label};
pub use page::Page;
pub use result::write;
pub use table::Table;

#[doc(hidden)]
pub use crate::released::{
    Labelled, loss_chart, queue_chart, rate_chart, rtt_chart, variable_charts, write_report,
};
