//! Cuppen's divide and conquer.
//!
//! Taking |e| from the two diagonal entries beside an off-diagonal entry e leaves two independent
//! halves and a term of rank one. The halves are solved in the same way, down to blocks for the QL
//! iteration, and merged. All pairs take at most 4n³/3 operations, nearly all in matrix products,
//! and far fewer where eigenvalues cluster. The last merge forms only the wanted vectors.

use eigencut_linalg::simd::MAX_LANES;
use eigencut_linalg::{Mat, Threads};

use super::merge::{Block, Merge, Pair, Tear};
use super::ql::Ql;
use super::representation::Tridiagonal;
use crate::EigenError;
use crate::columns::{self, UNWANTED};
use crate::parallel::team_size;
use crate::select::Window;

/// Up to this order QL is quicker than a merge.
pub(super) const MAX_LEAF: usize = 12;

/// Rows that pay for a thread: about ten microseconds' worth.
const ROWS_PER_THREAD: usize = 24;

/// What a deflation may change, given the largest entry. A reduction from a dense matrix scatters
/// the copies of a repeated eigenvalue by about 8 ulp; a small matrix gets less, to stay within n ulp.
pub(super) fn deflation_tolerance(order: usize, norm: f64) -> f64 {
    norm * f64::EPSILON * (order as f64 / 8.0).min(8.0)
}

/// Scratch space.
#[derive(Default)]
pub(super) struct Divide {
    pairs: Vec<Pair>,
    destinations: Vec<usize>,
    workers: Vec<Worker>,
}

#[derive(Default)]
struct Worker {
    ql: Ql,
    merge: Merge,
    error: Option<EigenError>,
}

#[derive(Clone, Copy)]
struct Problem<'a> {
    matrix: Tridiagonal<'a>,
    tolerance: f64,
}

impl Divide {
    /// Appends the wanted eigenvalues, and leaves their vectors in the first columns of a square
    /// matrix. The order must exceed `MAX_LEAF`, and `norm` is the largest entry.
    pub(super) fn solve(
        &mut self,
        (matrix, norm): (Tridiagonal<'_>, f64),
        window: &Window,
        threads: Threads,
        values: &mut Vec<f64>,
        vectors: &mut Mat,
    ) -> Result<(), EigenError> {
        let order = matrix.order();
        let tolerance = deflation_tolerance(order, norm);
        let problem = Problem { matrix, tolerance };
        vectors.resize(order, order);
        self.pairs.resize(order, Pair::default());
        let (pairs, vectors) = (&mut self.pairs[..], vectors.as_mut_slice());

        // Each thread solves a piece alone, and then all share each merge of pieces.
        // A power of two keeps those merges balanced.
        let team = 1 << team_size(order, ROWS_PER_THREAD, threads).ilog2();
        let mut len = order.div_ceil(team.max(2)).next_multiple_of(MAX_LANES);
        let blocks = pairs.chunks_mut(len).zip(vectors.chunks_mut(len * order));
        let blocks = blocks.enumerate().map(|(i, (pairs, vectors))| Block {
            first: i * len,
            pairs,
            vectors,
            stride: order,
        });
        if self.workers.len() < team {
            self.workers.resize_with(team, Worker::default);
        }
        if team == 1 {
            for block in blocks {
                self.workers[0].solve(problem, block)?;
            }
        } else {
            threads.for_each(self.workers.iter_mut().zip(blocks), |(worker, block)| {
                worker.error = worker.solve(problem, block).err();
            });
            if let Some(error) = self
                .workers
                .iter_mut()
                .filter_map(|w| w.error.take())
                .last()
            {
                return Err(error);
            }
        }
        let mut whole = Block {
            first: 0,
            pairs,
            vectors,
            stride: order,
        };
        let merge = &mut self.workers[0].merge;
        while 2 * len < order {
            for first in (0..order - len).step_by(2 * len) {
                let block = whole.part(first..order.min(first + 2 * len));
                merge.run(block, problem.tear(first + len), None, threads);
            }
            len *= 2;
        }
        let chosen = merge.run(
            whole.part(0..order),
            problem.tear(len),
            Some(window),
            threads,
        );

        self.destinations.clear();
        self.destinations.resize(order, UNWANTED);
        for (place, pair) in whole.pairs[chosen].iter().enumerate() {
            values.push(pair.value);
            self.destinations[pair.column] = place;
        }
        columns::permute(whole.vectors, order, &mut self.destinations);
        Ok(())
    }
}

impl Problem<'_> {
    fn tear(self, row: usize) -> Tear {
        Tear {
            row,
            entry: self.matrix.off[row - 1],
            tolerance: self.tolerance,
        }
    }
}

impl Worker {
    fn solve(&mut self, problem: Problem<'_>, mut block: Block<'_>) -> Result<(), EigenError> {
        let order = block.pairs.len();
        if order <= MAX_LEAF {
            return self.solve_leaf(problem.matrix, block);
        }
        // The multiple of a SIMD vector that is nearest to the middle.
        let half = (order + MAX_LANES) / (2 * MAX_LANES) * MAX_LANES;
        self.solve(problem, block.part(0..half))?;
        self.solve(problem, block.part(half..order))?;
        let tear = problem.tear(block.first + half);
        self.merge.run(block, tear, None, Threads::Single);
        Ok(())
    }

    fn solve_leaf(&mut self, matrix: Tridiagonal<'_>, block: Block<'_>) -> Result<(), EigenError> {
        let (top, order) = (block.first, block.pairs.len());
        let bottom = top + order;
        let (mut diagonal, mut off) = ([0.0; MAX_LEAF], [0.0; MAX_LEAF]);
        let (diagonal, off) = (&mut diagonal[..order], &mut off[..order]);
        diagonal.copy_from_slice(&matrix.diagonal[top..bottom]);
        off.copy_from_slice(&matrix.off[top..bottom]);
        diagonal[0] -= matrix.off[..top].last().map_or(0.0, |entry| entry.abs());
        diagonal[order - 1] -= std::mem::take(&mut off[order - 1]).abs();
        self.ql.solve(Tridiagonal { diagonal, off }, true)?;
        for (j, vector) in block.vectors.chunks_mut(block.stride).enumerate() {
            vector[top..bottom].copy_from_slice(self.ql.vector(j));
            block.pairs[j] = Pair {
                value: self.ql.value(j),
                column: top + j,
                top,
                bottom,
            };
        }
        Ok(())
    }
}
