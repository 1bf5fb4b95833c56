//! Leads edges around the nodes.
//!
//! Dagre gives an edge one point in each layer that it passes, and a straight line between those
//! can cut through a box. Here an edge keeps straight within a layer, and bends only between two.

use std::collections::BTreeMap;

use super::layout::{Area, Point, Route};
use super::model::{Flow, Picture};

/// One end of an edge.
struct End {
    edge: usize,
    /// 0 for its start, 1 for its end.
    side: usize,
    /// Where it comes from, across the flow.
    bearing: f64,
}

/// Replaces the points of each route, which on entry are dagre's.
pub fn lead(picture: &Picture, nodes: &[Area], routes: &mut [Route]) {
    // From here on `y` runs along the flow.
    let is_turned = matches!(picture.flow, Flow::Right);
    let turn = |it: Point| if is_turned { Point::new(it.y, it.x) } else { it };
    let turn_area = |it: &Area| {
        let size = turn(Point::new(it.width, it.height));
        Area { centre: turn(it.centre), width: size.x, height: size.y }
    };
    let nodes: Vec<Area> = nodes.iter().map(turn_area).collect();
    let mut layers = Layers::default();
    nodes.iter().for_each(|node| layers.add(node));
    // Labels lie along a sideways flow, where they would hide an edge that bent among them.
    if is_turned {
        routes.iter().for_each(|route| layers.add(&turn_area(&route.label)));
    }

    let mut ends = BTreeMap::<_, Vec<End>>::new();
    let mut middles = Vec::new();
    for (id, (edge, route)) in picture.edges.iter().zip(&*routes).enumerate() {
        let (from, to) = (nodes[edge.from].centre, nodes[edge.to].centre);
        let sign = (to.y - from.y).signum();
        let label = Some(turn_area(&route.label)).filter(|_| !edge.text.is_empty());
        let mut middle = Vec::new();
        let inner = route.points.iter().skip(1).take(route.points.len().saturating_sub(2));
        for point in inner.map(|&point| turn(point)) {
            let at_label = label.filter(|label| (label.centre.y - point.y).abs() < 1.0);
            if let Some(half) = layers.half_depth(point.y).or(at_label.map(|it| it.height / 2.0)) {
                middle.extend([-half, half].map(|by| Point::new(point.x, point.y + sign * by)));
            }
        }
        let bearings = [middle.first().unwrap_or(&to).x, middle.last().unwrap_or(&from).x];
        for (side, node) in [edge.from, edge.to].into_iter().enumerate() {
            let faces_forward = (sign > 0.0) == (side == 0);
            let end = End { edge: id, side, bearing: bearings[side] };
            ends.entry((node, faces_forward)).or_default().push(end);
        }
        middles.push(middle);
    }

    // The ends share out the side of their node in the order in which they arrive.
    let mut stubs = vec![[[Point::new(0.0, 0.0); 2]; 2]; routes.len()];
    for ((node, faces_forward), mut ends) in ends {
        ends.sort_by(|a, b| a.bearing.total_cmp(&b.bearing));
        let (node, sign) = (nodes[node], if faces_forward { 1.0 } else { -1.0 });
        let spacing = node.width / (ends.len() + 1) as f64;
        // An arrowhead needs a straight stretch.
        let clear = layers.half_depth(node.centre.y).unwrap_or_default() + 7.0;
        for (end, place) in ends.iter().zip(1u32..) {
            let x = node.corner().x + spacing * f64::from(place);
            let stub =
                [node.height / 2.0, clear].map(|by| Point::new(x, node.centre.y + sign * by));
            stubs[end.edge][end.side] = stub;
        }
    }
    for ((route, middle), [start, end]) in routes.iter_mut().zip(middles).zip(stubs) {
        route.points =
            start.into_iter().chain(middle).chain(end.into_iter().rev()).map(turn).collect();
    }
}

/// For the position of each layer along the flow, how far its largest node reaches to either side.
#[derive(Default)]
struct Layers(BTreeMap<i64, f64>);

impl Layers {
    fn add(&mut self, node: &Area) {
        let half = self.0.entry(node.centre.y.round() as i64).or_default();
        *half = half.max(node.height / 2.0);
    }

    fn half_depth(&self, position: f64) -> Option<f64> {
        self.0.get(&(position.round() as i64)).copied()
    }
}
