//! Triangular solves and products with one vector.
//!
//! The triangle is cut into narrow diagonal blocks, done number by number, and the panels beside
//! them, done as matrix-vector products in the direction in which the matrix lies in memory.

use std::ops::Range;

use crate::kernels::matvec::add_product;
use crate::kernels::substitution::Action;
use crate::shape::check_shapes;
use crate::simd::{Simd, dispatch};
use crate::{Diagonal, MatRef, Threads, Triangle, gemv};

/// The order of a diagonal block: the columns that a matrix-vector kernel takes in one pass.
const BLOCK: usize = 8;

/// The order of a diagonal block when threads share the panels: wide enough that a panel pays for
/// them, and narrow enough that the blocks, on one thread, are a small part of the whole.
const SHARED_BLOCK: usize = 128;

/// x ← A⁻¹ x for a triangular A. A zero on the diagonal gives infinities or NaN.
#[track_caller]
pub fn trsv(triangle: Triangle, diagonal: Diagonal, a: MatRef<'_>, x: &mut [f64]) {
    check_shapes!("trsv", a.rows() == x.len() && a.cols() == x.len(), a, x);
    apply_to_vector(
        Action {
            solves: true,
            triangle,
            diagonal,
        },
        a,
        x,
        Threads::Single,
    );
}

/// x ← A x for a triangular A.
#[track_caller]
pub fn trmv(triangle: Triangle, diagonal: Diagonal, a: MatRef<'_>, x: &mut [f64]) {
    check_shapes!("trmv", a.rows() == x.len() && a.cols() == x.len(), a, x);
    apply_to_vector(
        Action {
            solves: false,
            triangle,
            diagonal,
        },
        a,
        x,
        Threads::Single,
    );
}

pub(crate) fn apply_to_vector(action: Action, a: MatRef<'_>, x: &mut [f64], threads: Threads) {
    if x.len() <= BLOCK {
        apply_by_entries(action, a, x);
    } else if x.len() < 4 * SHARED_BLOCK || threads.count() == 1 {
        dispatch!(simd => apply_by_blocks(simd, action, a, x));
    } else {
        for step in steps(action, a, SHARED_BLOCK) {
            match step {
                Step::Block(block) => {
                    apply_to_vector(action, square(a, &block), &mut x[block], Threads::Single);
                }
                Step::Panel(rows, cols) => {
                    let (panel, source, target) = operands(a, x, rows, cols);
                    gemv(sign(action), panel, source, 1.0, target, threads);
                }
            }
        }
    }
}

#[inline(always)]
fn apply_by_blocks<S: Simd>(simd: S, action: Action, a: MatRef<'_>, x: &mut [f64]) {
    for step in steps(action, a, BLOCK) {
        match step {
            Step::Block(block) => apply_by_entries(action, square(a, &block), &mut x[block]),
            Step::Panel(rows, cols) if rows.is_empty() || cols.is_empty() => {}
            Step::Panel(rows, cols) => {
                let (panel, source, target) = operands(a, x, rows, cols);
                add_product(simd, sign(action), panel, source, target);
            }
        }
    }
}

enum Step {
    Block(Range<usize>),
    /// x[rows] gains or loses A[rows, cols] x[cols].
    Panel(Range<usize>, Range<usize>),
}

#[inline(always)]
fn steps(action: Action, a: MatRef<'_>, width: usize) -> impl Iterator<Item = Step> {
    let (order, by_columns) = (a.rows(), a.raw().has_slice_cols());
    let (is_lower, blocks) = (action.triangle == Triangle::Lower, order.div_ceil(width));
    (0..2 * blocks).map(move |step| {
        let index = if is_lower == action.solves {
            step / 2
        } else {
            blocks - 1 - step / 2
        };
        let block = index * width..order.min((index + 1) * width);
        // A solve uses finished entries of x, and a product uses entries that are still untouched.
        if (step % 2 == 0) == (by_columns == action.solves) {
            return Step::Block(block);
        }
        let beside = if is_lower == by_columns {
            block.end..order
        } else {
            0..block.start
        };
        if by_columns {
            Step::Panel(beside, block)
        } else {
            Step::Panel(block, beside)
        }
    })
}

#[inline(always)]
fn sign(action: Action) -> f64 {
    if action.solves { -1.0 } else { 1.0 }
}

#[inline(always)]
fn square<'a>(a: MatRef<'a>, block: &Range<usize>) -> MatRef<'a> {
    a.sub(block.start, block.start, block.len(), block.len())
}

#[inline(always)]
fn operands<'a>(
    a: MatRef<'a>,
    x: &'a mut [f64],
    rows: Range<usize>,
    cols: Range<usize>,
) -> (MatRef<'a>, &'a [f64], &'a mut [f64]) {
    let panel = a.sub(rows.start, cols.start, rows.len(), cols.len());
    let [source, target] = x
        .get_disjoint_mut([cols, rows])
        .expect("a panel is off the diagonal");
    (panel, source, target)
}

#[inline(always)]
fn apply_by_entries(action: Action, a: MatRef<'_>, x: &mut [f64]) {
    // With its order known, a whole block is unrolled and its part of x stays in registers.
    match (<&mut [f64; BLOCK]>::try_from(&mut *x), action.triangle) {
        (Ok(whole), Triangle::Lower) if action.solves => {
            let mut local = *whole;
            substitute::<true>(action, a.sub(0, 0, BLOCK, BLOCK), &mut local);
            *whole = local;
        }
        (Ok(whole), Triangle::Upper) if action.solves => {
            let mut local = *whole;
            substitute::<false>(action, a.sub(0, 0, BLOCK, BLOCK), &mut local);
            *whole = local;
        }
        (_, Triangle::Lower) => substitute::<true>(action, a, x),
        (_, Triangle::Upper) => substitute::<false>(action, a, x),
    }
}

#[inline(always)]
fn substitute<const LOWER: bool>(action: Action, a: MatRef<'_>, x: &mut [f64]) {
    let order = x.len();
    // Counted this way, every triangle is a lower one.
    let index = |i: usize| if LOWER { i } else { order - 1 - i };
    let pivot = |i: usize| {
        if action.diagonal == Diagonal::Unit {
            1.0
        } else {
            a[(i, i)]
        }
    };
    if action.solves {
        for step in 0..order {
            let (i, mut rest) = (index(step), x[index(step)]);
            for j in (0..step).map(index) {
                rest -= a[(i, j)] * x[j];
            }
            // A reciprocal does not wait for the earlier entries, as a division has to.
            x[i] = if order == BLOCK {
                rest * (1.0 / pivot(i))
            } else {
                rest / pivot(i)
            };
        }
    } else {
        for step in (0..order).rev() {
            let (i, mut sum) = (index(step), x[index(step)] * pivot(index(step)));
            for j in (0..step).map(index) {
                sum += a[(i, j)] * x[j];
            }
            x[i] = sum;
        }
    }
}
