//! Places the nodes of a graph, the same way every time, for both Graphviz and the report.
//!
//! A small graph goes on a circle, where no edge can pass behind a node and seem to end there. In a
//! larger one edges pull and nodes push, in proportion to their degrees as in ForceAtlas2, which
//! spreads out the cliques that interference graphs are made of.

use std::f32::consts::TAU;
use tac_regalloc::{Graph, Node};

pub type Point = [f32; 2];

/// The most nodes on a circle, and the most that are placed at all.
const CIRCLE_NODES: usize = 20;
pub const MAX_NODES: usize = 400;
/// More rounds settle the picture better, and each takes the square of the nodes.
const ROUNDS: usize = 300;
/// The pull toward the centre, which keeps parts with no edge between them in sight.
const GRAVITY: f32 = 2.0;
/// The width and height of the picture, in spacings, over the square root of the number of nodes.
const SPREAD: Point = [1.35, 1.0];
/// The turn from one node to the next on the spiral that they start from: the golden angle.
const TURN: f32 = 2.399_963;

/// A centre for each node, from 0 in both directions, and about `spacing` or more apart.
pub fn place(graph: &Graph, spacing: f32) -> Vec<Point> {
    let count = graph.node_count();
    let mut points =
        if count <= CIRCLE_NODES { circle(count, spacing) } else { cloud(graph, spacing) };
    start_at_zero(&mut points);
    points
}

/// Clockwise from the top left.
fn circle(count: usize, spacing: f32) -> Vec<Point> {
    let (step, radius) = (TAU / count as f32, spacing * (count as f32 / 5.0).max(1.0));
    let angles = (0..count).map(|index| step * (index as f32 - 0.5));
    angles.map(|angle| [radius * angle.sin(), -radius * angle.cos()]).collect()
}

fn cloud(graph: &Graph, spacing: f32) -> Vec<Point> {
    let mut points = settle(graph);
    let side = (points.len() as f32).sqrt() * spacing;
    let sizes = start_at_zero(&mut points);
    if sizes[1] > sizes[0] {
        points.iter_mut().for_each(|point| point.reverse());
    }
    let sizes = [sizes[0].max(sizes[1]), sizes[0].min(sizes[1])];
    for point in &mut points {
        *point = [0, 1].map(|axis| {
            point[axis] / sizes[axis].max(sizes[0] / 2.0).max(1.0) * SPREAD[axis] * side
        });
    }
    separate(&mut points, spacing);
    points
}

fn settle(graph: &Graph) -> Vec<Point> {
    let mass = |node: Node| graph.neighbors(node).len() as f32 + 1.0;
    let spiral = |turns: f32| {
        [(turns * TURN).cos(), (turns * TURN).sin()].map(|it| it * (turns + 1.0).sqrt())
    };
    let mut points: Vec<Point> = graph.nodes().map(|node| spiral(node.index() as f32)).collect();
    let mut partners: Vec<Vec<Node>> =
        graph.nodes().map(|it| graph.neighbors(it).to_vec()).collect();
    for &(a, b) in graph.copies() {
        partners[a.index()].push(b);
        partners[b.index()].push(a);
    }
    for round in 0..ROUNDS {
        let stride = (points.len() as f32).sqrt() * (1.0 - round as f32 / ROUNDS as f32);
        for node in graph.nodes() {
            let here = points[node.index()];
            let mut force = here.map(|it| -it * GRAVITY * mass(node));
            for other in graph.nodes() {
                let (away, distance) = offset(points[other.index()], here);
                add(&mut force, away, mass(node) * mass(other) / (distance * distance));
            }
            for partner in &partners[node.index()] {
                add(&mut force, offset(here, points[partner.index()]).0, 1.0);
            }
            let strength = offset([0.0; 2], force).1;
            add(&mut points[node.index()], force, (0.3 / mass(node)).min(stride / strength));
        }
    }
    points
}

/// Pushes apart each pair that is closer than `spacing`.
fn separate(points: &mut [Point], spacing: f32) {
    for _ in 0..ROUNDS / 3 {
        for a in 0..points.len() {
            for b in 0..a {
                let (away, distance) = offset(points[b], points[a]);
                let push = (spacing - distance).max(0.0) / (2.0 * distance);
                add(&mut points[a], away, push);
                add(&mut points[b], away, -push);
            }
        }
    }
}

/// Shifts the points so that the least coordinates are 0, and gives the greatest.
fn start_at_zero(points: &mut [Point]) -> Point {
    [0, 1].map(|axis| {
        let least = points.iter().map(|point| point[axis]).fold(f32::INFINITY, f32::min);
        points.iter_mut().for_each(|point| point[axis] -= least);
        points.iter().map(|point| point[axis]).fold(0.0, f32::max)
    })
}

/// The way from one point to another, and its length, which is never quite 0.
fn offset(from: Point, to: Point) -> (Point, f32) {
    let way = [to[0] - from[0], to[1] - from[1]];
    (way, (way[0] * way[0] + way[1] * way[1]).sqrt().max(1e-3))
}

fn add(point: &mut Point, way: Point, factor: f32) {
    *point = [point[0] + way[0] * factor, point[1] + way[1] * factor];
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_nodes_overlap_in_graphs_from_empty_to_complete() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (count, density) in [(1, 0), (2, 100), (14, 50), (30, 0), (30, 10), (40, 50), (25, 100)]
        {
            let pairs = (0..count).flat_map(|a| (0..a).map(move |b| (Node::new(a), Node::new(b))));
            let points = place(&Graph::new(count, pairs.filter(|_| rng.u8(..100) < density)), 50.0);
            for (index, &point) in points.iter().enumerate() {
                assert!(point.iter().all(|it| (0.0..1000.0).contains(it)), "{point:?}");
                assert!(points[..index].iter().all(|&other| offset(point, other).1 > 49.0));
            }
        }
    }
}
