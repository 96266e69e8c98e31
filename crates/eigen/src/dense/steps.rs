//! The steps of the tridiagonalisation, in two schedules.
//!
//! While the matrix is large, a panel of steps only reads it, and lets it stand for
//! A - V W' - W V' with the vectors found so far (Dongarra, Hammarling and Sorensen). Half of the
//! operations then fall to one `syr2k`. Once it is small, the update of each step is held back and
//! applied in the pass that forms Av for the next, which needs no such corrections.

use eigencut_linalg::simd::{Simd, dispatch};
use eigencut_linalg::{Mat, MatRef, Threads, gemv, syr2k};

use super::sweep::{Sweep, TILE, team_size};

/// Up to this order the triangle stays in the L2 cache of one core, where fusing beats panels.
const MAX_FUSED_ORDER: usize = 384;

/// Wider panels speed up `syr2k`, but add longer corrections to each step. They pay only above
/// `MAX_NARROW_ORDER`, and are half as wide up to there.
const PANEL: usize = 32;
const MAX_NARROW_ORDER: usize = 1200;

/// The row of each lane within its tile.
const OFFSETS: [f64; TILE] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];

/// A reduction in progress. The fields up to `taus` are those of a `Reduction`.
pub(super) struct Steps<'a> {
    pub(super) matrix: &'a mut Mat,
    pub(super) diagonal: &'a mut [f64],
    pub(super) off: &'a mut [f64],
    pub(super) taus: &'a mut [f64],
    /// A column whose squares sum to less than this is already reduced.
    pub(super) negligible: f64,
    pub(super) threads: Threads,
}

/// The held-back update A - u w' - w u', the vector v, and a product Av for each thread.
struct Vectors<'a> {
    u: &'a mut [f64],
    w: &'a mut [f64],
    v: &'a mut [f64],
    y: &'a mut [f64],
}

impl Steps<'_> {
    /// Runs all steps. The arguments are scratch space.
    pub(super) fn run(mut self, vectors: &mut Mat, panel: &mut Mat) {
        let (order, padded) = (self.diagonal.len(), self.matrix.cols());
        let team = team_size(order, self.threads);
        vectors.resize(padded, 3 + team);
        let (u, rest) = vectors.as_mut_slice().split_at_mut(padded);
        let (w, rest) = rest.split_at_mut(padded);
        let (v, y) = rest.split_at_mut(padded);
        let mut x = Vectors { u, w, v, y };

        let mut start = 0;
        self.mirror_tiles(start);
        while (order - start).pow(2) > team * MAX_FUSED_ORDER.pow(2) {
            let width = if order - start > MAX_NARROW_ORDER {
                PANEL
            } else {
                PANEL / 2
            };
            panel.resize(padded, 2 * width);
            dispatch!(simd => self.run_panel(simd, start, &mut x, panel));
            start += width;
            self.update_from(start, panel);
            self.mirror_tiles(start);
        }
        dispatch!(simd => for k in start..order {
            self.form_reflector(simd, k, &mut x);
            if k + 1 < order {
                self.sweep::<_, true>(simd, k, &mut x);
                form_update(simd, k, self.taus[k], x.v, x.y, x.w);
                std::mem::swap(&mut x.u, &mut x.v);
            }
        });
    }

    fn mirror_tiles(&mut self, start: usize) {
        let stride = self.matrix.rows();
        let entries = self.matrix.as_mut_slice();
        for j in start..self.diagonal.len() {
            for i in j - j % TILE..j {
                entries[i + j * stride] = entries[j + i * stride];
            }
        }
    }

    /// Leaves the v and w of each step side by side in `panel`, and nothing held back.
    #[inline(always)]
    fn run_panel<S: Simd>(&mut self, simd: S, start: usize, x: &mut Vectors<'_>, panel: &mut Mat) {
        let padded = panel.rows();
        let mut weights = [0.0; 2 * PANEL];
        for k in start..start + panel.cols() / 2 {
            let (top, done) = (k - k % TILE, 2 * (k - start));
            let (earlier, mut later) = panel.as_mut().split_at_col(done);
            let (earlier, weights) = (earlier.rb().split_at_row(top).1, &mut weights[..done]);
            for j in 0..done {
                weights[j] = earlier[(k - top, j)];
            }
            correct(earlier, weights, &mut self.matrix.col_mut(k)[top..padded]);
            self.form_reflector(simd, k, x);
            if self.taus[k] == 0.0 {
                continue;
            }
            self.sweep::<S, false>(simd, k, x);
            gemv(1.0, earlier.t(), &x.v[top..], 0.0, weights, Threads::Single);
            correct(earlier, weights, &mut x.y[top..padded]);
            later.col_mut(0)[top..].copy_from_slice(&x.v[top..]);
            form_update(simd, k, self.taus[k], x.v, x.y, later.col_mut(1));
        }
    }

    /// Applies a panel to the rows and columns from `start` on.
    fn update_from(&mut self, start: usize, panel: &Mat) {
        let (height, padded) = (self.diagonal.len() - start, panel.rows());
        let [v, w] = [start, start + padded].map(|offset| {
            MatRef::from_strided(
                &panel.as_slice()[offset..],
                height,
                panel.cols() / 2,
                1,
                2 * padded,
            )
        });
        let rest = self.matrix.as_mut().sub(start, start, height, height);
        syr2k(-1.0, v, w, 1.0, rest, self.threads);
    }

    #[inline(always)]
    fn sweep<S: Simd, const UPDATE: bool>(&mut self, simd: S, k: usize, x: &mut Vectors<'_>) {
        let order = self.diagonal.len();
        let products = &mut x.y[..team_size(order - k, self.threads) * x.v.len()];
        let (u, w, v) = (&*x.u, &*x.w, &*x.v);
        Sweep { k, order, u, w, v }.run::<S, UPDATE>(simd, self.matrix, products);
    }

    /// Applies the held-back update to column k, and replaces the column, and v, by its reflector.
    #[inline(always)]
    fn form_reflector<S: Simd>(&mut self, simd: S, k: usize, x: &mut Vectors<'_>) {
        let rows = (k - k % TILE..x.v.len()).step_by(S::LANES);
        let (zero, head_row) = (simd.splat(0.0), simd.splat((k + 1) as i32 as f64));
        let (u_k, w_k) = (simd.splat(x.u[k]), simd.splat(x.w[k]));
        let column = self.matrix.col_mut(k);
        let mut squares = zero;
        for i in rows.clone() {
            let entries = simd.neg_mul_add(simd.load(&x.u[i..]), w_k, simd.load(&column[i..]));
            let entries = simd.neg_mul_add(simd.load(&x.w[i..]), u_k, entries);
            simd.store(&mut column[i..], entries);
            let tail = simd.select(simd.lt(head_row, rows_from(simd, i)), entries, zero);
            simd.store(&mut x.v[i..], tail);
            squares = simd.mul_add(tail, tail, squares);
        }
        self.diagonal[k] = column[k];
        // Column k is finished, and must not be updated again.
        (x.u[k], x.w[k]) = (0.0, 0.0);
        if k == self.off.len() {
            return;
        }

        let (head, squares) = (column[k + 1], simd.reduce_sum(squares));
        let (mut image, mut tau, mut factor) = (head, 0.0, 0.0);
        if squares > self.negligible {
            image = -(head * head + squares).sqrt().copysign(head);
            (tau, factor) = ((image - head) / image, 1.0 / (head - image));
        }
        (self.off[k], self.taus[k]) = (image, tau);
        for i in rows {
            let is_head = simd.eq(head_row, rows_from(simd, i));
            let tail = simd.load(&x.v[i..]) * simd.splat(factor);
            let entries = simd.select(is_head, simd.splat(1.0), tail);
            simd.store(&mut column[i..], entries);
            simd.store(&mut x.v[i..], entries);
        }
    }
}

/// Subtracts (V W' + W V') z from `target`, given the products of z with the panel's columns.
fn correct(panel: MatRef<'_>, products: &mut [f64], target: &mut [f64]) {
    products
        .chunks_exact_mut(2)
        .for_each(|pair| pair.swap(0, 1));
    gemv(-1.0, panel, products, 1.0, target, Threads::Single);
}

/// The rows of the lanes of the vector that starts at row i.
#[inline(always)]
fn rows_from<S: Simd>(simd: S, i: usize) -> S::Vector {
    simd.splat(i as i32 as f64) + simd.load(&OFFSETS)
}

/// The w of step k from y = Av.
#[inline(always)]
fn form_update<S: Simd>(simd: S, k: usize, tau: f64, v: &[f64], y: &[f64], w: &mut [f64]) {
    let (zero, rows) = (simd.splat(0.0), (k - k % TILE..v.len()).step_by(S::LANES));
    let mut energy = zero;
    for i in rows.clone() {
        energy = simd.mul_add(simd.load(&y[i..]), simd.load(&v[i..]), energy);
    }
    let weight = simd.splat(0.5 * tau * tau * simd.reduce_sum(energy));
    for i in rows {
        let entries = simd.splat(tau) * simd.load(&y[i..]);
        let entries = simd.neg_mul_add(weight, simd.load(&v[i..]), entries);
        let is_active = simd.lt(simd.splat(k as i32 as f64), rows_from(simd, i));
        simd.store(&mut w[i..], simd.select(is_active, entries, zero));
    }
}
