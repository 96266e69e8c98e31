//! The implicit QL iteration with Wilkinson's shift.
//!
//! It takes O(n³) operations with vectors, but it is the quickest way for a tiny matrix, and as a
//! product of rotations its vectors are orthogonal whatever the spectrum.

use eigencut_linalg::Mat;
use eigencut_linalg::simd::{MAX_LANES, Simd, dispatch};

use super::NEGLIGIBLE;
use super::representation::Tridiagonal;
use crate::EigenError;

/// Convergence is global and almost always cubic: two sweeps are typical.
const MAX_SWEEPS_PER_VALUE: usize = 60;

/// Scratch space for the iteration, and its result.
#[derive(Default)]
pub(super) struct Ql {
    diagonal: Vec<f64>,
    off: Vec<f64>,
    /// Padded to whole SIMD vectors. It has no rows when only eigenvalues are wanted.
    vectors: Mat,
    ascending: Vec<usize>,
}

impl Ql {
    pub(super) fn solve(
        &mut self,
        matrix: Tridiagonal<'_>,
        with_vectors: bool,
    ) -> Result<(), EigenError> {
        let order = matrix.order();
        matrix.diagonal.clone_into(&mut self.diagonal);
        matrix.off.clone_into(&mut self.off);
        if with_vectors {
            (self.vectors).resize(order.next_multiple_of(MAX_LANES), order);
            (0..order).for_each(|i| self.vectors[(i, i)] = 1.0);
        } else {
            self.vectors.resize(0, order);
        }
        dispatch!(simd => self.iterate(simd))?;
        self.ascending.clear();
        self.ascending.extend(0..order);
        let values = &self.diagonal;
        (self.ascending).sort_unstable_by(|&i, &j| values[i].total_cmp(&values[j]));
        Ok(())
    }

    /// The eigenvalue with this index in ascending order.
    pub(super) fn value(&self, index: usize) -> f64 {
        self.diagonal[self.ascending[index]]
    }

    pub(super) fn vector(&self, index: usize) -> &[f64] {
        &self.vectors.col(self.ascending[index])[..self.diagonal.len()]
    }

    #[inline(always)]
    fn iterate<S: Simd>(&mut self, simd: S) -> Result<(), EigenError> {
        let order = self.diagonal.len();
        let (mut top, mut sweeps) = (0, 0);
        while top < order {
            let mut bottom = top;
            while self.off[bottom].abs() > NEGLIGIBLE {
                bottom += 1;
            }
            match bottom - top {
                0 => top += 1,
                1 => self.diagonalize_pair(simd, top),
                _ => self.sweep(simd, top, bottom),
            }
            sweeps += 1;
            if sweeps > MAX_SWEEPS_PER_VALUE * order {
                return Err(EigenError::NoConvergence);
            }
        }
        Ok(())
    }

    /// The tangent of the smaller rotation that diagonalises the 2 × 2 block at `top`.
    #[inline(always)]
    fn tangent(&self, top: usize) -> f64 {
        let (half_gap, off) = (
            0.5 * (self.diagonal[top + 1] - self.diagonal[top]),
            self.off[top],
        );
        off / (half_gap + (half_gap * half_gap + off * off).sqrt().copysign(half_gap))
    }

    /// The closed form for a block of order 2.
    #[inline(always)]
    fn diagonalize_pair<S: Simd>(&mut self, simd: S, top: usize) {
        let tangent = self.tangent(top);
        let change = tangent * std::mem::take(&mut self.off[top]);
        self.diagonal[top] -= change;
        self.diagonal[top + 1] += change;
        let cosine = 1.0 / (1.0 + tangent * tangent).sqrt();
        rotate_columns(simd, &mut self.vectors, top, cosine, tangent * cosine);
    }

    /// Chases a bulge from row `bottom` up to row `top`.
    #[inline(always)]
    fn sweep<S: Simd>(&mut self, simd: S, top: usize, bottom: usize) {
        let shift = self.diagonal[top] - self.tangent(top) * self.off[top];
        let (diagonal, off) = (&mut self.diagonal[..=bottom], &mut self.off[..=bottom]);
        let (mut cosine, mut sine, mut change) = (1.0, 1.0, 0.0);
        let mut pivot = diagonal[bottom] - shift;
        for i in (top..bottom).rev() {
            let (bulge, coupling) = (sine * off[i], cosine * off[i]);
            let square = bulge * bulge + pivot * pivot;
            let below = diagonal[i + 1] - change;
            if square < f64::MIN_POSITIVE / f64::EPSILON {
                // The matrix has split here, and the rotation would be inaccurate.
                (diagonal[i + 1], off[i + 1], off[bottom]) = (below, 0.0, 0.0);
                off[i] = coupling;
                return;
            }
            // Arranged so that the division does not wait for the root.
            let (length, inverse_square) = (square.sqrt(), 1.0 / square);
            let mixed = ((diagonal[i] - below) * bulge + 2.0 * coupling * pivot) * inverse_square;
            let unit = length * inverse_square;
            (cosine, sine) = (pivot * unit, bulge * unit);
            change = bulge * mixed;
            pivot = pivot * mixed - coupling;
            (diagonal[i + 1], off[i + 1]) = (below + change, length);
            rotate_columns(simd, &mut self.vectors, i, cosine, sine);
        }
        diagonal[top] -= change;
        (off[top], off[bottom]) = (pivot, 0.0);
    }
}

/// Rotates columns i and i + 1.
#[inline(always)]
fn rotate_columns<S: Simd>(simd: S, vectors: &mut Mat, i: usize, cosine: f64, sine: f64) {
    let rows = vectors.rows();
    let (left, right) = vectors.as_mut_slice()[i * rows..][..2 * rows].split_at_mut(rows);
    rotate(simd, left, right, cosine, sine);
}

/// (x, y) ← (cx - sy, sx + cy).
#[inline(always)]
pub(super) fn rotate<S: Simd>(simd: S, x: &mut [f64], y: &mut [f64], cosine: f64, sine: f64) {
    let (c, s) = (simd.splat(cosine), simd.splat(sine));
    let (mut xs, mut ys) = (x.chunks_exact_mut(S::LANES), y.chunks_exact_mut(S::LANES));
    for (left, right) in (&mut xs).zip(&mut ys) {
        let (x, y) = (simd.load(left), simd.load(right));
        simd.store(left, simd.neg_mul_add(s, y, c * x));
        simd.store(right, simd.mul_add(s, x, c * y));
    }
    for (x, y) in xs.into_remainder().iter_mut().zip(ys.into_remainder()) {
        (*x, *y) = (cosine * *x - sine * *y, sine * *x + cosine * *y);
    }
}
