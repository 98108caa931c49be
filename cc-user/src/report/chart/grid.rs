//! Charts side by side.

use super::panel::Chart;

/// Charts in a grid, over one legend.
#[derive(Clone, Debug)]
pub struct Figure {
    pub(super) columns: usize,
    pub(super) charts: Vec<Chart>,
}

impl From<Chart> for Figure {
    fn from(chart: Chart) -> Self {
        Self::grid(1, [chart])
    }
}

impl Figure {
    pub fn grid(columns: usize, charts: impl IntoIterator<Item = Chart>) -> Self {
        Self {
            columns: columns.max(1),
            charts: charts.into_iter().collect(),
        }
    }

    pub(super) fn rows(&self) -> usize {
        self.charts.len().div_ceil(self.columns).max(1)
    }
}
