//! One set of points, and how it is marked.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mark {
    Line,
    Points,
    LineAndPoints,
    /// Each two points are opposite corners of a filled box.
    Boxes,
}

/// One set of points. A point that is not finite breaks a line.
#[derive(Clone, Debug)]
pub struct Series {
    pub(super) label: String,
    pub(super) mark: Mark,
    pub(super) points: Vec<(f64, f64)>,
    pub(super) half_widths: Vec<f64>,
    pub(super) colour: Option<usize>,
    pub(super) pattern: usize,
}

impl Series {
    /// The colour of guides, such as a bound or a link's capacity.
    pub const GREY: usize = usize::MAX;

    fn new(
        label: impl Into<String>,
        mark: Mark,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let points = points.into_iter().collect();
        Self {
            label: label.into(),
            mark,
            points,
            half_widths: Vec::new(),
            colour: None,
            pattern: 0,
        }
    }

    /// An empty label keeps a series out of the legend, and equal labels stand there once.
    pub fn line(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(label, Mark::Line, points)
    }

    pub fn points(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(label, Mark::Points, points)
    }

    /// A line with a marker at each point.
    pub fn marked(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(label, Mark::LineAndPoints, points)
    }

    /// Filled boxes, each given by its x and y ranges: bars, bands or the cells of a map.
    pub fn boxes(
        label: impl Into<String>,
        boxes: impl IntoIterator<Item = (Range<f64>, Range<f64>)>,
    ) -> Self {
        Self::new(
            label,
            Mark::Boxes,
            boxes
                .into_iter()
                .flat_map(|(x, y)| [(x.start, y.start), (x.end, y.end)]),
        )
    }

    /// Picks a colour by number. Without it, series take the colours in turn.
    #[must_use]
    pub fn colour(self, colour: usize) -> Self {
        Self {
            colour: Some(colour),
            ..self
        }
    }

    /// Picks the dashes and the marker by number: 0 is solid, 1 dashed, 2 dotted.
    #[must_use]
    pub fn pattern(self, pattern: usize) -> Self {
        Self { pattern, ..self }
    }

    #[must_use]
    pub fn dashed(self) -> Self {
        self.pattern(1)
    }

    /// Adds an error bar of plus and minus each value to each point.
    #[must_use]
    pub fn errors(self, half_widths: impl IntoIterator<Item = f64>) -> Self {
        Self {
            half_widths: half_widths.into_iter().collect(),
            ..self
        }
    }
}
