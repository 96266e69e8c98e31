//! The slack Z of a matrix block and its Cholesky factor L.

use eigencut_linalg::{
    Diagonal, Mat, Side, Threads, Triangle, cholesky_in_place, cholesky_inverse_in_place,
    mirror_lower, trsm, trsv,
};

use crate::problem::BlockData;

pub(super) struct Slack {
    /// Z at the positions of the block's pattern.
    pub(super) values: Vec<f64>,
    /// G, with both triangles.
    pub(super) inverse: Mat,
    factor: Mat,
}

impl Slack {
    pub(super) fn new(_data: &BlockData) -> Self {
        Slack {
            values: Vec::new(),
            inverse: Mat::default(),
            factor: Mat::default(),
        }
    }

    /// Forms and factors A'(y) - C + `diagonal` I, and returns whether it is definite.
    pub(super) fn set(&mut self, data: &BlockData, y: &[f64], diagonal: f64) -> bool {
        data.combine(y, -1.0, &mut self.values);
        data.pattern().starts[..data.order()]
            .iter()
            .for_each(|&slot| self.values[slot] += diagonal);
        data.pattern().fill(&self.values, &mut self.factor);
        cholesky_in_place(self.factor.as_mut(), Threads::Pool).is_ok()
    }

    pub(super) fn log_determinant(&self) -> f64 {
        (0..self.factor.rows())
            .map(|i| 2.0 * self.factor[(i, i)].ln())
            .sum()
    }

    pub(super) fn invert(&mut self) {
        self.inverse.clone_from(&self.factor);
        cholesky_inverse_in_place(self.inverse.as_mut(), Threads::Pool);
        mirror_lower(self.inverse.as_mut());
    }

    /// Replaces `matrix` by `matrix` G. Solves cost what a product with G would, and their error
    /// is relative to the result, which near the optimum is far smaller than its factors.
    pub(super) fn divide(&self, matrix: &mut Mat) {
        let factor = self.factor.as_ref();
        trsm(
            Side::Right,
            Triangle::Upper,
            Diagonal::NonUnit,
            factor.t(),
            matrix.as_mut(),
            Threads::Pool,
        );
        trsm(
            Side::Right,
            Triangle::Lower,
            Diagonal::NonUnit,
            factor,
            matrix.as_mut(),
            Threads::Pool,
        );
    }

    pub(super) fn dense_factor(&self) -> Option<&Mat> {
        Some(&self.factor)
    }

    /// Solves with L, or with L' if `transposed`.
    pub(super) fn solve_half(&self, vector: &mut [f64], transposed: bool) {
        solve_half(&self.factor, vector, transposed);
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
