//! What it takes to factor a matrix with a given pattern.
//!
//! Ordering a huge random graph takes longer than solving its problem, only to find that the factor
//! is out of reach. But contracting or dropping edges never raises the treewidth. So a large pattern is first
//! contracted to a minor of a fixed order, and if that fills in too far, the whole is taken to as well.

use eigencut_linalg::random::SplitMix;
use eigencut_linalg::supernodal::minimum_degree_while;
use eigencut_linalg::{SparseCholesky, SparseSymmetric};

use super::{Nonzero, Pattern, components};
use crate::base::{Halt, Poll};

/// A sparse matrix is factored for up to this many operations, a few seconds' worth, and the second
/// number for each of its entries. A plane grid of any size stays within that.
const FREE_FLOPS: f64 = 2e11;
const FLOPS_PER_ENTRY: f64 = 1e5;
/// The order of the minor. A fifth of it, filled in, exceeds those operations.
const MINOR_ORDER: usize = 60_000;
/// It keeps at most this many edges for each vertex, at which a quarter of a random graph fills in.
const MINOR_EDGES: usize = 4;

/// The entries of a Cholesky factor, and the operations that compute it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FactorCost {
    pub(crate) entries: f64,
    pub(crate) flops: f64,
}

impl FactorCost {
    /// That of a full matrix, which no pattern exceeds.
    pub(crate) fn dense(order: usize) -> Self {
        let order = order as f64;
        FactorCost {
            entries: order * (order + 1.0) / 2.0,
            flops: order.powi(3) / 3.0,
        }
    }

    /// A pattern whose minor is already too costly counts as full.
    pub(super) fn of(pattern: &Pattern, poll: Poll<'_>) -> Result<Self, Halt> {
        let matrix = pattern.to_sparse();
        if matrix.order() > MINOR_ORDER {
            let too_wide = (3.0 * max_flops(pattern)).cbrt() as usize;
            if fills_to_clique(&minor(&matrix, MINOR_ORDER), too_wide, poll)? {
                return Ok(Self::dense(matrix.order()));
            }
        }
        let factor = SparseCholesky::analyze_while(&matrix, poll)?;
        Ok(FactorCost {
            entries: factor.nonzeros() as f64,
            flops: factor.flops(),
        })
    }

    /// Whether the operations are in proportion to the pattern, or few in any case.
    pub(crate) fn suits(self, pattern: &Pattern) -> bool {
        self.flops <= max_flops(pattern)
    }
}

fn max_flops(pattern: &Pattern) -> f64 {
    FREE_FLOPS + FLOPS_PER_ENTRY * pattern.len() as f64
}

/// The graph of the cells that grow breadth first from `order` evenly spaced vertices, with a sample of
/// its edges if they are many.
fn minor(matrix: &SparseSymmetric, order: usize) -> Pattern {
    let mut cells = vec![None; matrix.order()];
    let mut queue: Vec<usize> = (0..order).map(|cell| cell * cells.len() / order).collect();
    (queue.iter().zip(0u32..)).for_each(|(&seed, cell)| cells[seed] = Some(cell));
    let mut next = 0;
    while let Some(&vertex) = queue.get(next) {
        next += 1;
        for &other in matrix.col(vertex).0 {
            if cells[other as usize].is_none() {
                cells[other as usize] = cells[vertex];
                queue.push(other as usize);
            }
        }
    }
    let edges = matrix.entries().filter_map(|(i, j, _)| {
        let (i, j) = (cells[i]? as usize, cells[j]? as usize);
        (i != j).then(|| Nonzero::new(i, j, 1.0))
    });
    let (mut edges, mut random): (Vec<_>, _) = (edges.collect(), SplitMix::default());
    let share = (MINOR_EDGES * order) as f64 / edges.len() as f64;
    edges.retain(|_| random.unit() < share);
    Pattern::of(order, &edges)
}

/// Whether the factor in minimum-degree order ends in a full triangle of this `width`. The later neighbours
/// of a connected set of eliminated vertices form one.
fn fills_to_clique(graph: &Pattern, width: usize, poll: Poll<'_>) -> Result<bool, Halt> {
    let order = minimum_degree_while(&graph.to_lower(), poll)?;
    let mut is_early = vec![false; order.len()];
    let early = order.len().saturating_sub(width);
    order[..early].iter().for_each(|&v| is_early[v] = true);
    let inner = graph
        .positions()
        .filter(|&(i, j)| is_early[i] && is_early[j]);
    let sets = components(order.len(), inner).0;
    let mut is_inside = vec![false; order.len()];
    let largest = sets.into_iter().max_by_key(Vec::len).unwrap_or_default();
    largest.iter().for_each(|&v| is_inside[v as usize] = true);
    let mut is_neighbour = vec![false; order.len()];
    for (i, j) in graph
        .positions()
        .filter(|&(i, j)| is_inside[i] != is_inside[j])
    {
        is_neighbour[if is_inside[i] { j } else { i }] = true;
    }
    Ok(is_neighbour.iter().filter(|&&is| is).count() == width)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_minor_of_a_random_graph_fills_in_and_that_of_a_grid_does_not() {
        let (side, mut random) = (150, SplitMix::new(3));
        let order = side * side;
        let fills = |far: &mut dyn FnMut(usize) -> usize| {
            let edges =
                (0..order).flat_map(|i| [(i, (i + 1) % order, 0.0), (i, far(i) % order, 0.0)]);
            fills_to_clique(
                &minor(&SparseSymmetric::from_entries(order, edges), 4000),
                600,
                crate::base::NEVER_HALT,
            )
            .unwrap()
        };
        assert!(fills(&mut |_| random.bits() as usize));
        assert!(!fills(&mut |i| i + side));
    }
}
