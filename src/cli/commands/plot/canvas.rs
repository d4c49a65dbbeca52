//! What the plots share: a page, its colours, and numbers for people.

use crate::failure::{Failure, Result};
use plotters::coord::Shift;
use plotters::prelude::*;

pub const WIDTH: u32 = 900;
pub const FONT: (&str, u32) = ("sans-serif", 17);
pub const INK: RGBColor = RGBColor(0x1f, 0x5f, 0xa8);
pub const ACCENT: RGBColor = RGBColor(0xd0, 0x55, 0x10);
pub const GRID: RGBColor = RGBColor(0xe4, 0xe4, 0xe4);
const LONGEST_NAME: usize = 40;

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// The SVG of a page with a title, on which `draw` has drawn.
pub fn page(title: &str, height: u32, draw: impl FnOnce(&Area) -> Drawn) -> Result<String> {
    let mut svg = String::new();
    let paint = |page: Area| {
        page.fill(&WHITE)?;
        draw(&page.margin(10, 10, 10, 40).titled(title, ("sans-serif", 24))?)?;
        page.present()
    };
    paint(SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area())
        .map_err(|error| Failure::Failed(format!("cannot draw the plot: {error}")))?;
    Ok(svg)
}

/// A name that XML allows, and that fits a title.
pub fn legible(name: &str) -> String {
    let letters: Vec<_> =
        name.chars().map(|it| if it.is_control() || it > '\u{fffd}' { '_' } else { it }).collect();
    match letters.len() {
        ..=LONGEST_NAME => String::from_iter(letters),
        len => format!(
            "{}…{}",
            String::from_iter(&letters[..LONGEST_NAME / 2]),
            String::from_iter(&letters[len - LONGEST_NAME / 2..])
        ),
    }
}

/// With commas between thousands.
pub fn grouped(number: impl Into<i128>) -> String {
    let number = number.into();
    match number.abs() {
        ..1000 => number.to_string(),
        size => format!("{},{:03}", grouped(number / 1000), size % 1000),
    }
}
