//! Nested dissection (George, "Nested dissection of a regular finite element mesh").
//!
//! A small separator is eliminated after the parts that it separates, so no fill joins them. This
//! module only finds the separators. Minimum degree then orders the whole graph in stages, which
//! lets it see the borders of each part.

use super::graph::Graph;
use super::separator::{self, Side};
use crate::random::SplitMix;
use crate::sparse::NONE;

/// Minimum degree does as well on a part of up to this many vertices.
const MIN_PART: usize = 200;

/// Nor are parts below this fraction of the graph cut: they hold little of the work of a
/// factorisation, and each level of cuts takes as long as the first.
const MAX_PARTS: usize = 64;

/// The first cut is attempted once for each time that the factor has this many operations for each
/// end of an edge, and each level of cuts half as often as the one above.
const ATTEMPT_FLOPS: f64 = 20_000.0;
const MAX_ATTEMPTS: usize = 4;

/// The dense triangles of the separators take under this share of the operations of a factorisation.
const MAX_SEPARATOR_SHARE: f64 = 0.5;

/// A connected subgraph, with the vertex of the whole behind each of its own.
struct Part {
    graph: Graph,
    vertices: Vec<u32>,
    depth: u32,
}

/// The stage of each vertex: 0 inside the last parts, and higher for each level of separators. It
/// gives up once the order is unlikely to need fewer than `max_flops` operations, or it `must_stop`.
pub(super) fn stages(
    graph: &Graph,
    max_flops: f64,
    must_stop: impl Fn() -> bool,
) -> Option<Vec<u32>> {
    let min_part = MIN_PART.max(graph.len() / MAX_PARTS);
    let (mut depths, mut random) = (vec![NONE; graph.len()], SplitMix::default());
    let all = Vec::from_iter(0..graph.len() as u32);
    let mut parts = components(graph, &all, graph.dense_vertices(), min_part, 0);
    let (flops_per_edge, mut flops) = (max_flops / graph.neighbours.len() as f64, 0.0);
    while let Some(part) = parts.pop() {
        (!must_stop()).then_some(())?;
        let attempts = (flops_per_edge / ATTEMPT_FLOPS) as usize >> part.depth.min(usize::BITS - 1);
        let attempts = attempts.clamp(1, MAX_ATTEMPTS);
        let Some(sides) = separator::find(&part.graph, attempts, &mut random, &must_stop) else {
            continue;
        };
        let is_cut = Vec::from_iter(sides.iter().map(|&side| side == Side::Separator));
        let mut size = 0.0f64;
        for index in (0..is_cut.len()).filter(|&index| is_cut[index]) {
            depths[part.vertices[index] as usize] = part.depth;
            size += f64::from(part.graph.weights[index]);
        }
        flops += size.powi(3) / 3.0;
        if flops >= MAX_SEPARATOR_SHARE * max_flops {
            return None;
        }
        let depth = part.depth + 1;
        parts.extend(components(
            &part.graph,
            &part.vertices,
            is_cut,
            min_part,
            depth,
        ));
    }
    let levels = depths.iter().filter(|&&depth| depth != NONE).max()? + 1;
    Some(Vec::from_iter(
        depths.iter().map(|&depth| levels.saturating_sub(depth)),
    ))
}

/// The components of more than `min_part` vertices that are left without the vertices `is_cut`.
/// Each is numbered breadth first, which keeps neighbours close in memory.
fn components(
    graph: &Graph,
    names: &[u32],
    is_cut: Vec<bool>,
    min_part: usize,
    depth: u32,
) -> Vec<Part> {
    let (mut numbers, mut parts) = (vec![NONE; graph.len()], Vec::new());
    for seed in 0..graph.len() {
        if is_cut[seed] || numbers[seed] != NONE {
            continue;
        }
        numbers[seed] = 0;
        let (mut queue, mut starts, mut neighbours) = (vec![seed as u32], vec![0], Vec::new());
        while let Some(&vertex) = queue.get(starts.len() - 1) {
            for &other in graph.neighbours(vertex) {
                if is_cut[other as usize] {
                    continue;
                } else if numbers[other as usize] == NONE {
                    numbers[other as usize] = queue.len() as u32;
                    queue.push(other);
                }
                neighbours.push(numbers[other as usize]);
            }
            starts.push(neighbours.len());
        }
        if queue.len() > min_part {
            let pick = |items: &[u32]| queue.iter().map(|&v| items[v as usize]).collect();
            let graph = Graph {
                starts,
                neighbours,
                weights: pick(&graph.weights),
            };
            parts.push(Part {
                graph,
                vertices: pick(names),
                depth,
            });
        }
    }
    parts
}
