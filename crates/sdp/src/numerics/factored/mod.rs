//! X = F F' by its square roots F, which stays semidefinite whatever is done to F.

mod compress;
mod conjugate;
mod gauss_newton;
mod pataki;

pub(crate) use compress::{leading_part, max_rank};
use eigencut_eigen::{EigenError, Select, SymmetricEigen};
use eigencut_linalg::{Mat, Threads, dot, gemm, norm2, syrk};
pub(crate) use pataki::extreme_point;

use crate::data::{PrimalMatrix, Problem, SymmetricBlock};

/// F' for each block, so that an entry of X is the product of two contiguous columns. A diagonal
/// block has a single row, since only the diagonal of F F' counts there.
#[derive(Clone, Debug)]
pub(crate) struct FactoredPrimal(pub(crate) Vec<Mat>);

impl FactoredPrimal {
    /// The roots of the positive terms of a finite X.
    pub(crate) fn of(problem: &Problem, x: &PrimalMatrix) -> Self {
        let mut terms = vec![Vec::new(); problem.data.len()];
        for term in x.terms().filter(|term| term.weight > 0.0) {
            terms[term.block].push(term);
        }
        let blocks = problem.blocks().zip(terms).map(|(shape, terms)| {
            let is_diagonal = shape.is_diagonal();
            let mut factor = Mat::zeros(if is_diagonal { 1 } else { terms.len() }, shape.order());
            for (k, term) in terms.iter().enumerate() {
                for (&row, value) in term.rows.iter().zip(&term.values) {
                    let entry = &mut factor[(if is_diagonal { 0 } else { k }, row)];
                    *entry = match is_diagonal {
                        true => entry.hypot(term.weight.sqrt() * value),
                        false => term.weight.sqrt() * value,
                    };
                }
            }
            factor
        });
        FactoredPrimal(blocks.collect())
    }

    pub(crate) fn into_blocks(self, problem: &Problem) -> Vec<SymmetricBlock> {
        let blocks = problem.blocks().zip(self.0);
        let matrices = blocks.map(|(shape, factor)| match shape.is_diagonal() {
            true => SymmetricBlock::diagonal(
                (0..factor.cols())
                    .map(|j| dot(factor.col(j), factor.col(j)))
                    .collect(),
            ),
            false => SymmetricBlock::Terms {
                diagonal: vec![0.0; shape.order()],
                weights: vec![1.0; factor.rows()],
                factor: factor,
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
    pub(crate) fn truncate(&mut self, problem: &Problem, share: f64) -> Result<(), EigenError> {
        let mut largest = 0.0f64;
        for (shape, factor) in problem.blocks().zip(&mut self.0) {
            largest = largest.max(match shape.is_diagonal() {
                true => eigencut_linalg::max_abs(factor.as_slice()),
                false => {
                    *factor = principal_axes(factor)?;
                    lengths(factor).into_iter().fold(0.0, f64::max)
                }
            });
        }
        let least = share.sqrt() * largest;
        for (shape, factor) in problem.blocks().zip(&mut self.0) {
            if shape.is_diagonal() {
                let small = factor
                    .as_mut_slice()
                    .iter_mut()
                    .filter(|x| x.abs() <= least);
                small.for_each(|entry| *entry = 0.0);
            } else {
                let lengths = lengths(factor);
                let kept: Vec<_> = (0..factor.rows()).filter(|&k| lengths[k] > least).collect();
                *factor = Mat::from_fn(kept.len(), factor.cols(), |k, j| factor[(kept[k], j)]);
            }
        }
        Ok(())
    }
}

/// The length of each row.
pub(crate) fn lengths(factor: &Mat) -> Vec<f64> {
    let vectors = factor.as_ref().t().to_mat();
    (0..factor.rows()).map(|k| norm2(vectors.col(k))).collect()
}

/// A root of the same matrix with orthogonal rows, the shortest first.
pub(crate) fn principal_axes(factor: &Mat) -> Result<Mat, EigenError> {
    let (count, order) = (factor.rows(), factor.cols());
    if count == 0 {
        return Ok(factor.clone());
    }
    let narrow = if count <= order {
        factor.as_ref()
    } else {
        factor.as_ref().t()
    };
    let mut gram = Mat::zeros(narrow.rows(), narrow.rows());
    syrk(1.0, narrow, 0.0, gram.as_mut(), Threads::Pool);
    let mut eigen = SymmetricEigen::new();
    let pairs = eigen.pairs(gram.as_ref(), Select::All, Threads::Pool)?;
    if count > order {
        let entry = |k: usize, j| pairs.values()[k].max(0.0).sqrt() * pairs.vectors()[(j, k)];
        return Ok(Mat::from_fn(order, order, entry));
    }
    let mut axes = Mat::zeros(count, order);
    gemm(
        1.0,
        pairs.vectors().t(),
        narrow,
        0.0,
        axes.as_mut(),
        Threads::Pool,
    );
    Ok(axes)
}
