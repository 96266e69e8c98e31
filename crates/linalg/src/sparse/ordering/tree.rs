//! The elimination tree of an order, and the length of each column of its factor.
//!
//! The parent of column j is the first row below the diagonal of L. Row i of L has an entry in each
//! column on the paths from the entries of row i of A up to i. Those paths are counted without
//! walking them, as in Gilbert, Ng and Peyton, "An efficient algorithm to compute row and column
//! counts for sparse Cholesky factorization".

use super::graph::Graph;
use crate::sparse::{NONE, invert};

/// The vertices of a graph in postorder: each subtree is one run, with its root last.
pub(in crate::sparse) struct Tree {
    pub(in crate::sparse) vertices: Vec<u32>,
    /// By position in `vertices`, with `NONE` for a root.
    pub(in crate::sparse) parents: Vec<u32>,
    /// The rows of L under the diagonal block of each position.
    pub(in crate::sparse) below: Vec<u32>,
}

impl Tree {
    /// The tree of `order`, whose postorder has the same fill.
    pub(super) fn new(graph: &Graph, order: &[u32]) -> Self {
        let parents_by_step = find_parents(graph, order);
        let positions = postorder(&parents_by_step);
        let (mut vertices, mut parents) = (vec![0; order.len()], vec![NONE; order.len()]);
        for (step, &position) in positions.iter().enumerate() {
            vertices[position as usize] = order[step];
            if let Some(&parent) = positions.get(parents_by_step[step] as usize) {
                parents[position as usize] = parent;
            }
        }
        Self {
            below: count_below(graph, &vertices, &parents),
            vertices,
            parents,
        }
    }

    /// The sum of the squared lengths of the columns of L.
    pub(super) fn flops(&self, graph: &Graph) -> f64 {
        let squares_up_to = |n: f64| n * (n + 0.5) * (n + 1.0) / 3.0;
        let blocks = self
            .vertices
            .iter()
            .zip(&self.below)
            .map(|(&vertex, &below)| {
                let height = below + graph.weights[vertex as usize];
                squares_up_to(height.into()) - squares_up_to(below.into())
            });
        blocks.sum()
    }
}

fn find_parents(graph: &Graph, order: &[u32]) -> Vec<u32> {
    let steps = invert(order);
    let (mut parents, mut shortcuts) = (vec![NONE; order.len()], vec![NONE; order.len()]);
    for (step, &vertex) in (0..).zip(order) {
        for &neighbour in graph.neighbours(vertex) {
            let mut node = steps[neighbour as usize];
            while node < step {
                let next = std::mem::replace(&mut shortcuts[node as usize], step);
                if next == NONE {
                    parents[node as usize] = step;
                }
                node = next;
            }
        }
    }
    parents
}

/// The position of each node of a forest whose parents come after their children. Siblings keep
/// their order.
fn postorder(parents: &[u32]) -> Vec<u32> {
    let count = parents.len();
    let parent_of = |node: usize| count.min(parents[node] as usize);
    let mut sizes = vec![1; count + 1];
    for node in 0..count {
        sizes[parent_of(node)] += sizes[node];
    }
    // From the top down, each subtree takes the end of the room that its parent has left.
    let (mut room_ends, mut positions) = (vec![count as u32; count + 1], vec![0; count]);
    for node in (0..count).rev() {
        positions[node] = room_ends[parent_of(node)] - 1;
        room_ends[node] = positions[node];
        room_ends[parent_of(node)] -= sizes[node];
    }
    positions
}

/// A row adds its weight at each of its entries, and takes it off where the paths from two
/// successive entries meet, and at its own diagonal. The sum over a subtree then counts it once if
/// it passes through the root.
fn count_below(graph: &Graph, vertices: &[u32], parents: &[u32]) -> Vec<u32> {
    let (count, positions) = (vertices.len(), invert(vertices));
    let (mut sums, mut last_entries) = (vec![0u32; count], vec![NONE; count]);
    // A finished node points towards its lowest unfinished ancestor.
    let mut ancestors = Vec::from_iter(0..count as u32);
    for (position, &vertex) in vertices.iter().enumerate() {
        let mut sum = 0u32;
        for &row in graph.neighbours(vertex) {
            if (positions[row as usize] as usize) < position {
                continue;
            }
            let weight = graph.weights[row as usize];
            sum += weight;
            let mut meeting = std::mem::replace(&mut last_entries[row as usize], position as u32);
            if meeting == NONE {
                meeting = positions[row as usize];
            }
            while ancestors[meeting as usize] != meeting {
                let skip = ancestors[ancestors[meeting as usize] as usize];
                ancestors[meeting as usize] = skip;
                meeting = skip;
            }
            sums[meeting as usize] = sums[meeting as usize].wrapping_sub(weight);
        }
        sums[position] = sums[position].wrapping_add(sum);
        if parents[position] != NONE {
            let parent = parents[position] as usize;
            ancestors[position] = parent as u32;
            sums[parent] = sums[parent].wrapping_add(sums[position]);
        }
    }
    sums
}
