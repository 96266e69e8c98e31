//! A Chebyshev filter p(A) = -T_d((c - A) / h), with d odd.
//!
//! It maps the unwanted interval [c - h, c + h] into [-1, 1], and everything below it, in order,
//! to less than -1. Lanczos on p(A) needs about d times fewer steps for somewhat more products,
//! which pays when a product is far cheaper than orthogonalising it. An eigenvalue that an
//! underestimate leaves above the interval goes above 1, away from the wanted ones.

use eigencut_linalg::simd::{MAX_LANES, Simd, dispatch};
use eigencut_linalg::{Mat, MatMut, MatRef, SparseSymmetric};

use super::krylov::reshape;
use super::operator::{Counted, SparseOperator};
use crate::parallel::team_size;

/// Entries of a sparse matrix that pay for a thread: about ten microseconds' worth.
const ENTRIES_PER_THREAD: usize = 5000;

/// The least eigenvalue is magnified by at most the cosh of this. A stronger filter does alone, and
/// with more products, what Lanczos would do.
const STRENGTH: f64 = 3.5;

/// The degree is odd, and a filter of degree 1 would only shift the matrix.
const MIN_DEGREE: usize = 3;

/// The least eigenvalue is only estimated, so a filter may magnify this much more than designed.
const MAX_OVERSHOOT: f64 = 4.0;

/// The rounding error of a filtered product, relative to the norm of the filtered matrix.
const FILTER_ROUNDING: f64 = 16.0 * f64::EPSILON;

/// The polynomial.
#[derive(Clone, Copy)]
pub(super) struct Filter {
    center: f64,
    half_width: f64,
    pub(super) degree: usize,
}

impl Filter {
    /// The filter that damps [`cut`, `greatest`], if a useful one has at most `max_degree`.
    pub(super) fn design(least: f64, cut: f64, greatest: f64, max_degree: usize) -> Option<Self> {
        let (center, half_width) = (0.5 * greatest + 0.5 * cut, 0.5 * greatest - 0.5 * cut);
        let growth = ((center - least) / half_width).acosh();
        let degree = ((STRENGTH / growth) as usize).min(max_degree);
        (half_width.is_normal() && half_width > 0.0 && degree >= MIN_DEGREE).then(|| Self {
            center,
            half_width,
            degree: (degree - 1) | 1,
        })
    }

    /// The eigenvalue of A that the filter maps to `image`, or the cut for one in the interval.
    pub(super) fn preimage(self, image: f64) -> f64 {
        let angle = (-image).max(1.0).acosh() / self.degree as f64;
        self.center - self.half_width * angle.cosh()
    }

    /// The eigenvalue above the interval that the filter maps to `image`.
    pub(super) fn upper_preimage(self, image: f64) -> f64 {
        2.0 * self.center - self.preimage(-image)
    }

    /// The residual with A below which rounding prevents progress, if ‖p(A)‖ is as given. It is
    /// zero for a filter that magnifies about as much as it was designed to.
    pub(super) fn noise_floor(self, norm: f64) -> f64 {
        let is_as_designed = norm <= MAX_OVERSHOOT * STRENGTH.cosh();
        if is_as_designed {
            0.0
        } else {
            FILTER_ROUNDING * norm * self.half_width
        }
    }

    /// T₁ = t T₀, then Tₖ₊₁ = 2t Tₖ - Tₖ₋₁. The last term also changes the sign.
    fn terms(self, sign: f64) -> impl Iterator<Item = Term> {
        (1..=self.degree).map(move |k| {
            let outer = if k == self.degree { -1.0 } else { 1.0 };
            let factor = outer * if k == 1 { 1.0 } else { 2.0 } / self.half_width;
            Term {
                product: -factor * sign,
                newer: factor * self.center,
                older: -outer,
            }
        })
    }

    /// Y ← p(A) X.
    pub(super) fn apply(
        self,
        operator: &mut Counted<'_>,
        x: MatRef<'_>,
        mut y: MatMut<'_>,
        [older, newer, product]: &mut [Mat; 3],
    ) {
        let (order, width) = (x.rows(), x.cols());
        if let Some(sparse) = operator.operator.as_sparse().filter(|_| width > 1) {
            // Transposed, so that the vectors share the lanes; the slack lets a load overrun a row.
            older.resize(width, order + MAX_LANES);
            reshape(newer, width, order + MAX_LANES);
            newer.as_mut().sub(0, 0, width, order).copy_from(x.t());
            for term in self.terms(operator.sign) {
                term.apply_sparse(sparse, newer, older);
                std::mem::swap(older, newer);
            }
            operator.products += self.degree * width;
            return y.copy_from(newer.as_ref().sub(0, 0, width, order).t());
        }
        older.resize(order, width);
        reshape(newer, order, width);
        reshape(product, order, width);
        newer.as_mut().copy_from(x);
        for term in self.terms(operator.sign) {
            operator.apply_unsigned(newer.as_ref(), product.as_mut());
            let inputs = newer.as_slice().iter().zip(product.as_slice());
            dispatch!(_simd => for (older, (newer, product)) in older.as_mut_slice().iter_mut().zip(inputs) {
                *older = term.product * product + term.newer * newer + term.older * *older;
            });
            std::mem::swap(older, newer);
        }
        y.copy_from(newer.as_ref());
    }
}

/// The weights of A Tₖ, Tₖ and Tₖ₋₁ in Tₖ₊₁.
#[derive(Clone, Copy)]
struct Term {
    product: f64,
    newer: f64,
    older: f64,
}

impl Term {
    /// Overwrites `older` with the next term; both blocks are transposed.
    fn apply_sparse(self, operator: SparseOperator<'_>, newer: &Mat, older: &mut Mat) {
        let SparseOperator { matrix, threads } = operator;
        let (order, width) = (matrix.order(), newer.rows());
        let share = order.div_ceil(team_size(matrix.entry_count(), ENTRIES_PER_THREAD, threads));
        let parts = older.as_mut_slice()[..order * width].chunks_mut(share * width);
        threads.for_each(parts.enumerate(), |(index, part)| {
            dispatch!(simd => self.apply_to_rows(simd, matrix, newer, index * share, part));
        });
    }

    #[inline(always)]
    fn apply_to_rows<S: Simd>(
        self,
        simd: S,
        matrix: &SparseSymmetric,
        newer: &Mat,
        first: usize,
        older: &mut [f64],
    ) {
        let (width, newer) = (newer.rows(), newer.as_slice());
        for (row, older) in (first..).zip(older.chunks_exact_mut(width)) {
            let (neighbours, entries) = matrix.col(row);
            let mut lane = 0;
            while lane < width {
                let (newer, older) = (&newer[lane..], &mut older[lane..]);
                let mut sum = simd.splat(0.0);
                for (&j, &entry) in neighbours.iter().zip(entries) {
                    let at = j as usize * width;
                    sum =
                        simd.mul_add(simd.splat(entry), simd.load(&newer[at..at + S::LANES]), sum);
                }
                let own = simd.splat(self.newer) * simd.load(&newer[row * width..]);
                let own = simd.mul_add(simd.splat(self.older), simd.load_partial(older), own);
                simd.store_partial(older, simd.mul_add(simd.splat(self.product), sum, own));
                lane += S::LANES;
            }
        }
    }
}
