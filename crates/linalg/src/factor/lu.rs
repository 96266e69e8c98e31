//! Gaussian elimination with partial pivoting, P A = L U, by halves of the columns: factor the left
//! half, solve for the top of the right half, update its bottom and factor that.

use crate::Diagonal::{NonUnit, Unit};
use crate::Triangle::{Lower, Upper};
use crate::copy::{halve, with_slice_cols};
use crate::kernels::matvec::add_product;
use crate::level1::{position_of_max_abs, scale_with};
use crate::parallel::{STREAM_SHARE, split_cols};
use crate::shape::check_shapes;
use crate::simd::{Simd, dispatch};
use crate::{MatMut, MatRef, PivotError, Side, Threads, gemm, trsm};

/// The widest panel that is eliminated column by column.
const PANEL: usize = 16;

/// Overwrites the square A with U and, below the diagonal, the unit triangle L of P A = L U. Step j
/// of P exchanges rows j and `pivots[j]`.
///
/// # Errors
/// At the first pivot that is zero or not finite. A and `pivots` are then unspecified.
#[track_caller]
pub fn lu_in_place(
    a: MatMut<'_>,
    pivots: &mut [usize],
    threads: Threads,
) -> Result<(), PivotError> {
    check_shapes!(
        "lu_in_place",
        a.rows() == a.cols() && a.rows() == pivots.len(),
        a,
        pivots
    );
    with_slice_cols(a, |a| factor(a, pivots, threads))
}

/// B ← A⁻¹ B, given the results of [`lu_in_place`].
#[track_caller]
pub fn lu_solve_in_place(lu: MatRef<'_>, pivots: &[usize], mut b: MatMut<'_>, threads: Threads) {
    check_shapes!("lu_solve_in_place", conform(lu, pivots, &b), lu, pivots, b);
    exchange_rows(b.rb_mut(), pivots.iter().copied().enumerate(), threads);
    trsm(Side::Left, Lower, Unit, lu, b.rb_mut(), threads);
    trsm(Side::Left, Upper, NonUnit, lu, b, threads);
}

/// B ← A'⁻¹ B, given the results of [`lu_in_place`].
#[track_caller]
pub fn lu_solve_transposed_in_place(
    lu: MatRef<'_>,
    pivots: &[usize],
    mut b: MatMut<'_>,
    threads: Threads,
) {
    check_shapes!(
        "lu_solve_transposed_in_place",
        conform(lu, pivots, &b),
        lu,
        pivots,
        b
    );
    trsm(Side::Left, Lower, NonUnit, lu.t(), b.rb_mut(), threads);
    trsm(Side::Left, Upper, Unit, lu.t(), b.rb_mut(), threads);
    exchange_rows(b, pivots.iter().copied().enumerate().rev(), threads);
}

fn conform(lu: MatRef<'_>, pivots: &[usize], b: &MatMut<'_>) -> bool {
    [lu.rows(), lu.cols(), b.rows()] == [pivots.len(); 3]
}

/// Exchanges each pair of rows in turn, a column at a time so as to stay in cache.
pub(super) fn exchange_rows(
    a: MatMut<'_>,
    pairs: impl ExactSizeIterator<Item = (usize, usize)> + Clone + Sync,
    threads: Threads,
) {
    // An exchange costs several times what a streamed entry does.
    let parts = threads.for_work(pairs.len() * a.cols(), STREAM_SHARE / 4);
    split_cols(a, parts, |_, mut a| {
        for j in 0..a.cols() {
            if a.raw().has_slice_cols() {
                let column = a.col_mut(j);
                pairs.clone().for_each(|(i, k)| column.swap(i, k));
            } else {
                pairs
                    .clone()
                    .for_each(|(i, k)| (a[(i, j)], a[(k, j)]) = (a[(k, j)], a[(i, j)]));
            }
        }
    });
}

/// Factors a matrix with no more columns than rows.
fn factor(a: MatMut<'_>, pivots: &mut [usize], threads: Threads) -> Result<(), PivotError> {
    if a.cols() <= PANEL {
        return dispatch!(simd => factor_panel(simd, a, pivots));
    }
    let half = halve(a.cols());
    let (mut left, mut right) = a.split_at_col(half);
    let (left_pivots, right_pivots) = pivots.split_at_mut(half);
    factor(left.rb_mut(), left_pivots, threads)?;
    exchange_rows(
        right.rb_mut(),
        left_pivots.iter().copied().enumerate(),
        threads,
    );

    let ((l11, l21), (mut a12, mut a22)) = (left.split_at_row(half), right.split_at_row(half));
    trsm(Side::Left, Lower, Unit, l11.rb(), a12.rb_mut(), threads);
    gemm(-1.0, l21.rb(), a12.rb(), 1.0, a22.rb_mut(), threads);
    factor(a22, right_pivots, threads).map_err(|error| error.after(half))?;
    exchange_rows(l21, right_pivots.iter().copied().enumerate(), threads);
    right_pivots.iter_mut().for_each(|pivot| *pivot += half);
    Ok(())
}

/// Crout's order: each column and each row of U is finished from the earlier ones in one pass.
#[inline(always)]
fn factor_panel<S: Simd>(
    simd: S,
    mut a: MatMut<'_>,
    pivots: &mut [usize],
) -> Result<(), PivotError> {
    let (rows, cols) = (a.rows(), a.cols());
    for j in 0..cols {
        let (done, mut rest) = a.rb_mut().split_at_col(j);
        let (above, column) = rest.col_mut(0).split_at_mut(j);
        add_product(simd, -1.0, done.rb().sub(j, 0, rows - j, j), above, column);

        let offset = position_of_max_abs(simd, column);
        let pivot = column[offset];
        if pivot == 0.0 || !pivot.is_finite() {
            return Err(PivotError { index: j });
        }
        column[offset] = std::mem::replace(&mut column[0], pivot);
        if pivot.is_normal() {
            scale_with(simd, 1.0 / pivot, &mut column[1..]);
        } else {
            column[1..].iter_mut().for_each(|entry| *entry /= pivot);
        }
        pivots[j] = j + offset;

        let mut multipliers = [0.0; PANEL];
        for k in 0..j {
            a.col_mut(k).swap(j, j + offset);
            multipliers[k] = a[(j, k)];
        }
        for k in j + 1..cols {
            let column = a.col_mut(k);
            column.swap(j, j + offset);
            column[j] -= column[..j]
                .iter()
                .zip(&multipliers)
                .map(|(u, l)| u * l)
                .sum::<f64>();
        }
    }
    Ok(())
}
