//! Householder tridiagonalisation A = Q T Q', with Q = H₀ H₁ … and Hₖ = I - τₖ vₖ vₖ'.
//!
//! Step k maps column k below the diagonal onto a multiple of eₖ₊₁, and changes the rest by
//! A ← A - v w' - w v', where w = τ A v - ½ τ² (v'A v) v.

use eigencut_linalg::simd::MAX_LANES;
use eigencut_linalg::{Mat, MatMut, MatRef, Threads, max_abs};

use super::{blocked, fused};
use crate::scaling::Scaling;

/// The working matrix is padded with zeros to whole tiles of this order.
pub(super) const TILE: usize = MAX_LANES;

/// Up to this order the matrix stays in cache, where a fused sweep beats blocking.
const LARGEST_FUSED: usize = 448;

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
    /// Vectors v and w that have not been applied yet.
    pub(super) pending: Mat,
    /// A column whose squares sum to less than this is already reduced, far within rounding.
    pub(super) negligible: f64,
}

impl Reduction {
    pub(super) fn order(&self) -> usize {
        self.diagonal.len()
    }

    /// The order with its padding.
    pub(super) fn padded(&self) -> usize {
        self.matrix.cols()
    }

    /// Copies a lower triangle, and lends the copy for changes before the reduction.
    pub(super) fn load(&mut self, a: MatRef<'_>) -> MatMut<'_> {
        /// Wide enough to copy at full speed, and narrow enough to copy little above the diagonal.
        const STRIP: usize = 64;
        let order = a.rows();
        let padded = order.next_multiple_of(TILE);
        // Columns a multiple of 1 KiB apart would compete for the same few cache sets.
        let stride = padded + if padded.is_multiple_of(128) { TILE } else { 0 };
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
        let order = self.order();
        let Some(scaling) = self.scale() else {
            return false;
        };
        let mut start = 0;
        while order - start > LARGEST_FUSED {
            start = blocked::reduce_panel(self, start, threads);
        }
        fused::reduce_rest(self, start);
        let mut is_finite = true;
        for entry in self.diagonal.iter_mut().chain(&mut self.off) {
            *entry = scaling.undo(*entry);
            is_finite &= entry.is_finite();
        }
        is_finite
    }

    /// Brings the matrix into the safe range, unless it is not finite.
    fn scale(&mut self) -> Option<Scaling> {
        let order = self.order();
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
        self.negligible = (scaling.apply(largest) * f64::EPSILON.powi(2)).powi(2);
        Some(scaling)
    }

    /// Records the reflector of step k, for a column with `head` under the diagonal and a sum of
    /// `squares` under that. Returns the factor that turns the latter entries into those of v.
    #[inline(always)]
    pub(super) fn record_reflector(&mut self, k: usize, head: f64, squares: f64) -> f64 {
        if squares <= self.negligible {
            (self.off[k], self.taus[k]) = (head, 0.0);
            return 0.0;
        }
        let image = -(head * head + squares).sqrt().copysign(head);
        (self.off[k], self.taus[k]) = (image, (image - head) / image);
        1.0 / (head - image)
    }
}
