//! Pataki's walk to an extreme point ("Cone-LP's and semidefinite programs: geometry and a
//! simplex-type method").
//!
//! X = P V P' with V definite is extreme exactly when no symmetric W but 0 has A(P W P') = 0. If
//! there is such a W, then V + t W is feasible until it loses a rank, and one of the two signs of t
//! does not lower the objective. At the end the ranks r of the blocks have sum r(r + 1)/2 <= m.

use eigencut_eigen::{Select, SymmetricEigen};
use eigencut_linalg::{
    Diagonal, Mat, Threads, Triangle, dot, gemm, norm2, pivoted_cholesky_in_place, scale, syrk,
    trsv,
};

use super::{Restoration, lengths, shortest_first};
use crate::base::{Poll, Stall, Stop};
use crate::data::{Block, ONLY_SEMIDEFINITE, Problem};
use crate::numerics::{FactoredPrimal, Projection, triangle};

/// A column of unit length is dependent if this is its squared distance from the others.
const DEPENDENT: f64 = 1e-13;
/// An image that is this share of the data's size is what rounding left of a zero.
const VANISHED: f64 = 1e-10;
/// An eigenvalue that a step has cut to this share of itself has reached zero.
const EXHAUSTED: f64 = 1e-12;
/// A step that would multiply a part of X by more than this runs along a ray, and is turned round.
const MAX_GROWTH: f64 = 1e8;

/// Some of X's eigenvectors in one matrix block, or one entry of a diagonal block.
struct Cell {
    block: usize,
    /// The entry, in a diagonal block.
    entry: Option<usize>,
    /// The square roots of the eigenvalues. In a matrix block they are those of the first rows.
    lengths: Vec<f64>,
}

/// An extreme point near X, without the eigenvalues up to `share` of the largest.
pub(crate) fn extreme_point(
    problem: &Problem,
    mut factored: FactoredPrimal,
    share: f64,
    poll: Poll<'_>,
) -> Result<FactoredPrimal, Stop> {
    poll()?;
    factored.truncate(problem, share)?;
    factored.make_extreme(problem, poll)?;
    factored.restore(problem, &problem.b, Restoration::DEFAULT, poll)?;
    Ok(factored)
}

impl FactoredPrimal {
    /// Walks to an extreme point with the same A(X), and an objective that is no lower.
    pub(crate) fn make_extreme(&mut self, problem: &Problem, poll: Poll<'_>) -> Result<(), Stop> {
        loop {
            poll()?;
            let cells = self.cells(problem);
            let (images, costs) = self.images(problem, &cells);
            let Some(mut direction) = null_vector(images) else {
                return Ok(());
            };
            if dot(&costs, &direction) < 0.0 {
                scale(-1.0, &mut direction);
            }
            self.walk(&cells, &direction)?;
        }
    }

    /// All of X, or just enough of it to have more than m unknowns in W.
    fn cells(&self, problem: &Problem) -> Vec<Cell> {
        let (mut cells, mut room) = (Vec::new(), problem.b.len() + 1);
        for (block, (shape, factor)) in problem.blocks().zip(&self.0).enumerate() {
            let cell = |entry, lengths| Cell {
                block,
                entry,
                lengths,
            };
            match shape {
                Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
                Block::Diagonal(_) => {
                    let entries = factor.as_slice().iter().enumerate();
                    for (j, entry) in entries.filter(|&(_, &x)| x != 0.0).take(room) {
                        cells.push(cell(Some(j), vec![entry.abs()]));
                        room -= 1;
                    }
                }
                Block::Dense(_) if factor.rows() == 0 || room == 0 => (),
                Block::Dense(_) => {
                    let mut lengths = lengths(factor);
                    let enough = (1..lengths.len()).find(|&rank| triangle(rank) >= room);
                    lengths.truncate(enough.unwrap_or(lengths.len()));
                    room = room.saturating_sub(triangle(lengths.len()));
                    cells.push(cell(None, lengths));
                }
            }
        }
        cells
    }

    /// A(P W P') and tr(C P W P') for each unknown of W, each equation scaled to unit norm.
    fn images(&self, problem: &Problem, cells: &[Cell]) -> (Mat, Vec<f64>) {
        let unknowns = cells.iter().map(|cell| triangle(cell.lengths.len())).sum();
        let (mut images, mut costs) = (Mat::zeros(problem.b.len(), unknowns), vec![0.0; unknowns]);
        let (norms, mut first) = (problem.constraint_norms(), 0);
        for cells in cells.chunk_by(|a, b| a.block == b.block) {
            let (data, factor) = (&problem.data[cells[0].block], &self.0[cells[0].block]);
            let projection = match cells[0].entry {
                Some(_) => {
                    let rows: Vec<usize> = cells.iter().filter_map(|cell| cell.entry).collect();
                    Projection::on_entries(data, &rows)
                }
                None => {
                    let lengths = &cells[0].lengths;
                    let unit = |j, k: usize| factor[(k, j)] / lengths[k];
                    Projection::new(
                        data,
                        Mat::from_fn(factor.cols(), lengths.len(), unit).as_ref(),
                    )
                }
            };
            for (k, entry) in projection.objective().enumerate() {
                costs[first + k] = entry.weight();
            }
            for (i, entries) in projection.constraints() {
                for (k, entry) in entries.enumerate() {
                    images[(i, first + k)] = entry.weight() / norms[i];
                }
            }
            first += projection.objective().len();
        }
        (images, costs)
    }

    /// Goes along W to the boundary. With V = S^2 the new root is (I + t S^-1 W S^-1)^(1/2) S P'.
    fn walk(&mut self, cells: &[Cell], direction: &[f64]) -> Result<(), Stop> {
        let (mut unknowns, mut eigen) = (direction.iter(), SymmetricEigen::new());
        let mut spectra = Vec::new();
        for Cell { lengths, .. } in cells {
            let mut relative = Mat::zeros(lengths.len(), lengths.len());
            for ((i, j), w) in Projection::positions(lengths.len()).zip(&mut unknowns) {
                relative[(i, j)] = w / (lengths[i] * lengths[j]);
            }
            let pairs = eigen.pairs(relative.as_ref(), Select::All, Threads::Pool)?;
            spectra.push((pairs.values().to_vec(), pairs.vectors().to_mat()));
        }
        let rates = || spectra.iter().flat_map(|(rates, _)| rates.iter().copied());
        let (least, greatest) = (rates().fold(0.0, f64::min), rates().fold(0.0, f64::max));
        let limiting = if -least * MAX_GROWTH > greatest {
            least
        } else {
            greatest
        };
        if limiting == 0.0 {
            return Err(Stall::Rounding("a step to the boundary").into());
        }

        for (cell, (rates, axes)) in cells.iter().zip(&spectra) {
            let shares = rates.iter().map(|rate| 1.0 - rate / limiting).enumerate();
            let kept: Vec<_> = shares.filter(|&(_, share)| share > EXHAUSTED).collect();
            let factor = &mut self.0[cell.block];
            if let Some(j) = cell.entry {
                factor[(0, j)] *= kept.first().map_or(0.0, |(_, share)| share.sqrt());
                continue;
            }
            let (moved, rest) = factor.as_ref().split_at_row(rates.len());
            let mixing = Mat::from_fn(kept.len(), rates.len(), |k, j| {
                kept[k].1.sqrt() * axes[(j, kept[k].0)]
            });
            let mut next = Mat::zeros(kept.len() + rest.rows(), factor.cols());
            let (top, mut bottom) = next.as_mut().split_at_row(kept.len());
            gemm(1.0, mixing.as_ref(), moved, 0.0, top, Threads::Pool);
            bottom.copy_from(rest);
            *factor = shortest_first(&next)?;
        }
        Ok(())
    }
}

/// A vector that the matrix takes to zero, unless its columns are independent.
fn null_vector(mut matrix: Mat) -> Option<Vec<f64>> {
    let count = matrix.cols();
    let mut null = vec![0.0; count];
    let lengths: Vec<f64> = (0..count).map(|k| norm2(matrix.col(k))).collect();
    if let Some(k) = lengths.iter().position(|&length| length <= VANISHED) {
        null[k] = 1.0;
        return Some(null);
    }
    (0..count).for_each(|k| scale(1.0 / lengths[k], matrix.col_mut(k)));
    let (mut gram, mut order) = (Mat::zeros(count, count), vec![0; count]);
    syrk(1.0, matrix.as_ref().t(), 0.0, gram.as_mut(), Threads::Pool);
    let rank = pivoted_cholesky_in_place(gram.as_mut(), &mut order, DEPENDENT, Threads::Pool);
    let rank = rank.min(matrix.rows());
    let dependent = *order.get(rank)?;
    let mut weights: Vec<f64> = (0..rank).map(|k| gram[(rank, k)]).collect();
    let factor = gram.as_ref().sub(0, 0, rank, rank);
    trsv(Triangle::Upper, Diagonal::NonUnit, factor.t(), &mut weights);
    null[dependent] = -1.0 / lengths[dependent];
    for (&k, weight) in order.iter().zip(weights) {
        null[k] = weight / lengths[k];
    }
    Some(null)
}
