//! What a plot shows. `draw` lays it out.

mod axis;
mod canvas;
mod draw;
mod grid;
mod legend;
mod panel;
mod series;
mod style;

use std::{io, sync::Once};

pub use grid::Figure;
pub use panel::Chart;
use plotters::prelude::{FontStyle, IntoDrawingArea, SVGBackend};
pub use series::Series;

/// In pixels. Pages show a figure at about two thirds of this, which keeps it sharp.
const WIDTH: u32 = 1400;
const ROW_HEIGHT: u32 = 500;

impl Figure {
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
