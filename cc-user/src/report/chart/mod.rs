//! What a plot shows. `draw` lays it out.

mod axis;
mod canvas;
mod draw;
mod legend;
mod style;

use std::{io, ops::Range, sync::Once};

use axis::Axis;
use plotters::prelude::{FontStyle, IntoDrawingArea, SVGBackend};

/// In pixels. Pages show a figure at about two thirds of this, which keeps it sharp.
const WIDTH: u32 = 1400;
const ROW_HEIGHT: u32 = 500;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mark {
    Line,
    Points,
    LineAndPoints,
    /// Each two points are opposite corners of a filled box.
    Boxes,
}

/// One set of points. A point that is not finite breaks a line.
#[derive(Clone, Debug)]
pub struct Series {
    label: String,
    mark: Mark,
    points: Vec<(f64, f64)>,
    half_widths: Vec<f64>,
    colour: Option<usize>,
    pattern: usize,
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

/// Values on a grid, by row and then by column.
#[derive(Clone, Debug)]
struct Heat {
    label: String,
    rows: Vec<Vec<Option<f64>>>,
}

/// One pair of axes. Labels carry their unit, as in `Rate (Mbit/s)`.
#[derive(Clone, Debug)]
pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    heat: Option<Heat>,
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

/// Charts in a grid, over one legend.
#[derive(Clone, Debug)]
pub struct Figure {
    columns: usize,
    charts: Vec<Chart>,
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

    fn rows(&self) -> usize {
        self.charts.len().div_ceil(self.columns).max(1)
    }

    fn layout(&self) -> (legend::Legend<'_>, (u32, u32)) {
        static FONT: Once = Once::new();
        FONT.call_once(|| {
            // The font is part of the binary; were it invalid, drawing would report that.
            let _ = plotters::style::register_font(
                style::FAMILY,
                FontStyle::Normal,
                dejavu::sans::regular(),
            );
        });
        let legend = legend::Legend::of(&self.charts, WIDTH);
        let row_height = if self.charts.len() > 1 {
            ROW_HEIGHT * 4 / 5
        } else {
            ROW_HEIGHT
        };
        let height = self.rows() as u32 * row_height + legend.height();
        (legend, (WIDTH, height))
    }

    pub fn svg(&self) -> io::Result<String> {
        let (legend, size) = self.layout();
        let mut svg = String::new();
        draw::figure(
            self,
            &legend,
            &SVGBackend::with_string(&mut svg, size).into_drawing_area(),
        )
        .map_err(io::Error::other)?;
        // XML has no way to write these, not even as references.
        let is_forbidden = |c| match c {
            '\t' | '\n' | '\r' => false,
            c => matches!(c, '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}'),
        };
        Ok(svg.replace(is_forbidden, "\u{fffd}"))
    }

    pub fn png(&self) -> io::Result<Vec<u8>> {
        let (legend, size) = self.layout();
        let mut pixels = canvas::blank(size)?;
        draw::figure(
            self,
            &legend,
            &canvas::Canvas(&mut pixels).into_drawing_area(),
        )
        .map_err(io::Error::other)?;
        canvas::encode(&pixels)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn awkward_data_draws_and_labels_stay_text() {
        let awkward = [
            (0.0, f64::NAN),
            (1.0, 1e300),
            (1.0, -1e300),
            (f64::INFINITY, 0.0),
            (2.0, 0.0),
        ];
        let chart = || Chart::new("<script>", "x", "y");
        let charts = [
            chart(),
            chart().with(Series::marked("a & b", [(3.0, 3.0)]).errors([f64::NAN])),
            chart()
                .with(Series::line("", awkward).dashed())
                .y_range(0.0..1.0),
            chart().with(Series::line("", awkward)).log_x().log_y(),
            chart()
                .heat_map("z", vec![vec![Some(1.0), None]])
                .x_names(["p", "q"]),
            chart().heat_map("z", Vec::new()).x_range(1.0..1.0),
        ];
        let figure = Figure::grid(3, charts);
        let svg = figure.svg().unwrap();
        assert!(
            svg.contains("&lt;script&gt;")
                && svg.contains("a &amp; b")
                && !svg.contains("<script>")
        );
        assert!(figure.png().unwrap().starts_with(b"\x89PNG"));
    }
}
