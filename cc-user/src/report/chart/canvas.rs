//! An anti-aliased bitmap for plotters, whose own draws thick lines jagged and slowly.

use std::{convert::Infallible, io};

use plotters_backend::{
    BackendColor, BackendCoord, BackendStyle, DrawingBackend, DrawingErrorKind,
};
use tiny_skia::{FillRule, LineJoin, Paint, Path, PathBuilder, Pixmap, Rect, Stroke, Transform};

type Drawn = Result<(), DrawingErrorKind<Infallible>>;

pub(super) fn blank((width, height): (u32, u32)) -> io::Result<Pixmap> {
    Pixmap::new(width, height).ok_or_else(|| io::Error::other("the figure is too large to draw"))
}

pub(super) fn encode(pixels: &Pixmap) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, pixels.width(), pixels.height());
    // The background is opaque, so premultiplied colours are plain ones.
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_filter(png::Filter::NoFilter);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels.data())?;
    writer.finish()?;
    Ok(bytes)
}

pub(super) struct Canvas<'a>(pub &'a mut Pixmap);

impl Canvas<'_> {
    fn shape(&mut self, path: Option<Path>, style: &impl BackendStyle, fill: bool) -> Drawn {
        let BackendColor {
            alpha,
            rgb: (red, green, blue),
        } = style.color();
        let mut paint = Paint::default();
        paint.set_color_rgba8(red, green, blue, (alpha * 255.0) as u8);
        match path {
            None => {}
            Some(path) if fill => self.0.fill_path(
                &path,
                &paint,
                FillRule::Winding,
                Transform::identity(),
                None,
            ),
            Some(path) => {
                let stroke = Stroke {
                    width: style.stroke_width() as f32,
                    line_join: LineJoin::Bevel,
                    ..Stroke::default()
                };
                // A line of odd width is crisp when it runs through the middles of pixels.
                let shift = (style.stroke_width() % 2) as f32 / 2.0;
                self.0.stroke_path(
                    &path,
                    &paint,
                    &stroke,
                    Transform::from_translate(shift, shift),
                    None,
                );
            }
        }
        Ok(())
    }
}

fn polyline(points: impl IntoIterator<Item = BackendCoord>) -> Option<Path> {
    let mut points = points.into_iter().map(|(x, y)| (x as f32, y as f32));
    let (mut path, (x, y)) = (PathBuilder::new(), points.next()?);
    path.move_to(x, y);
    points.for_each(|(x, y)| path.line_to(x, y));
    path.finish()
}

impl DrawingBackend for Canvas<'_> {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        (self.0.width(), self.0.height())
    }

    fn ensure_prepared(&mut self) -> Drawn {
        Ok(())
    }

    fn present(&mut self) -> Drawn {
        Ok(())
    }

    fn draw_pixel(&mut self, (x, y): BackendCoord, colour: BackendColor) -> Drawn {
        let (width, height) = (self.0.width() as i32, self.0.height() as i32);
        if colour.alpha > 0.0 && (0..width).contains(&x) && (0..height).contains(&y) {
            let pixel = &mut self.0.data_mut()[4 * (y * width + x) as usize..];
            for (old, new) in pixel.iter_mut().zip(<[u8; 3]>::from(colour.rgb)) {
                *old = (f64::from(*old) + (f64::from(new) - f64::from(*old)) * colour.alpha) as u8;
            }
        }
        Ok(())
    }

    fn draw_line<S: BackendStyle>(
        &mut self,
        from: BackendCoord,
        to: BackendCoord,
        style: &S,
    ) -> Drawn {
        self.draw_path([from, to], style)
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        points: I,
        style: &S,
    ) -> Drawn {
        self.shape(polyline(points), style, false)
    }

    fn fill_polygon<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        points: I,
        style: &S,
    ) -> Drawn {
        self.shape(polyline(points), style, true)
    }

    fn draw_rect<S: BackendStyle>(
        &mut self,
        from: BackendCoord,
        to: BackendCoord,
        style: &S,
        fill: bool,
    ) -> Drawn {
        let rect = Rect::from_ltrb(from.0 as f32, from.1 as f32, to.0 as f32, to.1 as f32);
        self.shape(rect.map(PathBuilder::from_rect), style, fill)
    }

    fn draw_circle<S: BackendStyle>(
        &mut self,
        (x, y): BackendCoord,
        radius: u32,
        style: &S,
        fill: bool,
    ) -> Drawn {
        self.shape(
            PathBuilder::from_circle(x as f32, y as f32, radius as f32),
            style,
            fill,
        )
    }
}
