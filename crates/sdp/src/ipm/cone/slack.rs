//! The slack Z of a matrix block and its Cholesky factor L, which is sparse where that pays.

use eigencut_linalg::{
    Diagonal, Mat, Side, SparseCholesky, SparseSymmetric, Threads, Triangle, haltable,
    mirror_lower, trsm, trsv,
};

use crate::base::{Flow, Halt, Poll};
use crate::data::BlockData;
use crate::ipm::schur::reshape;
use crate::numerics::cholesky;

/// Below this order, or above this share of nonzeros in Z, a sparse factor is not considered.
const MIN_SPARSE_ORDER: usize = 64;
const MAX_DENSITY: f64 = 0.15;
/// A sparse factor is used if it fills less than this share of its triangle.
const MAX_FILL: f64 = 0.6;

enum Factor {
    Dense(Mat),
    Sparse(Box<(SparseSymmetric, SparseCholesky)>),
}

pub(super) struct Slack {
    /// Z at the positions of the block's pattern.
    pub(super) values: Vec<f64>,
    /// G, with both triangles.
    pub(super) inverse: Mat,
    factor: Factor,
}

impl Factor {
    fn sparse(data: &BlockData) -> Option<Factor> {
        let (order, pattern) = (data.order(), data.pattern());
        let triangle = (order * (order + 1) / 2) as f64;
        (order >= MIN_SPARSE_ORDER && (pattern.len() as f64) < MAX_DENSITY * triangle)
            .then_some(())?;
        let matrix = pattern.to_sparse();
        let factor = SparseCholesky::analyze(&matrix);
        ((factor.nonzeros() as f64) < MAX_FILL * triangle)
            .then(|| Factor::Sparse(Box::new((matrix, factor))))
    }
}

impl Slack {
    pub(super) fn new(data: &BlockData) -> Self {
        let factor = Factor::sparse(data).unwrap_or(Factor::Dense(Mat::default()));
        Slack {
            values: Vec::new(),
            inverse: Mat::default(),
            factor,
        }
    }

    /// Forms and factors A'(y) - C + `diagonal` I, and returns whether it is definite.
    pub(super) fn set(
        &mut self,
        data: &BlockData,
        y: &[f64],
        diagonal: f64,
        poll: Poll<'_>,
    ) -> Result<bool, Halt> {
        data.combine(y, -1.0, &mut self.values);
        data.pattern().starts[..data.order()]
            .iter()
            .for_each(|&slot| self.values[slot] += diagonal);
        match &mut self.factor {
            Factor::Dense(factor) => {
                data.pattern().fill(&self.values, factor);
                cholesky(factor.as_mut(), poll)
            }
            Factor::Sparse(sparse) => {
                let (matrix, factor) = &mut **sparse;
                matrix.set_values(&self.values);
                factor.factor_while(matrix, Threads::Pool, poll)
            }
        }
    }

    pub(super) fn log_determinant(&self) -> f64 {
        match &self.factor {
            Factor::Dense(factor) => (0..factor.rows()).map(|i| 2.0 * factor[(i, i)].ln()).sum(),
            Factor::Sparse(sparse) => sparse.1.log_determinant(),
        }
    }

    pub(super) fn invert(&mut self, poll: Poll<'_>) -> Flow {
        match &self.factor {
            Factor::Dense(factor) => {
                self.inverse.clone_from(factor);
                haltable::cholesky_inverse(self.inverse.as_mut(), Threads::Pool, poll)?;
            }
            Factor::Sparse(sparse) => {
                reshape(&mut self.inverse, sparse.0.order(), sparse.0.order());
                sparse
                    .1
                    .inverse_while(self.inverse.as_mut(), Threads::Pool, poll)?;
            }
        }
        // Exact symmetry, since dX takes it from G.
        mirror_lower(self.inverse.as_mut());
        Ok(())
    }

    /// Replaces `matrix` by `matrix` G. Solves cost no more than a product with G, and their error
    /// is relative to the result, which near the optimum is far smaller than its factors.
    pub(super) fn divide(&self, matrix: &mut Mat, poll: Poll<'_>) -> Flow {
        haltable::for_row_panels(matrix.as_mut(), poll, |_, mut rows| match &self.factor {
            Factor::Dense(factor) => {
                let (factor, kind, threads) = (factor.as_ref(), Diagonal::NonUnit, Threads::Pool);
                trsm(
                    Side::Right,
                    Triangle::Upper,
                    kind,
                    factor.t(),
                    rows.rb_mut(),
                    threads,
                );
                trsm(Side::Right, Triangle::Lower, kind, factor, rows, threads);
            }
            Factor::Sparse(sparse) => sparse.1.solve_right(rows, Threads::Pool),
        })
    }

    pub(super) fn dense_factor(&self) -> Option<&Mat> {
        match &self.factor {
            Factor::Dense(factor) => Some(factor),
            Factor::Sparse(_) => None,
        }
    }

    /// Solves with L, or with L' if `transposed`.
    pub(super) fn solve_half(&self, vector: &mut [f64], transposed: bool) {
        match &self.factor {
            Factor::Dense(factor) => solve_half(factor, vector, transposed),
            Factor::Sparse(sparse) if transposed => sparse.1.solve_factor_transposed(vector),
            Factor::Sparse(sparse) => sparse.1.solve_factor(vector),
        }
    }
}

/// Solves with a dense lower triangle L, or with L' if `transposed`.
pub(super) fn solve_half(factor: &Mat, vector: &mut [f64], transposed: bool) {
    if transposed {
        trsv(
            Triangle::Upper,
            Diagonal::NonUnit,
            factor.as_ref().t(),
            vector,
        );
    } else {
        trsv(Triangle::Lower, Diagonal::NonUnit, factor.as_ref(), vector);
    }
}
