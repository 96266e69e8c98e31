//! Y = ±AX for a few vectors, from the lower triangle of A.
//!
//! It is formed as Y' = ±X'A, so that the vectors fill the SIMD lanes and A is read where it lies.
//! Each strip of columns of Y' is a task of its own, and all cost the same.

use eigencut_linalg::{Mat, MatMut, MatRef, Threads, gemm, mirror_lower};

use crate::columns::at_least;
use crate::parallel::threads_for;

/// Columns in a task: enough to outweigh the calls, and few enough to copy little of A.
const STRIP: usize = 32;

pub(super) fn multiply(
    (sign, a_lower): (f64, MatRef<'_>),
    x: MatRef<'_>,
    mut y: MatMut<'_>,
    scratch: &mut Mat,
    threads: Threads,
) {
    let (order, count) = (x.rows(), x.cols());
    let (x_t, y_t) = at_least(scratch, 2 * order * count).split_at_mut(order * count);
    MatMut::from_slice(x_t, count, order).copy_from(x.t());
    let x_t = MatRef::from_slice(x_t, count, order);
    let strips = y_t.chunks_mut(STRIP * count).enumerate();
    threads_for(2 * order * order * count, threads).for_each(strips, |(index, strip)| {
        let (first, width) = (index * STRIP, strip.len() / count);
        let mut square = [0.0; STRIP * STRIP];
        let mut square = MatMut::from_slice(&mut square, width, width);
        square.copy_from(a_lower.sub(first, first, width, width));
        mirror_lower(square.rb_mut());
        let end = first + width;
        for (top, a, beta) in [
            (first, square.rb(), 0.0),
            (0, a_lower.sub(first, 0, width, first).t(), 1.0),
            (end, a_lower.sub(end, first, order - end, width), 1.0),
        ] {
            let target = MatMut::from_slice(strip, count, width);
            gemm(
                sign,
                x_t.sub(0, top, count, a.rows()),
                a,
                beta,
                target,
                Threads::Single,
            );
        }
    });
    y.copy_from(MatRef::from_slice(y_t, count, order).t());
}
