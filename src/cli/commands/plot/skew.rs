use super::canvas::{ACCENT, Area, Drawn, FONT, GRID, INK, grouped, legible, page};
use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::options::{builder, parse_length, shown};
use crate::output::OutputOption;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use rotifer::{Skew, SkewWindow};
use std::path::PathBuf;

const HEIGHT: u32 = 640;

/// Draw the excess of G over C, by window and from the start; its minimum is often the origin of replication
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rotifer plot skew ecoli.fa -o skew.svg")]
pub struct Arguments {
    /// FASTA or FASTQ, whose records are laid end to end
    file: PathBuf,
    /// The bases of a window, such as 10k [default: a round number that gives up to 500]
    #[arg(long, value_name = "N", value_parser = parse_length)]
    window: Option<u64>,
    #[command(flatten)]
    output: OutputOption,
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        let output = super::create(&self.output, &self.file)?;
        let skew = builder(console).skew(&self.file, self.window)?;
        if skew.len == 0 {
            return Err(Failure::Failed(format!(
                "{}: there is nothing to plot",
                shown(&self.file).display()
            )));
        }
        let (record, offset) = &skew.minimum_in;
        let place = format!(
            "minimum at {}:{}",
            legible(&String::from_utf8_lossy(record)),
            grouped(*offset)
        );
        console.note(&format!("{place}, where G - C is {}", grouped(skew.minimum)));
        let draw = |area: &Area| draw(area, &skew, &place);
        output.finish_with(page(&format!("GC skew of {}", super::label(&self.file)), HEIGHT, draw)?)
    }
}

fn draw(area: &Area, skew: &Skew, place: &str) -> Drawn {
    let (unit, unit_name) = [(1e6, "Mbp"), (1e3, "kbp")]
        .into_iter()
        .find(|it| skew.len as f64 >= 2.0 * it.0)
        .unwrap_or((1.0, "bp"));
    let x = |letters: u64| letters.min(skew.len) as f64 / unit;
    let windows = || (0..).map(|number| number * skew.window).zip(&skew.windows);
    let excess = |window: &SkewWindow| window.g as f64 - window.c as f64;
    let ratio = |window: &SkewWindow| excess(window) / (window.g + window.c).max(1) as f64;
    let (upper, lower) = area.split_vertically(HEIGHT * 2 / 5);
    let chart = |area, low: f64, high: f64| {
        ChartBuilder::on(area)
            .margin_top(10)
            .x_label_area_size(50)
            .y_label_area_size(100)
            .build_cartesian_2d(0.0..x(skew.len), low..high)
    };
    let plain = |value: &f64| ((value * 1e6).round() / 1e6 + 0.0).to_string();

    let widest = 1.1 * skew.windows.iter().map(|window| ratio(window).abs()).fold(0.01, f64::max);
    let mut by_window = chart(&upper, -widest, widest)?;
    let mut mesh = by_window.configure_mesh();
    mesh.max_light_lines(0)
        .bold_line_style(GRID)
        .label_style(FONT)
        .x_label_formatter(&plain)
        .y_label_formatter(&plain);
    let windows_name = format!("position ({unit_name}), in windows of {} bp", grouped(skew.window));
    mesh.y_labels(7).x_desc(windows_name).y_desc("(G − C) / (G + C)").draw()?;
    by_window.draw_series(windows().map(|(start, window)| {
        let colour = if window.g < window.c { ACCENT } else { INK };
        Rectangle::new([(x(start), 0.0), (x(start + skew.window), ratio(window))], colour.filled())
    }))?;

    let (lowest, mut sum) = ((x(skew.minimum_at), skew.minimum as f64), 0.0);
    let mut points = vec![(0.0, 0.0), lowest];
    points.extend(windows().map(|(start, window)| {
        sum += excess(window);
        (x(start + skew.window), sum)
    }));
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let highest = points.iter().map(|point| point.1).fold(lowest.1 + 8.0, f64::max);
    let room = (highest - lowest.1) / 8.0;
    let mut cumulative = chart(&lower, lowest.1 - 1.2 * room, highest + room / 2.0)?;
    let (mut mesh, whole) =
        (cumulative.configure_mesh(), |value: &f64| grouped(value.round() as i64));
    mesh.max_light_lines(0)
        .bold_line_style(GRID)
        .label_style(FONT)
        .x_label_formatter(&plain)
        .y_label_formatter(&whole);
    mesh.y_labels(8).x_desc(format!("position ({unit_name})")).y_desc("cumulative G − C").draw()?;
    cumulative.draw_series(LineSeries::new(points, INK.stroke_width(2)))?;
    let side = if 2 * skew.minimum_at > skew.len { HPos::Right } else { HPos::Left };
    let style = FONT.into_font().color(&ACCENT).pos(Pos::new(side, VPos::Top));
    let mark = EmptyElement::at(lowest)
        + Circle::new((0, 0), 5, ACCENT.filled())
        + Text::new(place.to_string(), (0, 9), style);
    cumulative.plotting_area().draw(&mark)
}
