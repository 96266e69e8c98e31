//! A dense Cholesky factorisation that can be halted.

use crate::{Diagonal, MatMut, Side, Threads, Triangle, cholesky_in_place, gemm, syrk, trsm};

/// Up to this order a whole factorisation takes a few tenths of a second at most.
const MAX_UNINTERRUPTED_ORDER: usize = 3072;
/// A larger matrix is factored this many columns at a time. A product of this width runs at full
/// speed, and the clock is read after each.
const PANEL: usize = 768;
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
