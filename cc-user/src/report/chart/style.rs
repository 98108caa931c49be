//! Colours, dashes and type.

use plotters::style::{IntoFont, RGBColor, TextStyle};

use super::series::Series;

/// The embedded font measures all text and draws the PNG; an SVG viewer may fall back.
pub(super) const FAMILY: &str = "DejaVu Sans, Verdana, sans-serif";
pub(super) const INK: RGBColor = RGBColor(0x22, 0x22, 0x22);
pub(super) const GRID: RGBColor = RGBColor(0xe4, 0xe4, 0xe4);
pub(super) const TEXT_PX: u32 = 23;
pub(super) const TITLE_PX: u32 = 27;

/// Okabe and Ito's palette for colour-blind readers, with Paul Tol's wine, indigo and olive in
/// place of its yellow, which is too pale on white.
const PALETTE: [u32; 10] = [
    0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x000000, 0x882255, 0x332288,
    0x999933,
];
/// Five stops of viridis, whose lightness rises evenly.
const RAMP: [u32; 5] = [0x440154, 0x3b528b, 0x21918c, 0x5ec962, 0xfde725];

fn rgb(hex: u32) -> RGBColor {
    let [_, red, green, blue] = hex.to_be_bytes();
    RGBColor(red, green, blue)
}

pub(super) fn colour(series: &Series) -> RGBColor {
    match series.colour.unwrap_or(0) {
        Series::GREY => rgb(0x888888),
        number => rgb(PALETTE[number % PALETTE.len()]),
    }
}

/// The colour of a value from 0 to 1.
pub(super) fn ramp(share: f64) -> RGBColor {
    let place = share.clamp(0.0, 1.0) * (RAMP.len() - 1) as f64;
    let stop = (place as usize).min(RAMP.len() - 2);
    let (from, to) = (rgb(RAMP[stop]), rgb(RAMP[stop + 1]));
    let mix =
        |a: u8, b: u8| (f64::from(a) + (f64::from(b) - f64::from(a)) * (place - stop as f64)) as u8;
    RGBColor(mix(from.0, to.0), mix(from.1, to.1), mix(from.2, to.2))
}

/// The lengths of a dash and of the gap after it, in pixels; `None` for a solid line.
pub(super) fn dashes(series: &Series) -> Option<(u32, u32)> {
    [None, Some((12, 7)), Some((3, 5)), Some((26, 8))][series.pattern % 4]
}

pub(super) fn text(px: u32) -> TextStyle<'static> {
    (FAMILY, px).into_font().color(&INK)
}

pub(super) fn text_width(words: &str, px: u32) -> u32 {
    text(px).font.box_size(words).map_or(0, |(width, _)| width)
}

/// `words`, cut short to at most `width` pixels.
pub(super) fn fitted(words: &str, px: u32, width: u32) -> String {
    let mut words: String = words
        .chars()
        .filter(|c| !c.is_control())
        .take(200)
        .collect();
    while text_width(&words, px) > width && words.chars().count() > 1 {
        words.truncate(words.trim_end_matches('…').len());
        words.pop();
        words.push('…');
    }
    words
}
