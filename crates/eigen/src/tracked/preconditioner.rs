//! An approximate inverse of A - θI from the reduction A₀ = Q T Q' of an earlier matrix.
//!
//! A₀ - θI itself is nearly singular, and says nothing true about eigenvalues within the drift η of
//! θ. So the shift is the complex θ + iη, and the real and imaginary parts of the solution are
//! added. That multiplies an eigenvector of A₀ at the distance δ from θ by (δ + η) / (δ² + η²),
//! which is 1/δ far away and about 1/η nearby. No pivot is then smaller than η, so the tridiagonal
//! system needs no pivoting, and each SIMD lane solves one.

use eigencut_linalg::simd::{MAX_LANES, Simd, dispatch};
use eigencut_linalg::{Threads, max_abs};

use crate::SymmetricEigen;
use crate::dense::Direction;
use crate::scaling::Scaling;

/// Residuals below this part of the largest entry of T are rounding error.
const NOISE: f64 = 16.0 * f64::EPSILON;

/// The θ and η of a residual.
#[derive(Clone, Copy)]
pub(super) struct Shift {
    pub(super) value: f64,
    pub(super) width: f64,
}

/// A complex number in each lane.
type Lanes = [[f64; MAX_LANES]; 2];

/// ±T, scaled so that its largest entry lies in [1, 4).
#[derive(Default)]
pub(super) struct Preconditioner {
    /// Each diagonal entry, and the entry before it.
    rows: Vec<[f64; 2]>,
    /// The largest entry of T itself.
    pub(super) largest: f64,
    /// The inverse pivot of each row, and the eliminated right-hand side over the pivot.
    eliminated: Vec<[Lanes; 2]>,
}

impl Preconditioner {
    pub(super) fn load(&mut self, (diagonal, off): (&[f64], &[f64]), sign: f64) {
        self.largest = max_abs(diagonal).max(max_abs(off));
        let scaling = Scaling::to_unit(self.largest);
        let rows = diagonal.iter().zip(std::iter::once(&0.0).chain(off));
        self.rows.clear();
        (self.rows).extend(rows.map(|(d, e)| [d, e].map(|x| scaling.apply(sign * x))));
    }

    /// Whether residuals can be brought to this size at all.
    pub(super) fn can_reach(&self, tolerance: f64) -> bool {
        tolerance > NOISE * self.largest
    }

    /// The number of eigenvalues below `bound`, which is that of the negative pivots.
    pub(super) fn count_below(&self, bound: f64) -> usize {
        let bound = Scaling::to_unit(self.largest).apply(bound);
        let (mut pivot, mut count) = (1.0, 0);
        for [diagonal, off] in &self.rows {
            pivot = (diagonal - bound) - off * off / pivot;
            if pivot.abs() < f64::EPSILON.powi(4) {
                // So that the next quotient is finite. A zero counts as positive.
                pivot = if pivot < 0.0 { -1.0 } else { 1.0 } * f64::EPSILON.powi(4);
            }
            count += usize::from(pivot < 0.0);
        }
        count
    }

    /// Turns residuals, one after the other, into corrections of any length. `direct` holds Q.
    pub(super) fn apply(
        &mut self,
        direct: &mut SymmetricEigen,
        residuals: &mut [f64],
        shifts: &[Shift],
        threads: Threads,
    ) {
        direct.transform(Direction::ToTridiagonal, residuals, threads);
        self.eliminated.resize(self.rows.len(), Default::default());
        dispatch!(simd => self.solve(simd, residuals, shifts));
        direct.transform(Direction::Back, residuals, threads);
    }

    #[inline(always)]
    fn solve<S: Simd>(&mut self, simd: S, vectors: &mut [f64], shifts: &[Shift]) {
        let (order, zero) = (self.rows.len(), simd.splat(0.0));
        let scaling = Scaling::to_unit(self.largest);
        for (vectors, shifts) in vectors
            .chunks_mut(S::LANES * order)
            .zip(shifts.chunks(S::LANES))
        {
            let (mut values, mut widths) = ([0.0; MAX_LANES], [1.0; MAX_LANES]);
            for (lane, (shift, vector)) in shifts.iter().zip(vectors.chunks(order)).enumerate() {
                values[lane] = scaling.apply(shift.value);
                widths[lane] = scaling.apply(shift.width).max(NOISE);
                for (row, &entry) in self.eliminated.iter_mut().zip(vector) {
                    row[1][0][lane] = entry;
                }
            }
            let (value, width) = (simd.load(&values), simd.load(&widths));
            let is_used = simd.lt(zero, simd.load_partial(&[1.0; MAX_LANES][..shifts.len()]));
            let (mut inverse, mut y) = ([zero; 2], [zero; 2]);
            for (&[diagonal, off], row) in self.rows.iter().zip(&mut self.eliminated) {
                let (square, off) = (simd.splat(off * off), simd.splat(off));
                let real = simd.neg_mul_add(square, inverse[0], simd.splat(diagonal) - value);
                let conjugate = simd.mul_add(square, inverse[1], width);
                let factor = simd.splat(1.0) / simd.mul_add(real, real, conjugate * conjugate);
                inverse = [real * factor, conjugate * factor];
                let entry = simd.select(is_used, simd.load(&row[1][0]), zero);
                y = times::<S>(inverse, [entry - off * y[0], -(off * y[1])]);
                for part in 0..2 {
                    simd.store(&mut row[0][part], inverse[part]);
                    simd.store(&mut row[1][part], y[part]);
                }
            }
            let mut coupled = [zero; 2];
            for (&[_, off], [inverse, y]) in self.rows.iter().zip(&mut self.eliminated).rev() {
                let change = times::<S>([simd.load(&inverse[0]), simd.load(&inverse[1])], coupled);
                let x = [simd.load(&y[0]) - change[0], simd.load(&y[1]) - change[1]];
                simd.store(&mut y[0], x[0] + x[1]);
                coupled = [simd.splat(off) * x[0], simd.splat(off) * x[1]];
            }
            for (lane, vector) in vectors.chunks_mut(order).enumerate() {
                for (row, entry) in self.eliminated.iter().zip(vector) {
                    *entry = row[1][0][lane];
                }
            }
        }
    }
}

/// The product of complex numbers.
#[inline(always)]
fn times<S: Simd>([a, b]: [S::Vector; 2], [c, d]: [S::Vector; 2]) -> [S::Vector; 2] {
    [a * c - b * d, a * d + b * c]
}
