//! The standard form C = L⁻¹ A L⁻ᵀ of a pencil, in n³ operations.
//!
//! Two whole triangular solves would take 2n³. But the lower triangle of Y = A L⁻ᵀ needs only
//! leading blocks of L, and in L C = Y the rows of C above the diagonal are known by symmetry.

use eigencut_linalg::simd::MAX_LANES;
use eigencut_linalg::{
    Diagonal, MatMut, MatRef, Side, Threads, Triangle, gemm, mirror_lower, trsm,
};

use crate::{EigenError, Operand};

/// Narrower panels waste fewer operations on the upper triangle, but run them more slowly.
const PANEL: usize = 64;

/// Rejects a factor that cannot be inverted, or whose inverse would hide an infinity.
pub(super) fn check_diagonal(factor: MatRef<'_>) -> Result<(), EigenError> {
    let mut diagonal = (0..factor.rows()).map(|i| (i, i, factor[(i, i)]));
    Operand::Metric.check(diagonal.clone())?;
    match diagonal.position(|entry| entry.2 == 0.0) {
        Some(pivot) => Err(EigenError::NotPositiveDefinite { pivot }),
        None => Ok(()),
    }
}

/// Overwrites the lower triangle of A with that of C, and parts of the upper one with scratch.
pub(super) fn to_standard_form(mut a: MatMut<'_>, factor: MatRef<'_>, threads: Threads) {
    let order = a.rows();
    let panel = order
        .div_ceil(order.div_ceil(PANEL).max(1))
        .max(1)
        .next_multiple_of(MAX_LANES);
    let panels = (0..order)
        .step_by(panel)
        .map(|start| (start, panel.min(order - start)));
    for (start, width) in panels.clone() {
        let end = start + width;
        mirror_lower(a.rb_mut().sub(start, start, width, width));
        let (upper, rows) = (
            factor.sub(0, 0, end, end).t(),
            a.rb_mut().sub(start, 0, width, end),
        );
        trsm(
            Side::Right,
            Triangle::Upper,
            Diagonal::NonUnit,
            upper,
            rows,
            threads,
        );
    }
    for (start, width) in panels {
        let height = order - start;
        let (known, mut columns) = a
            .rb_mut()
            .sub(start, 0, height, start + width)
            .split_at_col(start);
        let (beside, lower) = factor.sub(start, 0, height, order).split_at_col(start);
        if start > 0 {
            let above = known.rb().sub(0, 0, width, start).t();
            gemm(-1.0, beside, above, 1.0, columns.rb_mut(), threads);
        }
        trsm(
            Side::Left,
            Triangle::Lower,
            Diagonal::NonUnit,
            lower,
            columns,
            threads,
        );
    }
}
