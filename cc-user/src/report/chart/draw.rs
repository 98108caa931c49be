//! Draws a figure with plotters, on either backend.

use std::ops::Range;

use cc_core::units::show_number;
use plotters::{
    coord::Shift,
    element::DashedPathElement,
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

use super::{
    axis::{Axis, Scale},
    grid::Figure,
    legend::{Legend, SAMPLE_PX},
    panel::{Chart, Heat},
    series::{Mark, Series},
    style::{self, TEXT_PX, TITLE_PX},
};

type Area<B> = DrawingArea<B, Shift>;
type Drawn<B, T = ()> = Result<T, DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;
type Pixel = (i32, i32);

const COLOUR_BAR_PX: u32 = 180;

pub(super) fn figure<B: DrawingBackend>(
    figure: &Figure,
    legend: &Legend,
    root: &Area<B>,
) -> Drawn<B> {
    root.fill(&WHITE)?;
    let (above, below) = root.split_vertically(root.dim_in_pixel().1 - legend.height());
    let panels = above.split_evenly((figure.rows(), figure.columns));
    for (each, panel) in figure.charts.iter().zip(&panels) {
        chart(each, figure, panel)?;
    }
    let left = style::text(TEXT_PX).pos(Pos::new(HPos::Left, VPos::Center));
    for entry in &legend.entries {
        let (series, (x, y)) = (entry.series, entry.at);
        match series.mark {
            Mark::Boxes => filled(
                &below,
                (x + 14, y - 9),
                (x + SAMPLE_PX, y + 9),
                style::colour(series),
            )?,
            Mark::Points => {}
            Mark::Line | Mark::LineAndPoints => {
                line(&below, series, vec![(x, y), (x + SAMPLE_PX, y)])?
            }
        }
        marker(&below, series, (x + SAMPLE_PX / 2, y))?;
        below.draw_text(&entry.label, &left, (x + SAMPLE_PX + 8, y))?;
    }
    root.present()
}

/// The inside of a pair of axes.
struct Plot<B: DrawingBackend> {
    area: Area<B>,
    x: Scale,
    y: Scale,
}

impl<B: DrawingBackend> Plot<B> {
    /// The pixel at shares of the axes' lengths. What lies outside is drawn at the edge.
    fn pixel(&self, (x, y): (f64, f64)) -> Pixel {
        let (width, height) = self.area.dim_in_pixel();
        let along = |share: f64, length: u32| {
            (share.clamp(0.0, 1.0) * (f64::from(length) - 1.0)).round() as i32
        };
        (along(x, width), along(1.0 - y, height))
    }
}

fn chart<B: DrawingBackend>(chart: &Chart, figure: &Figure, panel: &Area<B>) -> Drawn<B> {
    let bar_px = if chart.heat.is_some() {
        COLOUR_BAR_PX
    } else {
        0
    };
    let (panel, beside) = panel.split_horizontally(panel.dim_in_pixel().0 - bar_px);
    let (width, height) = panel.dim_in_pixel();
    let points = || chart.series.iter().flat_map(|series| &series.points);
    let bar_ends = chart.series.iter().flat_map(|series| {
        let bars = series.points.iter().zip(&series.half_widths);
        bars.flat_map(|((_, y), half)| {
            [
                if *y >= 0.0 {
                    (y - half).max(0.0)
                } else {
                    y - half
                },
                y + half,
            ]
        })
    });
    let has_markers = chart
        .series
        .iter()
        .any(|series| matches!(series.mark, Mark::Points | Mark::LineAndPoints));
    let mut x = chart.x.fit(
        points().map(|p| p.0),
        (width / 130).max(3) as usize,
        if has_markers { 0.03 } else { 0.0 },
    );
    let mut y = chart.y.fit(
        points().map(|p| p.1).chain(bar_ends),
        (height / 65).max(3) as usize,
        0.05,
    );
    let name_px = (width - 100) / x.ticks.len().max(1) as u32;
    if !chart.x.names.is_empty() {
        x.ticks
            .iter_mut()
            .for_each(|tick| tick.1 = style::fitted(&tick.1, TEXT_PX, name_px));
    }
    y.ticks
        .iter_mut()
        .for_each(|tick| tick.1 = style::fitted(&tick.1, TEXT_PX, width / 4));

    let area = axes(&panel, &chart.title, (&chart.x, &x), (&chart.y, &y))?;
    let plot = Plot { area, x, y };
    if let Some(heat) = &chart.heat {
        heat_map(heat, figure, &plot, &beside)?;
    }
    chart
        .series
        .iter()
        .try_for_each(|each| series(chart, each, &plot))
}

/// Draws the title, grid and labels, and returns the area inside them.
fn axes<B: DrawingBackend>(
    panel: &Area<B>,
    title: &str,
    x: (&Axis, &Scale),
    y: (&Axis, &Scale),
) -> Drawn<B, Area<B>> {
    let (width, height) = panel.dim_in_pixel();
    let widest =
        y.1.ticks
            .iter()
            .map(|tick| style::text_width(&tick.1, TEXT_PX))
            .max()
            .unwrap_or(0);
    let left_px = widest.max(44) + 48;
    let heading = style::text(TITLE_PX).pos(Pos::new(HPos::Left, VPos::Center));
    panel.draw_text(
        &style::fitted(title, TITLE_PX, width.saturating_sub(left_px + 20)),
        &heading,
        (left_px as i32 + 12, 28),
    )?;
    let mut context = ChartBuilder::on(panel)
        .margin_top(52)
        .margin_left(12)
        .margin_right(30)
        .margin_bottom(8)
        .x_label_area_size(62)
        .y_label_area_size(left_px)
        .build_cartesian_2d(x.1.clone(), y.1.clone())?;
    context
        .configure_mesh()
        .x_desc(style::fitted(&x.0.label, TEXT_PX, width))
        .y_desc(style::fitted(&y.0.label, TEXT_PX, height))
        .label_style(style::text(TEXT_PX))
        .axis_desc_style(style::text(TEXT_PX))
        .bold_line_style(style::GRID)
        .axis_style(style::INK)
        .draw()?;
    Ok(context.plotting_area().strip_coord_spec())
}

fn series<B: DrawingBackend>(chart: &Chart, series: &Series, plot: &Plot<B>) -> Drawn<B> {
    let share = |(x, y)| {
        Some((
            plot.x.share(chart.x.place(x)?),
            plot.y.share(chart.y.place(y)?),
        ))
    };
    let shares: Vec<Option<(f64, f64)>> = series.points.iter().copied().map(share).collect();
    let colour = style::colour(series);
    if series.mark == Mark::Boxes {
        for corners in shares.chunks(2) {
            if let [Some(from), Some(to)] = *corners {
                filled(&plot.area, plot.pixel(from), plot.pixel(to), colour)?;
            }
        }
        return Ok(());
    }
    if series.mark != Mark::Points {
        for run in shares.split(Option::is_none) {
            line(
                &plot.area,
                series,
                thinned(run.iter().flatten().map(|at| plot.pixel(*at))),
            )?;
        }
    }
    for (&(x, y), half) in series.points.iter().zip(&series.half_widths) {
        if let (Some(low), Some(high), true) =
            (share((x, y - half)), share((x, y + half)), *half > 0.0)
        {
            let ((x, low), (_, high)) = (plot.pixel(low), plot.pixel(high));
            let bar = vec![
                (x - 5, low),
                (x + 5, low),
                (x, low),
                (x, high),
                (x - 5, high),
                (x + 5, high),
            ];
            plot.area
                .draw(&PathElement::new(bar, colour.stroke_width(2)))?;
        }
    }
    let inside = |at: &&(f64, f64)| {
        [at.0, at.1]
            .iter()
            .all(|share| (-1e-6..=1.0 + 1e-6).contains(share))
    };
    shares
        .iter()
        .flatten()
        .filter(inside)
        .try_for_each(|at| marker(&plot.area, series, plot.pixel(*at)))
}

/// Keeps the first, lowest, highest and last point of each column of pixels, which looks the same.
fn thinned(pixels: impl Iterator<Item = Pixel>) -> Vec<Pixel> {
    let pixels: Vec<Pixel> = pixels.collect();
    let columns = pixels.chunk_by(|a, b| a.0 == b.0).flat_map(|column| {
        [
            column.first(),
            column.iter().min(),
            column.iter().max(),
            column.last(),
        ]
        .into_iter()
        .flatten()
    });
    let mut kept: Vec<Pixel> = columns.copied().collect();
    kept.dedup();
    kept
}

fn line<B: DrawingBackend>(area: &Area<B>, series: &Series, pixels: Vec<Pixel>) -> Drawn<B> {
    let colour = style::colour(series);
    match (style::dashes(series), &pixels[..]) {
        (_, []) => Ok(()),
        (_, [only]) => area.draw(&Circle::new(*only, 2, colour.filled())),
        (Some((dash, gap)), _) => area.draw(&DashedPathElement::new(
            pixels,
            dash,
            gap,
            colour.stroke_width(3),
        )),
        (None, _) => area.draw(&PathElement::new(pixels, colour.mix(0.85).stroke_width(2))),
    }
}

fn marker<B: DrawingBackend>(area: &Area<B>, series: &Series, at: Pixel) -> Drawn<B> {
    let colour = style::colour(series);
    let size = if series.points.len() > 200 { 3 } else { 6 };
    match (series.mark, series.pattern % 4) {
        (Mark::Line | Mark::Boxes, _) => Ok(()),
        (_, 0) => area.draw(&Circle::new(at, size, colour.filled())),
        (_, 1) => area.draw(&TriangleMarker::new(at, size + 2, colour.filled())),
        (_, 2) => area.draw(&Cross::new(at, size, colour.stroke_width(2))),
        _ => area.draw(&Circle::new(at, size, colour.stroke_width(2))),
    }
}

fn filled<B: DrawingBackend>(area: &Area<B>, a: Pixel, b: Pixel, colour: RGBColor) -> Drawn<B> {
    // A box narrower than a pixel must still show.
    let corners = [
        (a.0.min(b.0), a.1.min(b.1)),
        (a.0.max(b.0) + 1, a.1.max(b.1) + 1),
    ];
    area.draw(&Rectangle::new(corners, colour.filled()))
}

fn heat_map<B: DrawingBackend>(
    heat: &Heat,
    figure: &Figure,
    plot: &Plot<B>,
    beside: &Area<B>,
) -> Drawn<B> {
    // Maps of one quantity share a scale, so that equal colours mean equal values.
    let maps = figure.charts.iter().filter_map(|chart| chart.heat.as_ref());
    let alike = maps.filter(|other| other.label == heat.label);
    let values = alike
        .flat_map(|map| map.rows.iter().flatten().flatten())
        .copied();
    let (width, height) = plot.area.dim_in_pixel();
    let fits = |cells: &Vec<Option<f64>>| {
        let text_px = |value: &f64| style::text_width(&show_number(*value), TEXT_PX) + 6;
        cells
            .iter()
            .flatten()
            .all(|value| text_px(value) <= width / cells.len() as u32)
    };
    let with_figures = heat.rows.len() as u32 * TEXT_PX <= height && heat.rows.iter().all(fits);
    let axis = Axis::new(heat.label.clone(), false);
    let scale = axis.fit(values, 6, 0.0);
    let part = |at: usize, of: usize| at as f64 / of as f64..(at + 1) as f64 / of as f64;
    let corners = |plot: &Plot<B>, x: Range<f64>, y: Range<f64>| {
        (plot.pixel((x.start, y.start)), plot.pixel((x.end, y.end)))
    };
    for (row, cells) in heat.rows.iter().enumerate() {
        for (column, value) in cells.iter().enumerate() {
            let Some(value) = value.filter(|value| value.is_finite()) else {
                continue;
            };
            let (from, to) = corners(plot, part(column, cells.len()), part(row, heat.rows.len()));
            filled(&plot.area, from, to, style::ramp(scale.share(value)))?;
            if with_figures {
                let text = show_number(value);
                let ink = if scale.share(value) < 0.6 {
                    &WHITE
                } else {
                    &BLACK
                };
                let centred = style::text(TEXT_PX)
                    .color(ink)
                    .pos(Pos::new(HPos::Center, VPos::Center));
                plot.area.draw_text(
                    &text,
                    &centred,
                    (from.0.midpoint(to.0), from.1.midpoint(to.1)),
                )?;
            }
        }
    }

    let across = Scale {
        ends: 0.0..1.0,
        ticks: Vec::new(),
    };
    let area = axes(
        beside,
        "",
        (&Axis::new(String::new(), false), &across),
        (&axis, &scale),
    )?;
    let bar = Plot {
        area,
        x: across,
        y: scale,
    };
    const SHADES: usize = 64;
    (0..SHADES).try_for_each(|shade| {
        let (from, to) = corners(&bar, 0.0..1.0, part(shade, SHADES));
        filled(&bar.area, from, to, style::ramp(part(shade, SHADES).start))
    })
}
