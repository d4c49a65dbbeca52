//! A drawing as SVG. The layout crate puts boxes, labels and the bends of arrows in rows. Arrows run
//! straight through each row and curve only between two, so they cross no box and no other label.

use super::draw::Drawing;
use layout::adt::dag::NodeHandle;
use layout::backends::svg::SVGWriter;
use layout::core::base::Orientation;
use layout::core::geometry::Point;
use layout::core::style::StyleAttr;
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;

/// The width of a letter, in a monospaced font of 15 pixels.
const LETTER: f64 = 9.2;
const LINE: f64 = 17.0;
const BOX_HEIGHT: f64 = 44.0;
const GAP: f64 = 30.0;
const LOOP_WIDTH: f64 = 24.0;
const MARGIN: f64 = 20.0;

fn width(label: &str) -> f64 {
    LETTER * (label.lines().map(|line| line.chars().count()).max().unwrap_or(0) + 2) as f64
}

/// An arrow between two boxes, from the upper one down.
struct Route<'a> {
    label: &'a str,
    middle: NodeHandle,
    is_upward: bool,
    /// The upper box, the bends and the label, and the lower box.
    stops: Vec<NodeHandle>,
}

/// The place of each box in an order that most arrows follow.
fn order(drawing: &Drawing) -> Vec<usize> {
    fn visit(drawing: &Drawing, node: usize, finished: &mut [usize], count: &mut usize) {
        if finished[node] == 0 {
            finished[node] = 1;
            drawing
                .arrows
                .iter()
                .filter(|it| it.0 == node)
                .for_each(|it| visit(drawing, it.1, finished, count));
            *count += 1;
            finished[node] = usize::MAX - *count;
        }
    }
    let (mut finished, mut count) = (vec![0; drawing.labels.len()], 0);
    (0..finished.len()).for_each(|node| visit(drawing, node, &mut finished, &mut count));
    finished
}

struct Page<'a> {
    graph: VisualGraph,
    boxes: Vec<NodeHandle>,
    /// The labels of each box's arrows to itself, a line each.
    loops: Vec<Option<String>>,
    routes: Vec<Route<'a>>,
}

impl<'a> Page<'a> {
    fn new(drawing: &'a Drawing) -> Self {
        let mut graph = VisualGraph::new(Orientation::TopToBottom);
        let add = |graph: &mut VisualGraph, width| {
            let (shape, size) = (ShapeKind::new_box(""), Point::new(width, BOX_HEIGHT));
            graph.add_node(Element::create(
                shape,
                StyleAttr::simple(),
                Orientation::TopToBottom,
                size,
            ))
        };
        let loops_of = |node| {
            let labels =
                drawing.arrows.iter().filter(|it| [it.0, it.1] == [node; 2]).map(|it| it.2.clone());
            labels.reduce(|all, more| all + "\n" + &more)
        };
        let loops: Vec<_> = (0..drawing.labels.len()).map(loops_of).collect();
        let room = |labels: &Option<String>| {
            labels.as_ref().map_or(0.0, |it| 2.0 * (LOOP_WIDTH + width(it)))
        };
        let boxes: Vec<_> = drawing
            .labels
            .iter()
            .zip(&loops)
            .map(|(it, loops)| add(&mut graph, width(it) + room(loops)))
            .collect();
        let (order, mut routes) = (order(drawing), Vec::new());
        for (from, to, label) in drawing.arrows.iter().filter(|it| it.0 != it.1) {
            let (middle, is_upward) = (add(&mut graph, width(label)), order[*from] > order[*to]);
            let (upper, lower) = if is_upward { (to, from) } else { (from, to) };
            graph.add_edge(Arrow::default(), boxes[*upper], middle);
            graph.add_edge(Arrow::default(), middle, boxes[*lower]);
            routes.push(Route { label, middle, is_upward, stops: vec![middle] });
        }
        if !boxes.is_empty() {
            graph.do_it(false, false, false, &mut SVGWriter::new());
        }
        for Route { stops, .. } in &mut routes {
            while !boxes.contains(&stops[0]) {
                stops.insert(0, graph.preds(stops[0])[0]);
            }
            while let Some(&last) = stops.last().filter(|last| !boxes.contains(last)) {
                stops.push(graph.succ(last)[0]);
            }
        }
        Self { graph, boxes, loops, routes }
    }

    fn centre(&self, node: NodeHandle) -> Point {
        let row = self.graph.dag.level(node) as f64;
        Point::new(
            self.graph.pos(node).center().x,
            MARGIN + BOX_HEIGHT / 2.0 + row * (BOX_HEIGHT + GAP),
        )
    }

    /// Where a route meets its upper or its lower box, whose edge it shares with others.
    fn port(&self, route: &Route, is_lower: bool, labels: &[String]) -> f64 {
        let ends = |it: &Route| {
            if is_lower {
                [it.stops[it.stops.len() - 1], it.stops[it.stops.len() - 2]]
            } else {
                [it.stops[0], it.stops[1]]
            }
        };
        let [node, beside] = ends(route);
        let others: Vec<_> = self.routes.iter().map(ends).filter(|it| it[0] == node).collect();
        let before =
            others.iter().filter(|it| self.centre(it[1]).x < self.centre(beside).x).count();
        let share = (before + 1) as f64 / (others.len() + 1) as f64;
        self.centre(node).x + (share - 0.5) * width(&labels[node.get_index()])
    }

    fn arrow(&self, route: &Route, labels: &[String]) -> String {
        let mut points: Vec<_> = route.stops.iter().map(|&stop| self.centre(stop)).collect();
        let last = points.len() - 1;
        (points[0].x, points[last].x) =
            (self.port(route, false, labels), self.port(route, true, labels));
        let down = if route.is_upward { -1.0 } else { 1.0 };
        if route.is_upward {
            points.reverse();
        }
        let mut path = String::new();
        for (number, pair) in points.windows(2).enumerate() {
            let (leaves, meets) =
                (pair[0].y + down * BOX_HEIGHT / 2.0, pair[1].y - down * BOX_HEIGHT / 2.0);
            // A straight end keeps the arrowhead square to the box.
            let bent = if number + 1 == last { meets - down * GAP / 3.0 } else { meets };
            let (verb, from, to, half) =
                (if number == 0 { 'M' } else { 'L' }, pair[0].x, pair[1].x, leaves.midpoint(bent));
            path += &format!(
                "{verb}{from:.0} {leaves}C{from:.0} {half} {to:.0} {half} {to:.0} {bent}V{meets}"
            );
        }
        format!("<path class=\"link\" d=\"{path}\"/>\n")
    }
}

fn text(label: &str, Point { x, y }: Point) -> String {
    let first = y + 5.0 - LINE * (label.lines().count() as f64 - 1.0) / 2.0;
    let line = |(number, line)| {
        format!("<text x=\"{x:.0}\" y=\"{:.0}\">{line}</text>\n", first + LINE * f64::from(number))
    };
    (0u8..).zip(label.lines()).map(line).collect()
}

fn rectangle(class: &str, centre: Point, width: f64, height: f64) -> String {
    let (x, y) = (centre.x - width / 2.0, centre.y - height / 2.0);
    format!(
        "<rect class=\"{class}\" x=\"{x:.0}\" y=\"{y:.0}\" width=\"{width:.0}\" height=\"{height}\" rx=\"6\"/>\n"
    )
}

pub(super) fn svg(drawing: &Drawing) -> String {
    let page = Page::new(drawing);
    let mut body: String =
        page.routes.iter().map(|route| page.arrow(route, &drawing.labels)).collect();
    for route in page.routes.iter().filter(|route| !route.label.is_empty()) {
        let centre = page.centre(route.middle);
        body += &(rectangle("label", centre, width(route.label) - LETTER, LINE)
            + &text(route.label, centre));
    }
    for ((&node, label), loops) in page.boxes.iter().zip(&drawing.labels).zip(&page.loops) {
        let centre = page.centre(node);
        body += &(rectangle("segment", centre, width(label), BOX_HEIGHT) + &text(label, centre));
        if let Some(labels) = loops {
            let (x, y) = (centre.x + width(label) / 2.0, centre.y - 10.0);
            body += &format!("<path class=\"link\" d=\"M{x:.0} {y}h12a10 10 0 0 1 0 20h-12\"/>\n");
            body += &text(labels, Point::new(x + LOOP_WIDTH + width(labels) / 2.0, centre.y));
        }
    }
    let nodes = || page.graph.iter_nodes();
    let left =
        nodes().map(|it| page.graph.pos(it).left(false)).reduce(f64::min).unwrap_or(0.0) - MARGIN;
    let wide =
        nodes().map(|it| page.graph.pos(it).right(false)).fold(left, f64::max) + MARGIN - left;
    let high = nodes().map(|it| page.centre(it).y).fold(0.0, f64::max) + BOX_HEIGHT / 2.0 + MARGIN;
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{wide:.0}" height="{high}" viewBox="{left:.0} 0 {wide:.0} {high}">
<style>
text {{ font: 15px monospace; text-anchor: middle }}
.segment {{ fill: #eef3fa; stroke: #234 }}
.label {{ fill: white }}
.link {{ fill: none; stroke: #456; marker-end: url(#head) }}
</style>
<marker id="head" markerWidth="9" markerHeight="8" refX="9" refY="4" orient="auto"><path d="M0 0L9 4L0 8z" fill="#456"/></marker>
<rect x="{left:.0}" width="{wide:.0}" height="{high}" fill="white"/>
{body}</svg>
"##
    )
}
