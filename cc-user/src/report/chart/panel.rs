//! One pair of axes with what it shows.

use std::ops::Range;

use super::{axis::Axis, series::Series};

/// Values on a grid, by row and then by column.
#[derive(Clone, Debug)]
pub(super) struct Heat {
    pub(super) label: String,
    pub(super) rows: Vec<Vec<Option<f64>>>,
}

/// One pair of axes. Labels carry their unit, as in `Rate (Mbit/s)`.
#[derive(Clone, Debug)]
pub struct Chart {
    pub(super) title: String,
    pub(super) x: Axis,
    pub(super) y: Axis,
    pub(super) series: Vec<Series>,
    pub(super) heat: Option<Heat>,
}

impl Chart {
    /// The axes fit the data, and a linear y axis includes zero.
    pub fn new(
        title: impl Into<String>,
        x_label: impl Into<String>,
        y_label: impl Into<String>,
    ) -> Self {
        let (x, y) = (
            Axis::new(x_label.into(), false),
            Axis::new(y_label.into(), true),
        );
        Self {
            title: title.into(),
            x,
            y,
            series: Vec::new(),
            heat: None,
        }
    }

    /// Colours a cell for each of `rows[y][x]`. Name the cells with [`Self::x_names`] and
    /// [`Self::y_names`], or spread them over [`Self::x_range`] and [`Self::y_range`].
    #[must_use]
    pub fn heat_map(self, label: impl Into<String>, rows: Vec<Vec<Option<f64>>>) -> Self {
        Self {
            heat: Some(Heat {
                label: label.into(),
                rows,
            }),
            ..self
        }
    }

    pub fn add(&mut self, mut series: Series) {
        series.colour.get_or_insert(self.series.len());
        self.series.push(series);
    }

    #[must_use]
    pub fn with(mut self, series: Series) -> Self {
        self.add(series);
        self
    }

    #[must_use]
    pub fn titled(self, title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            ..self
        }
    }

    #[must_use]
    pub fn log_x(mut self) -> Self {
        self.x.log = true;
        self
    }

    #[must_use]
    pub fn log_y(mut self) -> Self {
        self.y.log = true;
        self
    }

    /// Lets the y axis leave zero out.
    #[must_use]
    pub fn tight_y(mut self) -> Self {
        self.y.from_zero = false;
        self
    }

    #[must_use]
    pub fn x_range(mut self, range: Range<f64>) -> Self {
        self.x.range = Some(range);
        self
    }

    #[must_use]
    pub fn y_range(mut self, range: Range<f64>) -> Self {
        self.y.range = Some(range);
        self
    }

    /// Names the positions 0, 1, 2 and so on of the x axis.
    #[must_use]
    pub fn x_names(mut self, names: impl IntoIterator<Item = impl ToString>) -> Self {
        self.x.names = names.into_iter().map(|name| name.to_string()).collect();
        self
    }

    /// Names the positions 0, 1, 2 and so on of the y axis.
    #[must_use]
    pub fn y_names(mut self, names: impl IntoIterator<Item = impl ToString>) -> Self {
        self.y.names = names.into_iter().map(|name| name.to_string()).collect();
        self
    }

    /// Whether there is nothing to draw but guides.
    pub fn is_empty(&self) -> bool {
        let data = self
            .series
            .iter()
            .filter(|series| series.colour != Some(Series::GREY));
        self.heat.is_none()
            && !data
                .flat_map(|series| &series.points)
                .any(|(x, y)| x.is_finite() && y.is_finite())
    }
}
