//! Householder tridiagonalisation A = Q T Q', with Q = H₀ H₁ … and Hₖ = I - τₖ vₖ vₖ'.
//!
//! Step k maps column k below the diagonal onto a multiple of eₖ₊₁, and changes the rest by
//! A ← A - v w' - w v', where w = τ A v - ½ τ² (v'A v) v. The steps of a strip only read the rest,
//! and let it stand for A - V W' - W V' with the vectors found so far (Dongarra, Hammarling and
//! Sorensen). Half of the operations then fall to one update after the strip.

use eigencut_linalg::simd::{Simd, dispatch};
use eigencut_linalg::{Mat, Threads};

use super::sweep::{self, add_lane_sums};
use super::tiles::{Piece, TILE, Tile, Tiles, as_tiles};
use crate::scaling::Scaling;

/// A matrix whose largest entry lies in this range needs no scaling. The v are not normalised, so
/// v'Av is a cube of entries, and those that matter must leave it a normal number.
const SAFE_RANGE: std::ops::Range<f64> = 1e-50..1e50;

/// The row of each lane within its tile.
const OFFSETS: Piece = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];

/// What applying the reflectors of a strip needs besides their vectors.
#[derive(Clone, Copy, Default)]
pub(super) struct Run {
    pub(super) taus: Piece,
    /// `overlaps[i][j]` is vᵢ'vⱼ for j < i.
    pub(super) overlaps: Tile,
}

/// The working matrix, and the result.
#[derive(Default)]
pub(super) struct Reduction {
    /// Afterwards column k holds vₖ, which is zero up to row k.
    pub(super) matrix: Tiles,
    pub(super) runs: Vec<Run>,
    pub(super) diagonal: Vec<f64>,
    pub(super) off: Vec<f64>,
    /// Scratch space for the steps.
    vectors: Mat,
}

/// The steps of one strip. Rows and columns are counted from its first.
struct Steps<'a> {
    /// The strip and all that follow.
    tiles: &'a mut [Tile],
    w: &'a mut [Tile],
    v: &'a mut [Piece],
    /// A product Av for each thread.
    y: &'a mut [Piece],
    run: &'a mut Run,
    diagonal: &'a mut [f64],
    off: &'a mut [f64],
    /// A column whose squares sum to less than this is already reduced.
    negligible: f64,
}

impl Reduction {
    /// Reduces the loaded matrix, given its order and its largest entry. Tells whether the result
    /// is finite.
    pub(super) fn run(&mut self, order: usize, largest: f64, threads: Threads) -> bool {
        let mut scaling = Scaling::NONE;
        if !SAFE_RANGE.contains(&largest) {
            scaling = Scaling::to_unit(largest);
            let entries = self
                .matrix
                .trailing_mut(0)
                .as_flattened_mut()
                .as_flattened_mut();
            entries.iter_mut().for_each(|x| *x = scaling.apply(*x));
        }
        // Far within rounding, and it keeps the rest of a low-rank matrix from going subnormal.
        let negligible = (scaling.apply(largest) * f64::EPSILON.powi(2)).powi(2);
        let strips = self.matrix.strips();
        self.diagonal.resize(order, 0.0);
        self.off.resize(order.saturating_sub(1), 0.0);
        self.runs.clear();
        self.runs.resize(strips, Run::default());
        (self.vectors).resize(strips * TILE, TILE + 1 + sweep::team_size(strips, threads));
        for (index, run) in self.runs.iter_mut().enumerate() {
            let height = strips - index;
            let (w, rest) = self
                .vectors
                .as_mut_slice()
                .split_at_mut(strips * TILE * TILE);
            let (v, y) = rest.as_chunks_mut().0.split_at_mut(strips);
            let team = sweep::team_size(height, threads);
            let mut steps = Steps {
                tiles: self.matrix.trailing_mut(index),
                w: &mut as_tiles(w)[..height],
                v: &mut v[..height],
                y: &mut y[..team * height],
                run,
                diagonal: &mut self.diagonal[index * TILE..],
                off: &mut self.off[index * TILE..],
                negligible,
            };
            dispatch!(simd => steps.take_all(simd));
            if height > 1 && steps.run.taus != [0.0; TILE] {
                let (v, rest) = steps.tiles.split_at_mut(height);
                sweep::update(rest, &v[1..], &steps.w[1..], team);
            }
        }
        let mut is_finite = true;
        for entry in self.diagonal.iter_mut().chain(&mut self.off) {
            *entry = scaling.undo(*entry);
            is_finite &= entry.is_finite();
        }
        is_finite
    }
}

impl Steps<'_> {
    #[inline(always)]
    fn take_all<S: Simd>(&mut self, simd: S) {
        for k in 0..TILE.min(self.diagonal.len()) {
            if self.form_reflector(simd, k) {
                sweep::multiply(simd, self.tiles, self.v, self.y, k % 2 == 0);
                self.form_update(simd, k);
            } else {
                self.w.iter_mut().for_each(|tile| tile[k] = [0.0; TILE]);
            }
        }
    }

    /// Brings column k up to date, and replaces it, and v, by its reflector. Tells whether that
    /// differs from the identity.
    #[inline(always)]
    fn form_reflector<S: Simd>(&mut self, simd: S, k: usize) -> bool {
        let height = self.v.len();
        let (strip, w) = (&mut self.tiles[..height], &self.w[..height]);
        let (mut v_row, mut w_row) = ([0.0; TILE], [0.0; TILE]);
        for j in 0..TILE {
            (v_row[j], w_row[j]) = (strip[0][j][k], w[0][j][k]);
        }
        let (zero, mut edge) = (simd.splat(0.0), simd.splat((k + 1) as i32 as f64));
        let mut squares = zero;
        for i in 0..height {
            for lane in (0..TILE).step_by(S::LANES) {
                let entries = simd.load(&strip[i][k][lane..]);
                let entries =
                    entries - combine(simd, [&strip[i], &w[i]], [&w_row, &v_row], k, lane);
                // The whole column is kept for its two entries of T, which are read below.
                simd.store(&mut self.y[i][lane..], entries);
                let tail = simd.select(simd.lt(edge, simd.load(&OFFSETS[lane..])), entries, zero);
                simd.store(&mut self.v[i][lane..], tail);
                simd.store(&mut strip[i][k][lane..], tail);
                squares = simd.mul_add(tail, tail, squares);
            }
            edge = edge - simd.splat(TILE as f64);
        }
        let column = self.y.as_flattened();
        self.diagonal[k] = column[k];
        if k == self.off.len() {
            return false;
        }
        let (head, squares) = (column[k + 1], simd.reduce_sum(squares));
        if squares <= self.negligible {
            self.off[k] = head;
            return false;
        }
        let length = (head * head + squares).sqrt().copysign(head);
        (self.off[k], self.run.taus[k]) = (-length, 1.0 / (length * (head + length)));
        let (tile, row) = ((k + 1) / TILE, (k + 1) % TILE);
        (self.v[tile][row], strip[tile][k][row]) = (head + length, head + length);
        true
    }

    /// The w of step k, from the product of v with the matrix as it was before the strip.
    ///
    /// The finished columns of the strip hold V, so that product begins with V'v. Those rows of w
    /// mean nothing, and meet only zeros.
    #[inline(always)]
    fn form_update<S: Simd>(&mut self, simd: S, k: usize) {
        let (height, zero) = (self.v.len(), simd.splat(0.0));
        let (strip, w, y) = (
            &self.tiles[..height],
            &mut self.w[..height],
            &self.y[..height],
        );
        let (mut energy, mut sums) = (zero, [zero; TILE]);
        for i in 0..height {
            for lane in (0..TILE).step_by(S::LANES) {
                let v = simd.load(&self.v[i][lane..]);
                energy = simd.mul_add(simd.load(&y[i][lane..]), v, energy);
                for j in 0..TILE - 1 {
                    sums[j] = simd.mul_add(simd.load(&w[i][j][lane..]), v, sums[j]);
                }
            }
        }
        let (by_v, mut by_w) = (y[0], [0.0; TILE]);
        add_lane_sums(simd, sums, &mut by_w);
        self.run.overlaps[k] = by_v;
        let (tau, mut energy) = (self.run.taus[k], simd.reduce_sum(energy));
        for j in 0..k {
            energy -= 2.0 * by_v[j] * by_w[j];
        }
        let (weight, tau) = (simd.splat(0.5 * tau * energy), simd.splat(tau));
        for i in 0..height {
            for lane in (0..TILE).step_by(S::LANES) {
                let entries = simd.load(&y[i][lane..]);
                let entries = entries - combine(simd, [&strip[i], &w[i]], [&by_w, &by_v], k, lane);
                let entries = simd.neg_mul_add(weight, simd.load(&self.v[i][lane..]), entries);
                simd.store(&mut w[i][k][lane..], tau * entries);
            }
        }
    }
}

/// The rows from `lane` on of V a + W b, over the first `count` columns.
#[inline(always)]
fn combine<S: Simd>(
    simd: S,
    [v, w]: [&Tile; 2],
    [a, b]: [&Piece; 2],
    count: usize,
    lane: usize,
) -> S::Vector {
    let (mut first, mut second) = (simd.splat(0.0), simd.splat(0.0));
    for j in 0..TILE - 1 {
        if j < count {
            first = simd.mul_add(simd.load(&v[j][lane..]), simd.splat(a[j]), first);
            second = simd.mul_add(simd.load(&w[j][lane..]), simd.splat(b[j]), second);
        }
    }
    first + second
}
