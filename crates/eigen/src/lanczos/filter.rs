//! A Chebyshev filter p(A) = -T_d((c - A) / h), with d odd.
//!
//! It maps the unwanted interval [c - h, c + h] into [-1, 1], and everything below it, in order,
//! to less than -1. Lanczos on p(A) needs about d times fewer steps for somewhat more products,
//! which pays when a product is far cheaper than orthogonalising it. An eigenvalue that an
//! underestimate leaves above the interval goes above 1, where it does no harm.

use eigencut_linalg::simd::dispatch;
use eigencut_linalg::{Mat, MatMut, MatRef};

use super::krylov::reshape;
use super::operator::Counted;

/// The least eigenvalue is magnified by at most the cosh of this. A stronger filter does alone, and
/// with more products, what Lanczos would do.
const STRENGTH: f64 = 3.5;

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
        (half_width.is_normal() && half_width > 0.0 && degree >= 3).then(|| Self {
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

    /// Y ← p(A) X, by the three-term recurrence.
    pub(super) fn apply(
        self,
        operator: &mut Counted<'_>,
        x: MatRef<'_>,
        mut y: MatMut<'_>,
        scratch: &mut [Mat; 3],
    ) {
        let by_rows = operator.operator.prefers_rows() && x.cols() > 1;
        let (rows, cols) = if by_rows {
            (x.cols(), x.rows())
        } else {
            (x.rows(), x.cols())
        };
        scratch
            .iter_mut()
            .for_each(|block| reshape(block, rows, cols));
        let [older, newer, product] = scratch;
        older.fill(0.0);
        view(newer, by_rows).copy_from(x);
        for step in 0..self.degree {
            operator.apply_unsigned(view(newer, by_rows).rb(), view(product, by_rows));
            // T₁ = t T₀, then Tₖ₊₁ = 2t Tₖ - Tₖ₋₁; the last step also changes the sign.
            let outer = if step + 1 == self.degree { -1.0 } else { 1.0 };
            let factor = outer * if step == 0 { 1.0 } else { 2.0 } / self.half_width;
            let (own, through) = (factor * self.center, factor * operator.sign);
            let terms = newer.as_slice().iter().zip(product.as_slice());
            dispatch!(_simd => for (older, (newer, product)) in older.as_mut_slice().iter_mut().zip(terms) {
                *older = own * newer - through * product - outer * *older;
            });
            std::mem::swap(older, newer);
        }
        y.copy_from(view(newer, by_rows).rb());
    }
}

fn view(block: &mut Mat, by_rows: bool) -> MatMut<'_> {
    if by_rows {
        block.as_mut().t()
    } else {
        block.as_mut()
    }
}
