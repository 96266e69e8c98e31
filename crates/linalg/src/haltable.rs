//! Dense routines that can be halted: they call `poll` every few tenths of a second, and return its
//! error with their result unfinished.

pub use crate::factor::pivoted_cholesky_while as pivoted_cholesky;
use crate::{
    Diagonal, Mat, MatMut, Side, Threads, Triangle, cholesky_in_place, cholesky_inverse_in_place,
    gemm, syrk, trsm,
};

/// Up to this order a whole factorisation takes a few tenths of a second at most.
const MAX_UNINTERRUPTED_ORDER: usize = 3072;
/// A larger matrix is factored this many columns at a time. A product of this width runs at full
/// speed, and the clock is read after each.
const PANEL: usize = 768;
/// An inverse costs two factorisations and a product six, so they are cut from this order on.
const MAX_UNINTERRUPTED_PRODUCT: usize = 2048;
/// They take this many rows at a time, which still fills two threads.
const ROW_PANEL: usize = 384;
/// Below this order a look at the clock would be a noticeable part of the work.
const MIN_POLLED_ORDER: usize = 32;

/// Overwrites the lower triangle with its factor, and returns whether the matrix is definite. The
/// upper triangle is left alone.
///
/// # Errors
/// What `poll` returns.
pub fn cholesky<Halt>(
    mut rest: MatMut<'_>,
    threads: Threads,
    poll: impl Fn() -> Result<(), Halt>,
) -> Result<bool, Halt> {
    while rest.rows() > MAX_UNINTERRUPTED_ORDER {
        poll()?;
        let (left, right) = rest.split_at_col(PANEL);
        let (mut corner, mut below) = left.split_at_row(PANEL);
        if cholesky_in_place(corner.rb_mut(), threads).is_err() {
            return Ok(false);
        }
        let (upper, kind) = (corner.rb().t(), Diagonal::NonUnit);
        trsm(
            Side::Right,
            Triangle::Upper,
            kind,
            upper,
            below.rb_mut(),
            threads,
        );
        rest = right.split_at_row(PANEL).1;
        let order = rest.rows();
        for first in (0..order).step_by(PANEL) {
            poll()?;
            let width = PANEL.min(order - first);
            let (own, later) = below
                .rb()
                .sub(first, 0, order - first, PANEL)
                .split_at_row(width);
            let strip = rest.rb_mut().sub(first, first, order - first, width);
            let (square, under) = strip.split_at_row(width);
            syrk(-1.0, own, 1.0, square, threads);
            gemm(-1.0, later, own.t(), 1.0, under, threads);
        }
    }
    if rest.rows() >= MIN_POLLED_ORDER {
        poll()?;
    }
    Ok(cholesky_in_place(rest, threads).is_ok())
}

/// Calls `work(first_row, rows)` on panels of a square matrix that cover it, for a product or a solve
/// from the right, whose rows are independent.
///
/// # Errors
/// What `poll` returns.
pub fn for_row_panels<Halt>(
    mut square: MatMut<'_>,
    poll: impl Fn() -> Result<(), Halt>,
    mut work: impl FnMut(usize, MatMut<'_>),
) -> Result<(), Halt> {
    let order = square.rows();
    let height = match order <= MAX_UNINTERRUPTED_PRODUCT {
        true => order.max(1),
        false => ROW_PANEL,
    };
    for first in (0..order).step_by(height) {
        if order >= MIN_POLLED_ORDER {
            poll()?;
        }
        let rows = height.min(order - first);
        work(first, square.rb_mut().sub(first, 0, rows, order));
    }
    Ok(())
}

/// Overwrites the factor L with the lower triangle of (L L')⁻¹. The upper triangle is unspecified.
///
/// # Errors
/// What `poll` returns.
pub fn cholesky_inverse<Halt>(
    l: MatMut<'_>,
    threads: Threads,
    poll: impl Fn() -> Result<(), Halt>,
) -> Result<(), Halt> {
    if l.rows() > MAX_UNINTERRUPTED_PRODUCT {
        return inverse_by_panels(l, ROW_PANEL, threads, poll);
    }
    if l.rows() >= MIN_POLLED_ORDER {
        poll()?;
    }
    cholesky_inverse_in_place(l, threads);
    Ok(())
}

/// Solves X L = I from the last rows up, and forms X'X from the first rows down, so that no panel
/// needs what an earlier one overwrote.
fn inverse_by_panels<Halt>(
    mut l: MatMut<'_>,
    height: usize,
    threads: Threads,
    poll: impl Fn() -> Result<(), Halt>,
) -> Result<(), Halt> {
    let (order, mut panel) = (l.rows(), Mat::default());
    let spans = (0..order)
        .step_by(height)
        .map(|first| (first, order.min(first + height)));
    for (first, end) in spans.clone().rev() {
        poll()?;
        panel.resize(end - first, end);
        (first..end).for_each(|i| panel[(i - first, i)] = 1.0);
        let (leading, kind) = (l.rb().sub(0, 0, end, end), Diagonal::NonUnit);
        trsm(
            Side::Right,
            Triangle::Lower,
            kind,
            leading,
            panel.as_mut(),
            threads,
        );
        l.rb_mut()
            .sub(first, 0, end - first, end)
            .copy_from(panel.as_ref());
    }
    for (first, end) in spans {
        poll()?;
        panel.resize(end - first, end);
        let below = l.rb().sub(first, 0, order - first, end);
        gemm(
            1.0,
            below.split_at_col(first).1.t(),
            below,
            0.0,
            panel.as_mut(),
            threads,
        );
        l.rb_mut()
            .sub(first, 0, end - first, end)
            .copy_from(panel.as_ref());
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_inverse_by_panels_is_that_of_the_second_difference() {
        let order = 50;
        let mut a = Mat::from_fn(order, order, |i, j| match i.checked_sub(j) {
            Some(0) => 2.0,
            Some(1) => -1.0,
            Some(_) => 0.0,
            None => f64::NAN,
        });
        cholesky_in_place(a.as_mut(), Threads::Single).unwrap();
        inverse_by_panels(a.as_mut(), 16, Threads::Single, || Ok::<_, ()>(())).unwrap();
        for (i, j) in (0..order).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let expected = ((j + 1) * (order - i)) as f64 / (order + 1) as f64;
            assert!((a[(i, j)] - expected).abs() < 1e-11, "({i}, {j})");
        }
    }

    #[test]
    fn row_panels_cover_a_large_matrix_and_end_at_a_halt() {
        let order = MAX_UNINTERRUPTED_PRODUCT + 1;
        let (mut a, mut covered) = (Mat::zeros(order, order), 0);
        let outcome = for_row_panels(
            a.as_mut(),
            || Ok::<_, ()>(()),
            |first, rows| {
                assert_eq!((first, rows.cols()), (covered, order));
                covered += rows.rows();
            },
        );
        assert_eq!((outcome, covered), (Ok(()), order));

        let panels = std::cell::Cell::new(0);
        let poll = || {
            if panels.get() < 2 {
                Ok(())
            } else {
                Err("halt")
            }
        };
        let outcome = for_row_panels(a.as_mut(), poll, |_, _| panels.set(panels.get() + 1));
        assert_eq!((outcome, panels.get()), (Err("halt"), 2));
    }
}
