use super::Counts;
use super::canvas::{Area, Drawn, FONT, GRID, INK, grouped, legible, page};
use crate::console::Console;
use crate::failure::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

const BAR_HEIGHT: u32 = 22;
/// That of a letter in the monospaced font.
const LETTER_WIDTH: u32 = 9;

/// Draw the most frequent k-mers
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rotifer plot kmers genome.fa -k 9 -o frequent.svg")]
pub struct Arguments {
    #[command(flatten)]
    counts: Counts,
    /// How many to draw
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = clap::value_parser!(u32).range(1..=500))]
    top: u32,
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        let (table, output) = self.counts.open(console)?;
        let (bars, info) = (table.most_frequent(self.top as usize)?, table.info());
        let title = format!("Most frequent {}-mers of {}", info.k, super::label(&self.counts.path));
        let axis = if info.is_canonical { "count, on both strands" } else { "count" };
        let height = 110 + BAR_HEIGHT * bars.len().max(4) as u32;
        output.finish_with(page(&title, height, |area| draw(area, &bars, axis))?)
    }
}

fn draw(area: &Area, bars: &[(String, u64)], axis: &str) -> Drawn {
    let (letters, most) = bars.first().map_or((0, 0), |it| (legible(&it.0).chars().count(), it.1));
    let mut chart = ChartBuilder::on(area)
        .margin_top(10)
        .x_label_area_size(50)
        .y_label_area_size(45 + LETTER_WIDTH * letters as u32)
        .build_cartesian_2d(0.0..1.2 * most.max(1) as f64, bars.len().max(1) as f64..0.0)?;
    let whole =
        |value: &f64| if value.fract() == 0.0 { grouped(*value as u64) } else { String::new() };
    let mut mesh = chart.configure_mesh();
    mesh.max_light_lines(0).bold_line_style(GRID).label_style(FONT).disable_y_mesh().y_labels(0);
    mesh.x_labels(6).x_label_formatter(&whole).x_desc(axis).y_desc("k-mer").draw()?;
    let style =
        |font: (&'static str, u32), side| TextStyle::from(font).pos(Pos::new(side, VPos::Center));
    for (top, (kmer, count)) in (0..).map(f64::from).zip(bars) {
        let (bars, end, middle) = (chart.plotting_area(), *count as f64, top + 0.5);
        bars.draw(&Rectangle::new([(0.0, top + 0.12), (end, top + 0.88)], INK.filled()))?;
        bars.draw(
            &(EmptyElement::at((end, middle))
                + Text::new(grouped(*count), (6, 0), style(FONT, HPos::Left))),
        )?;
        let ((x, y), (left, upper)) = (chart.backend_coord(&(0.0, middle)), area.get_base_pixel());
        area.draw_text(
            &legible(kmer),
            &style(("monospace", 18), HPos::Right),
            (x - left - 8, y - upper),
        )?;
    }
    Ok(())
}
