//! Completes a matrix that is known on the cliques of a chordal pattern.
//!
//! If each clique is semidefinite there is a semidefinite completion (Grone, Johnson, Sá and
//! Wolkowicz, "Positive definite completions of partial Hermitian matrices"), and one of the rank of
//! the largest clique. It is built as V V', from the root down: the rows of V for a separator are
//! known, and one step of Cholesky's method in their coordinates gives those for the clique's own rows.

use eigencut_eigen::{EigenError, Select, SymmetricEigen};
use eigencut_linalg::{
    Diagonal, Mat, Side, Threads, Triangle, apply_q, cholesky_in_place, pivoted_cholesky_in_place,
    qr_in_place, syrk, trsm,
};

use super::clique_tree::{Clique, CliqueTree};
use crate::data::SymmetricBlock;

/// Each clique is left this many roundings of its diagonal, for each of its rows, inside the cone.
const ROUNDINGS: f64 = 8.0;
/// The share of a clique's least eigenvalue that is kept out of V, as room for the proof of a bound.
const ROOM: f64 = 0.9;

/// The matrix that has each entry of the clique that owns it, as a diagonal plus V V'.
///
/// Cliques that disagree where they overlap may not be semidefinite with those entries. The negative
/// part of such a one is taken off the whole matrix, which can only help the others. The diagonal must
/// be positive.
pub(crate) fn complete(
    tree: &CliqueTree,
    mut matrices: Vec<Mat>,
) -> Result<SymmetricBlock, EigenError> {
    let (places, mut eigen) = (tree.places(), SymmetricEigen::new());
    let owned = |row: u32, col: u32| {
        let owner = tree.owner(row as usize, col as usize);
        (
            owner,
            (
                places.of(owner, row as usize),
                places.of(owner, col as usize),
            ),
        )
    };
    let gathered = |matrices: &[Mat], rows: &[u32]| {
        Mat::from_fn(rows.len(), rows.len(), |i, j| {
            let (owner, place) = owned(rows[i], rows[j]);
            matrices[owner][place]
        })
    };
    for Clique { rows, .. } in tree.cliques.iter().rev() {
        let Some(excess) = negative_part(&gathered(&matrices, rows), &mut eigen)? else {
            continue;
        };
        for (i, j) in (0..rows.len()).flat_map(|j| (0..rows.len()).map(move |i| (i, j))) {
            let (owner, place) = owned(rows[i], rows[j]);
            matrices[owner][place] -= excess[(i.max(j), i.min(j))];
        }
    }
    let matrices: Vec<Mat> = tree
        .cliques
        .iter()
        .map(|clique| gathered(&matrices, &clique.rows))
        .collect();
    let spare = spare_diagonal(tree, &matrices)?;
    let rank = matrices.iter().map(Mat::rows).max().unwrap_or(0);
    let mut factor = Mat::zeros(rank, tree.order());
    for (clique, mut matrix) in tree.cliques.iter().zip(matrices).rev() {
        for (k, &row) in clique.rows.iter().enumerate() {
            matrix[(k, k)] -= spare[row as usize];
        }
        let known = Mat::from_fn(rank, clique.separator, |k, j| {
            factor[(k, clique.rows[j] as usize)]
        });
        let columns = extend(known, matrix);
        for (j, &row) in clique.own_rows().iter().enumerate() {
            factor.col_mut(row as usize).copy_from_slice(columns.col(j));
        }
    }
    Ok(SymmetricBlock::Terms {
        diagonal: spare.into_iter().map(|spare| spare.max(0.0)).collect(),
        factor,
        weights: vec![1.0; rank],
    })
}

/// The matrix with a unit diagonal, and the roots of the diagonal that it had.
fn with_unit_diagonal(matrix: &Mat) -> (Mat, Vec<f64>) {
    let n = matrix.rows();
    let roots: Vec<f64> = (0..n).map(|k| matrix[(k, k)].sqrt()).collect();
    (
        Mat::from_fn(n, n, |i, j| matrix[(i, j)] / (roots[i] * roots[j])),
        roots,
    )
}

/// The lower triangle of the negative part, in the units of the diagonal, unless the matrix is definite.
fn negative_part(matrix: &Mat, eigen: &mut SymmetricEigen) -> Result<Option<Mat>, EigenError> {
    if cholesky_in_place(matrix.clone().as_mut(), Threads::Single).is_ok() {
        return Ok(None);
    }
    let (mut unit, roots) = with_unit_diagonal(matrix);
    let pairs = eigen.pairs(unit.as_ref(), Select::All, Threads::Single)?;
    let (values, vectors) = (pairs.values(), pairs.vectors());
    let count = values.partition_point(|&value| value < 0.0);
    let factor = Mat::from_fn(roots.len(), count, |i, k| {
        roots[i] * vectors[(i, k)] * (-values[k]).sqrt()
    });
    syrk(-1.0, factor.as_ref(), 0.0, unit.as_mut(), Threads::Single);
    Ok(Some(unit))
}

/// What can be taken off each diagonal entry with every clique staying definite. It is negative
/// where roundings must be made up for.
fn spare_diagonal(tree: &CliqueTree, matrices: &[Mat]) -> Result<Vec<f64>, EigenError> {
    let (mut spare, mut eigen) = (vec![f64::INFINITY; tree.order()], SymmetricEigen::new());
    for (clique, matrix) in tree.cliques.iter().zip(matrices) {
        let (n, unit) = (matrix.rows(), with_unit_diagonal(matrix).0);
        let values = eigen.values(unit.as_ref(), Select::Least(1), Threads::Single)?;
        let least = values[0] - ROUNDINGS * n as f64 * f64::EPSILON;
        let share = least - (1.0 - ROOM) * least.abs();
        for (k, &row) in clique.rows.iter().enumerate() {
            spare[row as usize] = spare[row as usize].min(share * matrix[(k, k)]);
        }
    }
    Ok(spare)
}

/// The columns of V' for a clique's own rows, given those of its separator and its whole `matrix`.
fn extend(mut known: Mat, mut matrix: Mat) -> Mat {
    let (rank, shared, own) = (known.rows(), known.cols(), matrix.rows() - known.cols());
    let mut taus = vec![0.0; shared];
    qr_in_place(known.as_mut(), &mut taus, Threads::Pool);
    let (mut coupling, mut rest) = matrix.as_mut().split_at_col(shared).1.split_at_row(shared);
    let lower = known.as_ref().sub(0, 0, shared, shared).t();
    trsm(
        Side::Left,
        Triangle::Lower,
        Diagonal::NonUnit,
        lower,
        coupling.rb_mut(),
        Threads::Pool,
    );
    syrk(-1.0, coupling.rb().t(), 1.0, rest.rb_mut(), Threads::Pool);
    let mut pivots = vec![0; own];
    let steps = pivoted_cholesky_in_place(rest.rb_mut(), &mut pivots, 0.0, Threads::Pool);

    let mut columns = Mat::zeros(rank, own);
    columns
        .as_mut()
        .sub(0, 0, shared, own)
        .copy_from(coupling.rb());
    for (step, &row) in pivots.iter().enumerate() {
        (0..steps.min(step + 1)).for_each(|k| columns[(shared + k, row)] = rest[(step, k)]);
    }
    apply_q(known.as_ref(), &taus, columns.as_mut(), Threads::Pool);
    columns
}

#[cfg(test)]
mod tests {
    use eigencut_linalg::random::SplitMix;

    use super::*;
    use crate::data::{Nonzero, Pattern};

    #[test]
    fn a_clique_that_the_eigensolver_refuses_is_an_error() {
        let tree = CliqueTree::of(&Pattern::of(2, &[Nonzero::new(1, 0, 1.0)]));
        for corner in [0.0, -1.0, f64::NAN] {
            let clique = Mat::from_fn(2, 2, |i, j| if i + j == 0 { corner } else { 1.0 });
            let completed = complete(&tree, vec![clique]);
            assert!(matches!(completed, Err(EigenError::NotFinite { .. })));
        }
    }

    #[test]
    fn a_completion_keeps_the_entries_of_cliques_that_are_singular_and_nearly_agree() {
        const ORDER: usize = 60;
        for (seed, rank, noise) in [(0, 1, 0.0), (1, 3, 1e-10), (2, 40, 1e-10), (3, 2, 1e-7)] {
            let mut random = SplitMix::new(seed);
            let mut vertex = || (random.unit() * ORDER as f64) as usize;
            let edges: Vec<_> = (0..2 * ORDER)
                .map(|_| Nonzero::new(vertex(), vertex(), 1.0))
                .collect();
            let tree = CliqueTree::of(&Pattern::of(ORDER, &edges));
            let loads = vec![0; tree.cliques.len()];
            let (tree, _) = tree.merged(loads, |rows, load| (20 + rows.pow(2) + load) as f64);
            assert!(tree.cliques.len() > 3);

            let factor = Mat::from_fn(rank, ORDER, |_, _| random.unit() - 0.5);
            let entry = |i: usize, j: usize| eigencut_linalg::dot(factor.col(i), factor.col(j));
            let known = |Clique { rows, .. }: &Clique| {
                let shift = noise * random.unit();
                Mat::from_fn(rows.len(), rows.len(), |i, j| {
                    entry(rows[i] as usize, rows[j] as usize) + if i == j { shift } else { 0.0 }
                })
            };
            let completed = complete(&tree, tree.cliques.iter().map(known).collect()).unwrap();
            for (i, j) in edges
                .iter()
                .map(Nonzero::at)
                .chain((0..ORDER).map(|i| (i, i)))
            {
                assert!((completed.get(i, j) - entry(i, j)).abs() <= 1e-11 + 20.0 * noise);
            }
        }
    }
}
