//! Places a picture's parts for `svg`, with the dagre library.
//!
//! That is Sugiyama's layered method: nodes go into layers along the flow, and each layer is
//! ordered so that few edges cross. Text is not measured, so a viewer's font of another width may
//! overflow its box.

use dagre::graph::{Graph, GraphOptions};
use dagre::layout::types::LabelPos;
use dagre::{EdgeLabel, LayoutOptions, NodeLabel, RankDir};

use super::model::{Flow, Node, Picture, Text};
use super::route;

#[derive(Clone, Copy)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }
}

/// A monospaced font, in which the width of a text is known without measuring it.
#[derive(Clone, Copy)]
pub struct Font {
    pub size: f64,
    pub line_height: f64,
}

pub const MAIN: Font = Font { size: 13.0, line_height: 17.0 };
pub const SMALL: Font = Font { size: 11.0, line_height: 14.0 };

impl Font {
    pub fn width(self, text: &Text) -> f64 {
        text.width() as f64 * self.size * 0.61
    }

    pub fn height(self, text: &Text) -> f64 {
        text.lines().count() as f64 * self.line_height
    }
}

#[derive(Clone, Copy)]
pub struct Area {
    pub centre: Point,
    pub width: f64,
    pub height: f64,
}

impl Area {
    pub fn corner(self) -> Point {
        Point::new(self.centre.x - self.width / 2.0, self.centre.y - self.height / 2.0)
    }
}

pub struct Route {
    /// The ends of straight stretches along the flow, in pairs. Curves join the stretches.
    pub points: Vec<Point>,
    pub label: Area,
}

/// Each list runs parallel to that of the picture.
pub struct Layout {
    pub groups: Vec<Area>,
    pub nodes: Vec<Area>,
    pub edges: Vec<Route>,
}

pub fn arrange(picture: &Picture) -> Layout {
    let (node, group) = (|id: usize| format!("n{id}"), |id: usize| format!("g{id}"));
    let options = GraphOptions { directed: true, multigraph: true, compound: true };
    let mut graph = Graph::<NodeLabel, EdgeLabel>::with_options(options);
    for id in 0..picture.groups.len() {
        graph.set_node(group(id), Some(NodeLabel::default()));
    }
    for (id, drawn) in picture.nodes.iter().enumerate() {
        let (mut width, height) = size(drawn);
        if let Some(home) = drawn.group {
            // A group is only as wide as its nodes, and must have room for its title.
            width = width.max(SMALL.width(&picture.groups[home]));
        }
        graph.set_node(node(id), Some(NodeLabel { width, height, ..NodeLabel::default() }));
        graph.set_parent(&node(id), drawn.group.map(group).as_deref());
    }
    for (id, edge) in picture.edges.iter().enumerate() {
        let (width, height) = (SMALL.width(&edge.text), SMALL.height(&edge.text));
        let label = EdgeLabel { width, height, labelpos: LabelPos::Center, ..EdgeLabel::default() };
        graph.set_edge(node(edge.from), node(edge.to), Some(label), Some(&id.to_string()));
    }
    let rankdir = match picture.flow {
        Flow::Down => RankDir::TB,
        Flow::Up => RankDir::BT,
        Flow::Right => RankDir::LR,
    };
    // More edges cross between two layers, and need more room to be told apart.
    let ranksep = (44.0 + picture.edges.len() as f64 / 2.0).min(84.0);
    let ranksep = if matches!(picture.flow, Flow::Right) { ranksep * 1.6 } else { ranksep };
    let spacing = LayoutOptions { nodesep: 24.0, edgesep: 14.0, ranksep, ..Default::default() };
    if !picture.nodes.is_empty() {
        dagre::layout(&mut graph, Some(LayoutOptions { rankdir, ..spacing }));
    }

    let area = |x: Option<f64>, y: Option<f64>, width, height| Area {
        centre: Point::new(x.unwrap_or_default(), y.unwrap_or_default()),
        width,
        height,
    };
    let placed = |name: String| {
        let label = graph.node(&name).expect("layout keeps every node");
        area(label.x, label.y, label.width, label.height)
    };
    let routes = picture.edges.iter().enumerate().map(|(id, edge)| {
        let label = graph.edge(&node(edge.from), &node(edge.to), Some(&id.to_string()));
        let label = label.expect("layout keeps every edge");
        let (width, height) = (SMALL.width(&edge.text), SMALL.height(&edge.text));
        let middle = label.points.get(label.points.len() / 2);
        let (x, y) = (label.x.or(middle.map(|it| it.x)), label.y.or(middle.map(|it| it.y)));
        let points = label.points.iter().map(|it| Point::new(it.x, it.y)).collect();
        Route { points, label: area(x, y, width, height) }
    });
    let nodes: Vec<_> = (0..picture.nodes.len()).map(node).map(placed).collect();
    let mut edges: Vec<_> = routes.collect();
    route::lead(picture, &nodes, &mut edges);
    Layout { groups: (0..picture.groups.len()).map(group).map(placed).collect(), nodes, edges }
}

fn size(node: &Node) -> (f64, f64) {
    let width = MAIN.width(&node.text).max(SMALL.width(&node.note));
    (width + 20.0, MAIN.height(&node.text) + SMALL.height(&node.note) + 12.0)
}

impl Layout {
    /// The smallest area that holds everything.
    pub fn extent(&self) -> Area {
        let labels = self.edges.iter().map(|route| &route.label);
        let areas = self.groups.iter().chain(&self.nodes).chain(labels);
        let corners = areas.flat_map(|area| {
            let near = area.corner();
            [near, Point::new(near.x + area.width, near.y + area.height)]
        });
        let mut points = corners.chain(self.edges.iter().flat_map(|it| it.points.iter().copied()));
        let first = points.next().unwrap_or(Point::new(0.0, 0.0));
        let (least, most) = points.fold((first, first), |(least, most), Point { x, y }| {
            (Point::new(least.x.min(x), least.y.min(y)), Point::new(most.x.max(x), most.y.max(y)))
        });
        let centre = Point::new(least.x.midpoint(most.x), least.y.midpoint(most.y));
        Area { centre, width: most.x - least.x, height: most.y - least.y }
    }
}
