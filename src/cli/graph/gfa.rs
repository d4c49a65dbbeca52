//! GFA 1. Segments are named by their numbers from 1.

use super::{for_each_segment, jobs};
use crate::console::Console;
use crate::failure::Result;
use crate::names::escape;
use crate::output::Output;
use crate::pipeline::{self, Text};
use crate::queries::strand_sign;
use rotifer::{Graph, Oriented};
use std::collections::{HashMap, HashSet};
use std::ops::Range;

enum Lines {
    Segments(Range<usize>),
    Links(usize, Vec<[Oriented; 2]>),
    Paths(Range<usize>),
}

pub fn write(
    graph: &Graph,
    crossings: Option<&[u64]>,
    mut output: Output,
    console: &Console,
) -> Result<()> {
    output.write(b"H\tVN:Z:1.0\n")?;
    let (names, overlap, mut links) =
        (path_names(graph, console), format!("{}M", graph.k() - 1), graph.links());
    let link_lines = jobs(links.len())
        .map(move |job| Lines::Links(job.start, links.by_ref().take(job.len()).collect()));
    let lines = jobs(graph.segments()).map(Lines::Segments).chain(link_lines);
    pipeline::run(
        lines.chain(jobs(graph.paths()).map(Lines::Paths)).map(Ok),
        output,
        |lines, text| match lines {
            Lines::Segments(segments) => for_each_segment(graph, segments, |segment, letters| {
                text.push("S").number(segment as u64 + 1).column(letters);
                tag(tag(text, "LN:i:", letters.len() as u64), "KC:i:", graph.count(segment))
                    .end_line()
            }),
            Lines::Links(first, links) => (first..).zip(links).try_for_each(|(number, link)| {
                text.push("L");
                for end in link {
                    text.number(end.segment as u64 + 1).column(strand_sign(end.strand));
                }
                text.column(&overlap);
                if let Some(crossings) = crossings {
                    tag(text, "RC:i:", crossings[number]);
                }
                text.end_line()
            }),
            Lines::Paths(mut paths) => paths.try_for_each(|path| {
                text.push("P").column(&names[path]);
                for (number, step) in graph.steps(path).enumerate() {
                    text.push(if number == 0 { "\t" } else { "," });
                    text.digits(step.segment as u64 + 1).push(strand_sign(step.strand));
                }
                text.column("*").end_line()
            }),
        },
    )
}

fn tag<'a>(text: &'a mut Text, name: &str, value: u64) -> &'a mut Text {
    text.column(name).digits(value)
}

/// Names that differ from one another and from those of the segments.
fn path_names(graph: &Graph, console: &Console) -> Vec<Vec<u8>> {
    let (mut genomes, sources) =
        (HashMap::new(), (0..graph.paths()).map(|path| graph.source(path)));
    let do_repeat = sources
        .clone()
        .flatten()
        .any(|it| *genomes.entry(it.record).or_insert(it.genome) != it.genome);
    let (mut taken, mut has_warned) = (HashSet::new(), false);
    let name = |(path, source): (usize, Option<rotifer::PathSource>)| {
        let Some(source) = source else { return format!("contig_{}", path + 1).into_bytes() };
        let mut name =
            if do_repeat { format!("{}#", source.genome).into_bytes() } else { Vec::new() };
        name.extend(source.record);
        if source.range != (0..source.record_len) || name.iter().all(u8::is_ascii_digit) {
            name.extend(format!(":{}-{}", source.range.start + 1, source.range.end).bytes());
        }
        let mut escaped = Vec::new();
        escape(
            &name,
            |place, byte| byte != b',' && !(place == 0 && b"*=".contains(&byte)),
            &mut escaped,
        );
        if escaped != name && !std::mem::replace(&mut has_warned, true) {
            let shown = String::from_utf8_lossy(&escaped);
            console.warn(&format!("names that GFA forbids are escaped, as in {shown}"));
        }
        while !taken.insert(escaped.clone()) {
            escaped.extend(format!("#{}", path + 1).bytes());
        }
        escaped
    };
    sources.enumerate().map(name).collect()
}
