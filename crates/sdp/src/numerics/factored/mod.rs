//! X held as F F', which stays semidefinite whatever is done to the factor F.

mod compress;

mod gauss_newton;
mod pataki;

pub(crate) use compress::max_rank;
use eigencut_eigen::{EigenError, Select, SymmetricEigen};
use eigencut_linalg::{Mat, MatRef, Threads, dot, gemm, norm2, syrk};
pub(crate) use gauss_newton::Restoration;
pub(crate) use pataki::extreme_point;

use crate::data::{Block, ONLY_SEMIDEFINITE, PrimalMatrix, Problem, SymmetricBlock};

/// F' for each block, so that an entry of X is the product of two contiguous columns. A diagonal
/// block has a single row, since only the diagonal of F F' counts there.
#[derive(Clone, Debug)]
pub(crate) struct FactoredPrimal(pub(crate) Vec<Mat>);

impl FactoredPrimal {
    /// The positive terms of a finite X.
    pub(crate) fn of(problem: &Problem, x: &PrimalMatrix) -> Self {
        let mut columns = vec![Vec::new(); problem.data.len()];
        for term in x.terms().filter(|term| term.weight > 0.0) {
            let values = term.values.iter().map(|value| term.weight.sqrt() * value);
            columns[term.block].push(term.rows.iter().copied().zip(values).collect());
        }
        Self::from_columns(problem, columns)
    }

    /// From the nonzeros of each column of each block's F.
    pub(crate) fn from_columns(problem: &Problem, columns: Vec<Vec<Vec<(usize, f64)>>>) -> Self {
        let factor = |(shape, columns): (Block, Vec<Vec<(usize, f64)>>)| match shape {
            Block::Dense(order) => {
                let mut factor = Mat::zeros(columns.len(), order);
                for (k, column) in columns.iter().enumerate() {
                    column
                        .iter()
                        .for_each(|&(row, value)| factor[(k, row)] = value);
                }
                factor
            }
            Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
            Block::Diagonal(order) => {
                let mut factor = Mat::zeros(1, order);
                for &(row, value) in columns.iter().flatten() {
                    factor[(0, row)] = factor[(0, row)].hypot(value);
                }
                factor
            }
        };
        FactoredPrimal(problem.blocks().zip(columns).map(factor).collect())
    }

    pub(crate) fn into_blocks(self, problem: &Problem) -> Vec<SymmetricBlock> {
        let blocks = problem.blocks().zip(self.0);
        let matrices = blocks.map(|(shape, factor)| match shape {
            Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
            Block::Diagonal(_) => SymmetricBlock::diagonal(
                (0..factor.cols())
                    .map(|j| dot(factor.col(j), factor.col(j)))
                    .collect(),
            ),
            Block::Dense(order) => SymmetricBlock::Terms {
                diagonal: vec![0.0; order],
                weights: vec![1.0; factor.rows()],
                factor,
            },
        });
        matrices.collect()
    }

    /// A(X).
    pub(crate) fn traces(&self, problem: &Problem) -> Vec<f64> {
        let mut traces = vec![0.0; problem.b.len()];
        for (data, factor) in problem.data.iter().zip(&self.0) {
            let positions = data.pattern().positions();
            let sample = positions.map(|(i, j)| dot(factor.col(i), factor.col(j)));
            data.add_traces(&sample.collect::<Vec<_>>(), &mut traces);
        }
        traces
    }

    /// Makes the columns of each F orthogonal, and removes those whose eigenvalue of X is at most
    /// `share` of the largest in any block.
    fn truncate(&mut self, problem: &Problem, share: f64) -> Result<(), EigenError> {
        let mut largest = 0.0f64;
        for (shape, factor) in problem.blocks().zip(&mut self.0) {
            largest = largest.max(match shape {
                Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
                Block::Diagonal(_) => eigencut_linalg::max_abs(factor.as_slice()),
                Block::Dense(_) => {
                    *factor = shortest_first(factor)?;
                    lengths(factor).into_iter().fold(0.0, f64::max)
                }
            });
        }
        let least = share.sqrt() * largest;
        for (shape, factor) in problem.blocks().zip(&mut self.0) {
            match shape {
                Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
                Block::Diagonal(_) => {
                    let small = factor
                        .as_mut_slice()
                        .iter_mut()
                        .filter(|x| x.abs() <= least);
                    small.for_each(|entry| *entry = 0.0);
                }
                Block::Dense(_) => {
                    let lengths = lengths(factor);
                    let kept: Vec<_> = (0..factor.rows()).filter(|&k| lengths[k] > least).collect();
                    *factor = Mat::from_fn(kept.len(), factor.cols(), |k, j| factor[(kept[k], j)]);
                }
            }
        }
        Ok(())
    }
}

/// The length of each row.
fn lengths(factor: &Mat) -> Vec<f64> {
    let vectors = factor.as_ref().t().to_mat();
    (0..factor.rows()).map(|k| norm2(vectors.col(k))).collect()
}

/// The same matrix by orthogonal rows, in ascending order of length.
fn shortest_first(factor: &Mat) -> Result<Mat, EigenError> {
    let axes = principal_axes(factor.as_ref(), usize::MAX)?;
    let last = axes.rows().saturating_sub(1);
    Ok(Mat::from_fn(axes.rows(), axes.cols(), |k, j| {
        axes[(last - k, j)]
    }))
}

/// F' for the best approximation of F F' that has at most this rank, given F'. Its rows are
/// orthogonal, and the longest comes first.
pub(crate) fn principal_axes(factor: MatRef<'_>, rank: usize) -> Result<Mat, EigenError> {
    // F'F and F F' have the same positive eigenvalues, so the smaller of the two serves.
    let is_wide = factor.rows() <= factor.cols();
    let narrow = if is_wide { factor } else { factor.t() };
    let mut negated_gram = Mat::zeros(narrow.rows(), narrow.rows());
    syrk(-1.0, narrow, 0.0, negated_gram.as_mut(), Threads::Pool);
    let (mut eigen, select) = (
        SymmetricEigen::new(),
        Select::Least(rank.min(narrow.rows())),
    );
    let pairs = eigen.pairs(negated_gram.as_ref(), select, Threads::Pool)?;
    let (values, vectors) = (pairs.values(), pairs.vectors());
    if !is_wide {
        let entry = |k: usize, j| (-values[k]).max(0.0).sqrt() * vectors[(j, k)];
        return Ok(Mat::from_fn(values.len(), factor.cols(), entry));
    }
    let mut axes = Mat::zeros(values.len(), factor.cols());
    gemm(1.0, vectors.t(), factor, 0.0, axes.as_mut(), Threads::Pool);
    Ok(axes)
}
