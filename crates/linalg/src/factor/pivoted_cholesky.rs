//! Cholesky with diagonal pivoting, P'A P = L L', which reveals the rank of a semidefinite matrix.
//!
//! Each step takes the largest remaining diagonal entry. Within a panel only the diagonal and the
//! pivot's column are brought up to date; the rest waits for one `syrk` at the panel's end.

use super::lu::exchange_rows;
use crate::buffer::Scratch;
use crate::copy::{scale_band, with_slice_cols};
use crate::kernels::band::Band;
use crate::shape::check_shapes;
use crate::{MatMut, Threads, gemv, syrk};

/// Columns in a panel: the update nears the speed of `gemm`, and the panel stays in the L2 cache.
const PANEL: usize = 48;

/// Overwrites the lower triangle of the symmetric A with L, where P'A P = L L' and row i of P'A P is
/// row `permutation[i]` of A. The upper triangle is left alone.
///
/// Stops when no remaining diagonal entry exceeds the absolute `tolerance` (or zero), or when one is
/// not finite. Returns the number of columns of L so far, the rank, and sets the others to zero.
#[track_caller]
pub fn pivoted_cholesky_in_place(
    a: MatMut<'_>,
    permutation: &mut [usize],
    tolerance: f64,
    threads: Threads,
) -> usize {
    let never = || Ok::<_, std::convert::Infallible>(());
    let Ok(rank) = pivoted_cholesky_while(a, permutation, tolerance, threads, never);
    rank
}

/// [`pivoted_cholesky_in_place`], which calls `poll` between its panels.
///
/// # Errors
/// What `poll` returns.
#[track_caller]
pub fn pivoted_cholesky_while<Halt>(
    a: MatMut<'_>,
    permutation: &mut [usize],
    tolerance: f64,
    threads: Threads,
    poll: impl Fn() -> Result<(), Halt>,
) -> Result<usize, Halt> {
    let order = permutation.len();
    check_shapes!(
        "pivoted_cholesky_in_place",
        a.rows() == order && a.cols() == order,
        a,
        permutation
    );
    permutation
        .iter_mut()
        .enumerate()
        .for_each(|(i, row)| *row = i);
    with_slice_cols(a, |mut a| {
        let mut rank = 0;
        while rank < order {
            let remaining = order - rank;
            let [_, _, earlier, mut rest] = a.rb_mut().quarters(rank);
            let mut pivots = [0; PANEL];
            let pivots = &mut pivots[..PANEL.min(remaining)];
            let found = factor_panel(rest.rb_mut(), pivots, tolerance.max(0.0));
            let exchanges = pivots[..found].iter().copied().enumerate();
            exchanges
                .clone()
                .for_each(|(i, k)| permutation.swap(rank + i, rank + k));
            exchange_rows(earlier, exchanges, threads);
            rank += found;

            let [_, _, panel, trailing] = rest.quarters(found);
            if found < pivots.len() {
                scale_band(0.0, Band::LOWER, trailing);
                break;
            }
            syrk(-1.0, panel.rb(), 1.0, trailing, threads);
            poll()?;
        }
        Ok(rank)
    })
}

/// Finds one column for each of `pivots`, or as many as pass the tolerance, and says how many.
fn factor_panel(mut a: MatMut<'_>, pivots: &mut [usize], tolerance: f64) -> usize {
    let order = a.rows();
    let mut diagonal = Scratch::new(order);
    (0..order).for_each(|i| diagonal[i] = a[(i, i)]);
    for j in 0..pivots.len() {
        let Some(best) = choose_pivot(&diagonal[j..], tolerance).map(|offset| j + offset) else {
            return j;
        };
        pivots[j] = best;
        diagonal.swap(j, best);
        exchange_symmetrically(a.rb_mut(), j, best);

        let (done, mut rest) = a.rb_mut().split_at_col(j);
        let mut row = [0.0; PANEL];
        (0..j).for_each(|k| row[k] = done[(j, k)]);
        let (root, column) = (diagonal[j].sqrt(), rest.col_mut(0));
        let below = done.rb().sub(j + 1, 0, order - j - 1, j);
        column[j] = root;
        gemv(
            -1.0,
            below,
            &row[..j],
            1.0,
            &mut column[j + 1..],
            Threads::Single,
        );
        let inverse = 1.0 / root;
        for (entry, remaining) in column[j + 1..].iter_mut().zip(&mut diagonal[j + 1..]) {
            *entry *= inverse;
            *remaining -= *entry * *entry;
        }
    }
    pivots.len()
}

fn choose_pivot(diagonal: &[f64], tolerance: f64) -> Option<usize> {
    let (mut best, mut largest) = (None, tolerance);
    for (i, &entry) in diagonal.iter().enumerate() {
        if !entry.is_finite() {
            return None;
        } else if entry > largest {
            (best, largest) = (Some(i), entry);
        }
    }
    best
}

/// Exchanges rows and columns `first <= second` of a symmetric matrix held in a lower triangle.
fn exchange_symmetrically(mut a: MatMut<'_>, first: usize, second: usize) {
    if first == second {
        return;
    }
    for k in 0..first {
        a.col_mut(k).swap(first, second);
    }
    let (mut left, mut right) = a.split_at_col(first + 1);
    let column = left.col_mut(first);
    for k in first + 1..second {
        std::mem::swap(&mut column[k], &mut right[(second, k - first - 1)]);
    }
    let other = right.col_mut(second - first - 1);
    std::mem::swap(&mut column[first], &mut other[second]);
    column[second + 1..].swap_with_slice(&mut other[second + 1..]);
}
