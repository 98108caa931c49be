//! `cclab::report`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_model::Outcome;
use cc_model::summary::Summary;
use cclab::report::{
    Chart, Figure, Labelled, Page, Series, Table, comparison_text, loss_chart, queue_chart,
    rate_chart, rtt_chart, summary_text, variable_charts, write_report,
};
use std::fmt::{Debug, Display};
use std::ops::Range;
use std::path::{Path, PathBuf};

const _: fn(&[(&str, &Summary)]) -> String = comparison_text;
const _: fn(&Summary) -> String = summary_text;
const _: fn(&[Labelled<'_>]) -> Chart = loss_chart;
const _: fn(&[Labelled<'_>]) -> Chart = queue_chart;
const _: fn(&[Labelled<'_>]) -> Chart = rate_chart;
const _: fn(&[Labelled<'_>]) -> Chart = rtt_chart;
const _: fn(&[Labelled<'_>]) -> Vec<Chart> = variable_charts;
const _: fn(&Path, &[Labelled<'_>]) -> std::io::Result<PathBuf> = write_report;

implements!(Chart: Clone + Debug + Shareable + Unwinds);
implements!(Figure: From<Chart>);
fn chart_new(
    title: impl Into<String>,
    x_label: impl Into<String>,
    y_label: impl Into<String>,
) -> Chart {
    Chart::new(title, x_label, y_label)
}
fn chart_heat_map(it: Chart, label: impl Into<String>, rows: Vec<Vec<Option<f64>>>) -> Chart {
    Chart::heat_map(it, label, rows)
}
const _: fn(&mut Chart, Series) = Chart::add;
const _: fn(Chart, Series) -> Chart = Chart::with;
fn chart_titled(it: Chart, title: impl Into<String>) -> Chart { Chart::titled(it, title) }
const _: fn(Chart) -> Chart = Chart::log_x;
const _: fn(Chart) -> Chart = Chart::log_y;
const _: fn(Chart) -> Chart = Chart::tight_y;
const _: fn(Chart, Range<f64>) -> Chart = Chart::x_range;
const _: fn(Chart, Range<f64>) -> Chart = Chart::y_range;
fn chart_x_names(it: Chart, names: impl IntoIterator<Item = impl ToString>) -> Chart {
    Chart::x_names(it, names)
}
fn chart_y_names(it: Chart, names: impl IntoIterator<Item = impl ToString>) -> Chart {
    Chart::y_names(it, names)
}
const _: fn(&Chart) -> bool = Chart::is_empty;

implements!(Figure: Clone + Debug + From<Chart> + Shareable + Unwinds);
fn figure_grid(columns: usize, charts: impl IntoIterator<Item = Chart>) -> Figure {
    Figure::grid(columns, charts)
}
const _: fn(&Figure) -> std::io::Result<String> = Figure::svg;
const _: fn(&Figure) -> std::io::Result<Vec<u8>> = Figure::png;

implements!(Series: Clone + Debug + Shareable + Unwinds);
const _: usize = Series::GREY;
fn series_line(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Series {
    Series::line(label, points)
}
fn series_points(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Series {
    Series::points(label, points)
}
fn series_marked(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Series {
    Series::marked(label, points)
}
fn series_boxes(
    label: impl Into<String>,
    boxes: impl IntoIterator<Item = (Range<f64>, Range<f64>)>,
) -> Series {
    Series::boxes(label, boxes)
}
const _: fn(Series, usize) -> Series = Series::colour;
const _: fn(Series, usize) -> Series = Series::pattern;
const _: fn(Series) -> Series = Series::dashed;
fn series_errors(it: Series, half_widths: impl IntoIterator<Item = f64>) -> Series {
    Series::errors(it, half_widths)
}

implements!(Page: Debug + Shareable + Unwinds);
const _: fn(&str) -> Page = Page::new;
const _: for<'s> fn(&'s mut Page, &str) -> &'s mut Page = Page::heading;
const _: for<'s> fn(&'s mut Page, &str) -> &'s mut Page = Page::paragraph;
const _: for<'s> fn(&'s mut Page, &str) -> &'s mut Page = Page::warning;
const _: for<'s> fn(&'s mut Page, &str) -> &'s mut Page = Page::code;
const _: for<'s> fn(&'s mut Page, &Table) -> &'s mut Page = Page::table;
fn page_plot<'s>(it: &'s mut Page, name: &str, figure: impl Into<Figure>) -> &'s mut Page {
    Page::plot(it, name, figure)
}
const _: fn(&Page, &Path) -> std::io::Result<PathBuf> = Page::write;

implements!(Table: Clone + Debug + Default + Display + Shareable + Unwinds);
const _: &str = Table::UNKNOWN;
fn table_new(header: impl IntoIterator<Item = impl ToString>) -> Table { Table::new(header) }
fn table_row(it: &mut Table, cells: impl IntoIterator<Item = impl ToString>) {
    Table::row(it, cells)
}
fn table_cell(value: Option<f64>, show: impl Fn(f64) -> String) -> String {
    Table::cell(value, show)
}
const _: fn(&Table) -> &[Vec<String>] = Table::rows;
const _: fn(&Table) -> bool = Table::is_empty;
const _: fn(Table) -> Table = Table::known_columns;

fn same_labelled<'a>(it: *mut Labelled<'a>) -> *mut (&'a str, &'a Outcome) { it }
