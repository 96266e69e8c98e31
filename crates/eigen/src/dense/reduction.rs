//! Householder tridiagonalisation A = Q T Q', with Q = H₀ H₁ … and Hₖ = I - τₖ vₖ vₖ'.
//!
//! Step k maps column k below the diagonal onto a multiple of eₖ₊₁, and changes the rest by
//! A ← A - v w' - w v', where w = τ A v - ½ τ² (v'A v) v.

use eigencut_linalg::{Mat, MatMut, MatRef, Threads, max_abs};

use super::steps::Steps;
use super::sweep::TILE;
use crate::scaling::Scaling;

/// A matrix whose largest entry lies in this range needs no scaling: squares of the entries that
/// matter, and sums of them, are normal numbers.
const SAFE_RANGE: std::ops::Range<f64> = 1e-100..1e100;

/// The working matrix, and the result.
#[derive(Default)]
pub(super) struct Reduction {
    /// Afterwards column k holds vₖ from row k + 1 on, beginning with 1.
    pub(super) matrix: Mat,
    pub(super) diagonal: Vec<f64>,
    pub(super) off: Vec<f64>,
    pub(super) taus: Vec<f64>,
    /// Scratch space for the steps.
    vectors: Mat,
    panel: Mat,
}

impl Reduction {
    /// Copies a lower triangle, and lends the copy for changes before the reduction.
    pub(super) fn load(&mut self, a: MatRef<'_>) -> MatMut<'_> {
        /// Wide enough to copy at full speed, and narrow enough to copy little above the diagonal.
        const STRIP: usize = 64;
        /// Columns a multiple of 1 KiB apart would compete for the same few cache sets.
        const ALIASING_STRIDE: usize = 1024 / size_of::<f64>();
        let order = a.rows();
        let padded = order.next_multiple_of(TILE);
        let stride = padded + TILE * usize::from(padded.is_multiple_of(ALIASING_STRIDE));
        self.matrix.resize(stride, padded);
        self.diagonal.resize(order, 0.0);
        self.off.resize(order.saturating_sub(1), 0.0);
        self.taus.resize(order.saturating_sub(1), 0.0);
        for j in (0..order).step_by(STRIP) {
            let (rows, cols) = (order - j, STRIP.min(order - j));
            (self.matrix.as_mut().sub(j, j, rows, cols)).copy_from(a.sub(j, j, rows, cols));
        }
        self.matrix.as_mut().sub(0, 0, order, order)
    }

    /// Reduces the loaded matrix, and tells whether it and the result are finite.
    pub(super) fn run(&mut self, threads: Threads) -> bool {
        let Some((scaling, largest)) = self.scale() else {
            return false;
        };
        let steps = Steps {
            matrix: &mut self.matrix,
            diagonal: &mut self.diagonal,
            off: &mut self.off,
            taus: &mut self.taus,
            // Far within rounding, and it keeps the rest of a low-rank matrix from going subnormal.
            negligible: (largest * f64::EPSILON.powi(2)).powi(2),
            threads,
        };
        steps.run(&mut self.vectors, &mut self.panel);
        let mut is_finite = true;
        for entry in self.diagonal.iter_mut().chain(&mut self.off) {
            *entry = scaling.undo(*entry);
            is_finite &= entry.is_finite();
        }
        is_finite
    }

    /// Brings the matrix into the safe range, unless it is not finite. Also returns its largest
    /// entry afterwards.
    fn scale(&mut self) -> Option<(Scaling, f64)> {
        let order = self.diagonal.len();
        let mut largest: f64 = 0.0;
        for j in 0..order {
            let size = max_abs(&self.matrix.col(j)[j..order]);
            if !size.is_finite() {
                return None;
            }
            largest = largest.max(size);
        }
        let mut scaling = Scaling::NONE;
        if !SAFE_RANGE.contains(&largest) {
            scaling = Scaling::to_unit(largest);
            for j in 0..order {
                (self.matrix.col_mut(j)[j..].iter_mut()).for_each(|x| *x = scaling.apply(*x));
            }
        }
        Some((scaling, scaling.apply(largest)))
    }
}
