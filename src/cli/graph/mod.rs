//! Graphs as GFA, as FASTA and as drawings.

mod draw;
mod gfa;
mod svg;

use crate::console::Console;
use crate::failure::Result;
use crate::output::Output;
use crate::pipeline::{self, Text};
use rotifer::{Graph, Oriented, Strand};
use std::ops::Range;

const ITEMS_A_JOB: usize = 1 << 13;

/// Writes the format that the output's name asks for. `has_paths` is whether the input was threaded.
pub fn write(graph: &Graph, has_paths: bool, output: Output, console: &Console) -> Result<()> {
    console.progress("writing", 0, None);
    let crossings = has_paths.then(|| graph.crossings());
    if ["fa", "fasta", "fna"].iter().any(|suffix| output.has_suffix(suffix)) {
        return pipeline::run(jobs(graph.segments()).map(Ok), output, |segments, text| {
            for_each_segment(graph, segments, |segment, letters| {
                let coverage = mean_count(graph, segment, letters.len());
                fasta("", segment, letters, coverage, text)
            })
        });
    }
    match (output.has_suffix("dot"), output.has_suffix("svg")) {
        (false, false) => gfa::write(graph, crossings.as_deref(), output, console),
        (_, is_svg) => draw::write(graph, crossings.as_deref(), is_svg, output),
    }
}

/// A record whose name is `prefix` and its number from 1.
pub fn fasta(
    prefix: &str,
    number: usize,
    letters: &[u8],
    coverage: f64,
    text: &mut Text,
) -> Result<()> {
    let tenths = (10.0 * coverage).round() as u64;
    text.push(">")
        .push(prefix)
        .digits(number as u64 + 1)
        .push(" LN:i:")
        .digits(letters.len() as u64);
    text.push(" km:f:").digits(tenths / 10).push(".").digits(tenths % 10).end_line()?;
    text.push(letters).end_line()
}

fn jobs(count: usize) -> impl Iterator<Item = Range<usize>> + Send {
    (0..count).step_by(ITEMS_A_JOB).map(move |first| first..count.min(first + ITEMS_A_JOB))
}

fn mean_count(graph: &Graph, segment: usize, len: usize) -> f64 {
    graph.count(segment) as f64 / (len + 1 - graph.k()) as f64
}

fn for_each_segment(
    graph: &Graph,
    mut segments: Range<usize>,
    mut visit: impl FnMut(usize, &[u8]) -> Result<()>,
) -> Result<()> {
    let mut letters = Vec::new();
    segments.try_for_each(|segment| {
        letters.clear();
        graph.spell([Oriented { segment, strand: Strand::Forward }], &mut letters);
        visit(segment, &letters)
    })
}
