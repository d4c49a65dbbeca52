use super::Counts;
use super::canvas::{Area, Drawn, FONT, GRID, INK, grouped, page};
use crate::console::Console;
use crate::failure::Result;
use plotters::prelude::*;
use std::collections::BTreeMap;

const HEIGHT: u32 = 520;
/// The share of repeated k-mers that may lie past the plot's edge by default.
const TAIL: u64 = 200;

/// Draw how many k-mers have each count
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rotifer plot spectrum reads.kmers -o spectrum.svg")]
pub struct Arguments {
    #[command(flatten)]
    counts: Counts,
    /// Leave out k-mers with a higher count [default: enough to show nearly all]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    max_count: Option<u64>,
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        let (table, output) = self.counts.open(console)?;
        let spectrum = table.histogram()?;
        let edge = self.max_count.unwrap_or_else(|| edge(&spectrum));
        let title = format!(
            "Spectrum of the {}-mers of {}",
            table.info().k,
            super::label(&self.counts.path)
        );
        output.finish_with(page(&title, HEIGHT, |area| draw(area, &spectrum, edge))?)
    }
}

fn edge(spectrum: &BTreeMap<u64, u64>) -> u64 {
    let (repeated, mut passed) = (spectrum.range(2..).map(|it| it.1).sum::<u64>(), 0);
    let ends_tail = |&(_, kmers): &(&u64, &u64)| {
        passed += kmers;
        passed > repeated / TAIL
    };
    let last = spectrum.iter().rev().find(ends_tail).map_or(0, |(&count, _)| count);
    last.saturating_add(last / 5).max(10)
}

fn draw(area: &Area, spectrum: &BTreeMap<u64, u64>, edge: u64) -> Drawn {
    let shown = || spectrum.range(..=edge).map(|(&count, &kmers)| (count as f64, kmers as f64));
    let highest = shown().map(|bar| bar.1).fold(10.0, f64::max);
    let mut chart = ChartBuilder::on(area)
        .margin_top(10)
        .x_label_area_size(50)
        .y_label_area_size(130)
        .build_cartesian_2d(0.0..edge as f64 + 1.0, (0.5..2.0 * highest).log_scale())?;
    let whole =
        |value: &f64| if value.fract() == 0.0 { grouped(*value as u64) } else { String::new() };
    let beyond = match spectrum.iter().filter(|it| *it.0 > edge).map(|it| it.1).sum::<u64>() {
        0 => String::new(),
        kmers => format!(" (k-mers with a higher one: {})", grouped(kmers)),
    };
    let mut mesh = chart.configure_mesh();
    mesh.max_light_lines(0)
        .bold_line_style(GRID)
        .label_style(FONT)
        .x_label_formatter(&whole)
        .y_label_formatter(&whole);
    mesh.x_desc(format!("count{beyond}")).y_desc("distinct k-mers (log scale)").draw()?;
    // No bar is thinner than a pixel.
    let half = (edge as f64 / 1400.0).max(0.42);
    let bar = |(count, kmers): (f64, f64)| {
        Rectangle::new([(count - half, 0.5), (count + half, kmers)], INK.filled())
    };
    chart.draw_series(shown().map(bar)).map(drop)
}
