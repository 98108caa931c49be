//! Lays a figure's legend out in rows below its charts, where it covers no data.

use super::{panel::Chart, series::Series, style};

pub(super) const SAMPLE_PX: i32 = 46;
const ROW_PX: u32 = 32;
const MARGIN_PX: u32 = 30;
const MAX_ROWS: u32 = 12;

pub(super) struct Entry<'a> {
    pub series: &'a Series,
    pub label: String,
    /// The left end of the sample, from the legend's corner.
    pub at: (i32, i32),
}

pub(super) struct Legend<'a> {
    pub entries: Vec<Entry<'a>>,
    rows: u32,
}

impl<'a> Legend<'a> {
    pub(super) fn of(charts: &'a [Chart], width: u32) -> Self {
        let mut legend = Self {
            entries: Vec::new(),
            rows: 0,
        };
        let mut x = width;
        for series in charts.iter().flat_map(|chart| &chart.series) {
            if series.label.is_empty()
                || legend
                    .entries
                    .iter()
                    .any(|entry| entry.series.label == series.label)
            {
                continue;
            }
            let label = style::fitted(&series.label, style::TEXT_PX, width / 2);
            let needed =
                SAMPLE_PX as u32 + style::text_width(&label, style::TEXT_PX) + MARGIN_PX + 8;
            if x + needed > width {
                if legend.rows == MAX_ROWS {
                    break;
                }
                (x, legend.rows) = (MARGIN_PX, legend.rows + 1);
            }
            let at = (x as i32, (legend.rows * ROW_PX - ROW_PX / 2) as i32);
            legend.entries.push(Entry { series, label, at });
            x += needed;
        }
        legend
    }

    pub(super) fn height(&self) -> u32 {
        self.rows * ROW_PX + 8
    }
}
