//! Tridiagonalisation with one pass over the matrix for each step.
//!
//! The update of a step is held back and applied in the pass that forms Av for the next, so each
//! entry is loaded and stored once for four multiply-adds. Tiles on the diagonal are kept whole
//! and symmetric, and vectors are zero in finished rows, so no loop has a ragged edge.

use eigencut_linalg::simd::{Simd, dispatch};

use super::reduction::{Reduction, TILE};

/// Columns in one pass: each needs four registers.
const GROUP: usize = 4;

/// The row of each lane within its tile.
const OFFSETS: [f64; TILE] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];

/// The held-back update A - u w' - w u', and the product y = Av.
struct Vectors<'a> {
    u: &'a mut [f64],
    w: &'a mut [f64],
    v: &'a mut [f64],
    y: &'a mut [f64],
}

/// Runs the steps from `start` on, which is a multiple of the tile.
pub(super) fn reduce_rest(reduction: &mut Reduction, start: usize) {
    let (order, padded) = (reduction.order(), reduction.padded());
    let matrix = &mut reduction.matrix;
    for j in start..order {
        for i in j - j % TILE..j {
            matrix[(i, j)] = matrix[(j, i)];
        }
    }
    let mut pending = std::mem::take(&mut reduction.pending);
    pending.resize(padded, 4);
    let (u, rest) = pending.as_mut_slice().split_at_mut(padded);
    let (w, rest) = rest.split_at_mut(padded);
    let (v, y) = rest.split_at_mut(padded);
    let vectors = Vectors { u, w, v, y };
    dispatch!(simd => reduce(simd, reduction, start, vectors));
    reduction.pending = pending;
}

#[inline(always)]
fn reduce<S: Simd>(simd: S, reduction: &mut Reduction, start: usize, mut vectors: Vectors<'_>) {
    let (order, stride) = (reduction.order(), reduction.matrix.rows());
    for k in start..order {
        form_reflector(simd, reduction, k, &mut vectors);
        if k + 1 == order {
            break;
        }
        let first = (k + 1) / GROUP * GROUP;
        for j in (first..order).step_by(GROUP) {
            let columns = &mut reduction.matrix.as_mut_slice()[j * stride..][..GROUP * stride];
            update_and_multiply(simd, columns, j, k, &mut vectors);
        }
        form_update(simd, k, reduction.taus[k], &mut vectors);
    }
}

/// The rows of the lanes of the vector that starts at row i.
#[inline(always)]
fn rows_from<S: Simd>(simd: S, i: usize) -> S::Vector {
    simd.splat(i as i32 as f64) + simd.load(&OFFSETS)
}

/// Applies the held-back update to column k, and replaces the column, and `v`, by its reflector.
#[inline(always)]
fn form_reflector<S: Simd>(simd: S, reduction: &mut Reduction, k: usize, x: &mut Vectors<'_>) {
    let (top, padded) = (k - k % TILE, reduction.padded());
    let (zero, head_row) = (simd.splat(0.0), simd.splat((k + 1) as i32 as f64));
    let (u_k, w_k) = (simd.splat(x.u[k]), simd.splat(x.w[k]));
    let column = &mut reduction.matrix.col_mut(k)[..padded];
    let mut squares = zero;
    for i in (top..padded).step_by(S::LANES) {
        let entries = simd.neg_mul_add(simd.load(&x.u[i..]), w_k, simd.load(&column[i..]));
        let entries = simd.neg_mul_add(simd.load(&x.w[i..]), u_k, entries);
        simd.store(&mut column[i..], entries);
        let tail = simd.select(simd.lt(head_row, rows_from(simd, i)), entries, zero);
        simd.store(&mut x.v[i..], tail);
        squares = simd.mul_add(tail, tail, squares);
    }
    reduction.diagonal[k] = column[k];
    if k + 1 == reduction.diagonal.len() {
        return;
    }
    let head = column[k + 1];
    let factor = simd.splat(reduction.record_reflector(k, head, simd.reduce_sum(squares)));
    let column = &mut reduction.matrix.col_mut(k)[..padded];
    for i in (top..padded).step_by(S::LANES) {
        let is_head = simd.eq(head_row, rows_from(simd, i));
        let entries = simd.select(is_head, simd.splat(1.0), simd.load(&x.v[i..]) * factor);
        simd.store(&mut column[i..], entries);
        simd.store(&mut x.v[i..], entries);
        simd.store(&mut x.y[i..], zero);
    }
}

/// Updates the group of columns from j on, except those up to k, and adds their part of Av to y.
#[inline(always)]
fn update_and_multiply<S: Simd>(
    simd: S,
    columns: &mut [f64],
    j: usize,
    k: usize,
    x: &mut Vectors<'_>,
) {
    let (top, padded, stride) = (j - j % TILE, x.u.len(), columns.len() / GROUP);
    let zero = simd.splat(0.0);
    let (mut u_j, mut w_j, mut v_j) = ([zero; GROUP], [zero; GROUP], [zero; GROUP]);
    for c in 0..GROUP {
        if j + c > k {
            (u_j[c], w_j[c]) = (simd.splat(x.u[j + c]), simd.splat(x.w[j + c]));
            v_j[c] = simd.splat(x.v[j + c]);
        }
    }
    let (first, rest) = columns.split_at_mut(stride);
    let (second, rest) = rest.split_at_mut(stride);
    let (third, fourth) = rest.split_at_mut(stride);
    let (u, w, v) = (&x.u[top..padded], &x.w[top..padded], &x.v[top..padded]);
    let (u, w, v) = (
        u.as_chunks::<TILE>().0,
        w.as_chunks::<TILE>().0,
        v.as_chunks::<TILE>().0,
    );
    let y = tiles(x.y, top, padded);
    let columns = [
        tiles(first, top, padded),
        tiles(second, top, padded),
        tiles(third, top, padded),
        tiles(fourth, top, padded),
    ];

    let mut dots = [zero; GROUP];
    for tile in 0..y.len() {
        for lane in (0..TILE).step_by(S::LANES) {
            let (u_i, w_i) = (simd.load(&u[tile][lane..]), simd.load(&w[tile][lane..]));
            // The tile on the diagonal is whole, so it has no mirror image to account for.
            let v_i = if tile == 0 {
                zero
            } else {
                simd.load(&v[tile][lane..])
            };
            let mut y_i = simd.load(&y[tile][lane..]);
            for c in 0..GROUP {
                let place = &mut columns[c][tile][lane..];
                let entries = simd.neg_mul_add(u_i, w_j[c], simd.load(place));
                let entries = simd.neg_mul_add(w_i, u_j[c], entries);
                simd.store(place, entries);
                y_i = simd.mul_add(entries, v_j[c], y_i);
                dots[c] = simd.mul_add(entries, v_i, dots[c]);
            }
            simd.store(&mut y[tile][lane..], y_i);
        }
    }
    if y.len() > 1 {
        for c in 0..GROUP {
            x.y[j + c] += simd.reduce_sum(dots[c]);
        }
    }
}

#[inline(always)]
fn tiles(column: &mut [f64], top: usize, bottom: usize) -> &mut [[f64; TILE]] {
    column[top..bottom].as_chunks_mut().0
}

/// Makes the update of step k the held-back one.
#[inline(always)]
fn form_update<S: Simd>(simd: S, k: usize, tau: f64, x: &mut Vectors<'_>) {
    let (zero, rows) = (simd.splat(0.0), (k - k % TILE..x.u.len()).step_by(S::LANES));
    let mut energy = zero;
    for i in rows.clone() {
        energy = simd.mul_add(simd.load(&x.y[i..]), simd.load(&x.v[i..]), energy);
    }
    let weight = simd.splat(0.5 * tau * tau * simd.reduce_sum(energy));
    for i in rows {
        let w = simd.splat(tau) * simd.load(&x.y[i..]);
        let w = simd.neg_mul_add(weight, simd.load(&x.v[i..]), w);
        let is_active = simd.lt(simd.splat(k as i32 as f64), rows_from(simd, i));
        simd.store(&mut x.w[i..], simd.select(is_active, w, zero));
    }
    std::mem::swap(&mut x.u, &mut x.v);
}
