//! The Cholesky factorisation A = L L', by halves:
//! L₁₁ L₁₁' = A₁₁, L₂₁ = A₂₁ L₁₁'⁻¹ and L₂₂ L₂₂' = A₂₂ - L₂₁ L₂₁'.

use crate::Diagonal::NonUnit;
use crate::Triangle::{Lower, Upper};
use crate::buffer::LINE;
use crate::copy::{halve, with_slice_cols};
use crate::kernels::band::Band;
use crate::kernels::product::{Update, multiply_in_place};
use crate::kernels::substitution::solve_last_columns;
use crate::kernels::with_token;
use crate::shape::check_shapes;
use crate::simd::Simd;
use crate::{MatMut, MatRef, PivotError, Side, Threads, syrk, trsm};

/// The largest order that is not halved. Below it threads gain less than their exchanges cost.
const LEAF: usize = 256;

/// Overwrites the lower triangle of the symmetric A with L, where A = L L'. The upper triangle is
/// left alone.
///
/// # Errors
/// At the first pivot that is not positive and finite: the leading block that ends there is not
/// positive definite, or holds a NaN or an infinity. The lower triangle is then unspecified.
#[track_caller]
pub fn cholesky_in_place(a: MatMut<'_>, threads: Threads) -> Result<(), PivotError> {
    check_shapes!("cholesky_in_place", a.rows() == a.cols(), a);
    let order = a.rows();
    if (1..=LINE).contains(&order) {
        return factor_block(a);
    } else if order <= LEAF {
        return with_slice_cols(a, |a| with_token!(simd => factor_by_panels(simd, a)));
    }
    let half = halve(order);
    let [mut a11, _, mut a21, mut a22] = a.quarters(half);
    cholesky_in_place(a11.rb_mut(), threads)?;
    trsm(
        Side::Right,
        Upper,
        NonUnit,
        a11.rb().t(),
        a21.rb_mut(),
        threads,
    );
    syrk(-1.0, a21.rb(), 1.0, a22.rb_mut(), threads);
    cholesky_in_place(a22, threads).map_err(|error| error.after(half))
}

/// B ← A⁻¹ B, given the factor L of A in a lower triangle.
#[track_caller]
pub fn cholesky_solve_in_place(l: MatRef<'_>, mut b: MatMut<'_>, threads: Threads) {
    check_shapes!(
        "cholesky_solve_in_place",
        l.rows() == l.cols() && l.rows() == b.rows(),
        l,
        b
    );
    trsm(Side::Left, Lower, NonUnit, l, b.rb_mut(), threads);
    trsm(Side::Left, Upper, NonUnit, l.t(), b, threads);
}

/// Left-looking, a tile's width at a time, so that each entry is written once.
fn factor_by_panels<S: Simd>(simd: S, mut a: MatMut<'_>) -> Result<(), PivotError> {
    let order = a.rows();
    for col in (0..order).step_by(S::TILE_COLS) {
        let end = order.min(col + S::TILE_COLS);
        let (mut rows, below) = a
            .rb_mut()
            .sub(col, 0, order - col, end)
            .split_at_row(end - col);
        let (done, mut block) = rows.rb_mut().split_at_col(col);
        if col > 0 {
            let update = Update {
                alpha: -1.0,
                beta: 1.0,
                band: Band::LOWER,
            };
            multiply_in_place(simd, update, done.rb(), done.rb().t(), block.rb_mut());
        }
        factor_block(block).map_err(|error| error.after(col))?;
        solve_last_columns(simd, rows.rb().t(), below);
    }
    Ok(())
}

#[inline(always)]
fn factor_block(block: MatMut<'_>) -> Result<(), PivotError> {
    match block.rows() {
        1 => factor_unrolled::<1>(block),
        2 => factor_unrolled::<2>(block),
        3 => factor_unrolled::<3>(block),
        4 => factor_unrolled::<4>(block),
        5 => factor_unrolled::<5>(block),
        6 => factor_unrolled::<6>(block),
        7 => factor_unrolled::<7>(block),
        _ => factor_unrolled::<8>(block),
    }
}

fn factor_unrolled<const N: usize>(a: MatMut<'_>) -> Result<(), PivotError> {
    let mut a = a.sub(0, 0, N, N);
    let mut l = [[0.0; N]; N];
    // Every loop has constant bounds, which is what lets the compiler unroll them all.
    for j in 0..N {
        let mut column = [0.0; N];
        for i in 0..N {
            if i >= j {
                column[i] = a[(i, j)];
                for k in 0..N {
                    if k < j {
                        column[i] -= l[k][i] * l[k][j];
                    }
                }
            }
        }
        if !(column[j] > 0.0 && column[j] < f64::INFINITY) {
            return Err(PivotError { index: j });
        }
        let root = column[j].sqrt();
        let inverse = 1.0 / root;
        for i in 0..N {
            if i >= j {
                l[j][i] = if i == j { root } else { column[i] * inverse };
                a[(i, j)] = l[j][i];
            }
        }
    }
    Ok(())
}
