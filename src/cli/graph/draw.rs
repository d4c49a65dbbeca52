//! Small graphs as boxes and arrows.

use crate::failure::{Failure, Result};
use crate::output::Output;
use crate::queries::strand_sign;
use rotifer::{Graph, Oriented, Strand};

const MOST_SEGMENTS: usize = 150;
const MOST_LINKS: usize = 300;
const LONGEST_LABEL: usize = 24;

pub(super) struct Drawing {
    pub labels: Vec<String>,
    pub arrows: Vec<(usize, usize, String)>,
}

pub fn write(graph: &Graph, crossings: Option<&[u64]>, is_svg: bool, output: Output) -> Result<()> {
    let (segments, links) = (graph.segments(), graph.links().len());
    if segments > MOST_SEGMENTS || links > MOST_LINKS {
        return Err(Failure::Failed(format!(
            "{segments} segments and {links} links are too many to draw (the limits are {MOST_SEGMENTS} and \
             {MOST_LINKS}); write a .gfa file, and open it in Bandage"
        )));
    }
    let drawing = Drawing::new(graph, crossings);
    output.finish_with(if is_svg { super::svg::svg(&drawing) } else { drawing.dot() })
}

/// A strand to show each segment on, such that few links join opposite ones.
fn strands(graph: &Graph) -> Vec<Strand> {
    let mut is_reverse = vec![None; graph.segments()];
    for first in 0..is_reverse.len() {
        let mut waiting = vec![(first, false)];
        while let Some((segment, side)) = waiting.pop() {
            if is_reverse[segment].is_none() {
                is_reverse[segment] = Some(side);
                let ends = graph
                    .links()
                    .flat_map(|[a, b]| [(a, b), (b, a)])
                    .filter(|it| it.0.segment == segment);
                waiting.extend(
                    ends.map(|(ours, other)| (other.segment, side ^ (ours.strand != other.strand))),
                );
            }
        }
    }
    is_reverse
        .into_iter()
        .map(|it| if it == Some(true) { Strand::Reverse } else { Strand::Forward })
        .collect()
}

impl Drawing {
    fn new(graph: &Graph, crossings: Option<&[u64]>) -> Self {
        let strands = strands(graph);
        let label = |(segment, &strand)| {
            let mut letters = Vec::new();
            graph.spell([Oriented { segment, strand }], &mut letters);
            let count = (10.0 * super::mean_count(graph, segment, letters.len())).round() / 10.0;
            match (String::from_utf8_lossy(&letters), letters.len()) {
                (letters, ..=LONGEST_LABEL) => format!("{letters}\n×{count}"),
                (letters, len) => {
                    format!("{}…{}\n{len} bp ×{count}", &letters[..10], &letters[len - 10..])
                }
            }
        };
        let arrow = |(number, [from, to]): (usize, [Oriented; 2])| {
            let [from_sign, to_sign] = [from, to].map(|end| {
                if end.strand == strands[end.segment] { Strand::Forward } else { Strand::Reverse }
            });
            let signs = (from_sign != to_sign)
                .then(|| format!("{}/{}", strand_sign(from_sign), strand_sign(to_sign)));
            let parts: Vec<_> =
                signs.into_iter().chain(crossings.map(|all| all[number].to_string())).collect();
            let is_mirrored = [from_sign, to_sign] == [Strand::Reverse; 2];
            let (from, to) = if is_mirrored { (to, from) } else { (from, to) };
            (from.segment, to.segment, parts.join(" "))
        };
        let labels = strands.iter().enumerate().map(label).collect();
        Self { labels, arrows: graph.links().enumerate().map(arrow).collect() }
    }

    fn dot(&self) -> String {
        let mut text =
            "digraph {\n  node [shape=box, style=rounded, fontname=monospace];\n".to_string();
        for (number, label) in (1..).zip(&self.labels) {
            text += &format!("  {number} [label=\"{}\"];\n", label.replace('\n', "\\n"));
        }
        for (from, to, label) in &self.arrows {
            text += &format!("  {} -> {} [label=\"{label}\"];\n", from + 1, to + 1);
        }
        text + "}\n"
    }
}
