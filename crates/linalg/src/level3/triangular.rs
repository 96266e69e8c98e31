//! Triangular solves and products with many vectors.
//!
//! Every case is brought to the form X ← X A^±1, in which the rows of X are independent and are
//! shared among the threads. The triangle is halved until it fits in cache; the blocks off the
//! diagonal, which hold most of the work, go to `gemm`.

use crate::buffer::{LINE, Scratch};
use crate::copy::{halve, with_slice_cols};
use crate::kernels::substitution::{Action, sweep};
use crate::kernels::{tile_rows, with_token};
use crate::level2::apply_to_vector;
use crate::parallel::{PRODUCT_SHARE, split_cols};
use crate::shape::check_shapes;
use crate::simd::Simd;
use crate::{Diagonal, MatMut, MatRef, Side, Threads, Triangle, gemm};

/// The largest triangle that is not halved: it shares the L2 cache with a strip of X.
const LEAF: usize = 288;

/// An X that spans no more numbers than this is used where it lies.
const COMPACT: usize = 16_384;

/// B ← A⁻¹ B (left) or B ← B A⁻¹ (right) for a triangular A. A zero on the diagonal gives
/// infinities or NaN.
#[track_caller]
pub fn trsm(
    side: Side,
    triangle: Triangle,
    diagonal: Diagonal,
    a: MatRef<'_>,
    b: MatMut<'_>,
    threads: Threads,
) {
    check_shapes!("trsm", conform(side, a, &b), a, b);
    apply(
        side,
        Action {
            solves: true,
            triangle,
            diagonal,
        },
        a,
        b,
        threads,
    );
}

/// B ← A B (left) or B ← B A (right) for a triangular A.
#[track_caller]
pub fn trmm(
    side: Side,
    triangle: Triangle,
    diagonal: Diagonal,
    a: MatRef<'_>,
    b: MatMut<'_>,
    threads: Threads,
) {
    check_shapes!("trmm", conform(side, a, &b), a, b);
    apply(
        side,
        Action {
            solves: false,
            triangle,
            diagonal,
        },
        a,
        b,
        threads,
    );
}

#[inline]
fn conform(side: Side, a: MatRef<'_>, b: &MatMut<'_>) -> bool {
    a.rows() == a.cols()
        && a.rows()
            == if side == Side::Left {
                b.rows()
            } else {
                b.cols()
            }
}

fn apply(side: Side, action: Action, a: MatRef<'_>, b: MatMut<'_>, threads: Threads) {
    let (action, a, x) = match side {
        Side::Left => (action.t(), a.t(), b.t()),
        Side::Right => (action, a, b),
    };
    let (count, order) = (x.rows(), x.cols());
    if count == 0 || order == 0 {
        return;
    } else if count == 1 {
        return with_slice_cols(x.t(), |x| {
            apply_to_vector(action.t(), a.t(), x.into_col(0), threads)
        });
    }
    let workers = threads.for_work((count * order).saturating_mul(order) / 2, PRODUCT_SHARE);
    if workers == 1 || count < 2 * LINE * workers {
        return recurse(action, a, x, threads);
    }
    split_cols(x.t(), workers, |_, x| {
        recurse(action, a, x.t(), Threads::Single)
    });
}

fn recurse(action: Action, a: MatRef<'_>, x: MatMut<'_>, threads: Threads) {
    let order = a.rows();
    if order <= LEAF {
        return with_token!(simd => leaf(simd, action, a, x));
    }
    let half = halve(order);
    let (x1, x2) = x.split_at_col(half);
    let (a11, a22) = (
        a.sub(0, 0, half, half),
        a.sub(half, half, order - half, order - half),
    );
    // One half of X, the source, enters the other through the block off the diagonal.
    let ((a_source, mut source), (a_target, mut target), coupling) = match action.triangle {
        Triangle::Upper => ((a11, x1), (a22, x2), a.sub(0, half, half, order - half)),
        Triangle::Lower => ((a22, x2), (a11, x1), a.sub(half, 0, order - half, half)),
    };
    if action.solves {
        recurse(action, a_source, source.rb_mut(), threads);
        gemm(-1.0, source.rb(), coupling, 1.0, target.rb_mut(), threads);
        recurse(action, a_target, target, threads);
    } else {
        recurse(action, a_target, target.rb_mut(), threads);
        gemm(1.0, source.rb(), coupling, 1.0, target, threads);
        recurse(action, a_source, source, threads);
    }
}

fn leaf<S: Simd>(simd: S, action: Action, a: MatRef<'_>, x: MatMut<'_>) {
    /// Strips of X from which a copy of the triangle pays.
    const MANY_STRIPS: usize = 12;
    /// A triangle that spans more numbers than this strains the TLB and the sets of the cache.
    const SCATTERED: usize = 1 << 18;
    if a.raw().span() <= SCATTERED || x.rows() < MANY_STRIPS * tile_rows::<S>() {
        return sweep_strips(simd, action, a, x);
    }
    let mut storage = Scratch::new(a.rows() * a.cols());
    let mut copy = MatMut::from_slice(&mut storage, a.rows(), a.cols());
    if !a.raw().has_slice_cols() {
        copy = copy.t();
    }
    copy.copy_from(a);
    sweep_strips(simd, action, copy.rb(), x);
}

fn sweep_strips<S: Simd>(simd: S, action: Action, a: MatRef<'_>, mut x: MatMut<'_>) {
    if x.raw().has_slice_cols() && x.raw().span() <= COMPACT {
        return sweep(simd, action, a, x);
    }
    let (height, order) = (tile_rows::<S>(), x.cols());
    let mut storage = Scratch::new(height * order);
    for row in (0..x.rows()).step_by(height) {
        let rows = height.min(x.rows() - row);
        let mut strip = x.rb_mut().sub(row, 0, rows, order);
        let mut copy = MatMut::from_slice(&mut storage, height, order).sub(0, 0, rows, order);
        copy.copy_from(strip.rb());
        sweep(simd, action, a, copy.rb_mut());
        strip.copy_from(copy.rb());
    }
}
