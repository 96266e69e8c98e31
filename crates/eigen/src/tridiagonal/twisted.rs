//! Eigenvectors from twisted factorisations, one in each SIMD lane.
//!
//! L D L' - λI is factored from the top as L₊ D₊ L₊' and from the bottom as U₋ D₋ U₋'. Joining
//! the two at row r leaves the pivot γᵣ = sᵣ + pᵣ + λ there. Where |γᵣ| is least the eigenvector is
//! large, and it follows from zᵣ = 1 by products alone: zᵢ = -L₊ᵢ zᵢ₊₁ above, zᵢ₊₁ = -U₋ᵢ zᵢ below.
//! Its error is the relative error of λ over the relative gap (Dhillon and Parlett).

use eigencut_linalg::Mat;
use eigencut_linalg::simd::{MAX_LANES, Simd, dispatch};

use super::representation::{PIVOT_GUARD, Row};

/// Smaller entries become zero, because subnormal numbers are slow on some CPUs. A guarded pivot
/// takes one entry down by `PIVOT_GUARD`, and the next must still recover from it.
const NEGLIGIBLE: f64 = 1e-40 * PIVOT_GUARD;

/// Eigenvalues that wait for their vectors until the lanes are full.
#[derive(Default)]
pub(super) struct Batch {
    values: [f64; MAX_LANES],
    columns: [usize; MAX_LANES],
    len: usize,
}

impl Batch {
    /// Adds an eigenvalue whose vector belongs in `column`, and tells whether the batch is full.
    pub(super) fn push(&mut self, value: f64, column: usize) -> bool {
        (self.values[self.len], self.columns[self.len]) = (value, column);
        self.len += 1;
        self.len == MAX_LANES
    }
}

/// Scratch space for twisted factorisations.
#[derive(Default)]
pub(super) struct Twisted {
    storage: Mat,
}

impl Twisted {
    pub(super) fn reserve(&mut self, order: usize) {
        let len = order.next_multiple_of(MAX_LANES) * MAX_LANES;
        if self.storage.rows() < len {
            self.storage.resize(len, 4);
        }
    }

    /// Empties the batch. Column j of the output starts at `vectors[j * stride]`.
    pub(super) fn solve(
        &mut self,
        rows: &[Row],
        batch: &mut Batch,
        vectors: &mut [f64],
        stride: usize,
    ) {
        let storage = self.storage.as_mut_slice();
        dispatch!(simd => solve_batch(simd, rows, batch, storage, vectors, stride));
        batch.len = 0;
    }
}

#[inline(always)]
fn solve_batch<S: Simd>(
    simd: S,
    rows: &[Row],
    batch: &Batch,
    storage: &mut [f64],
    vectors: &mut [f64],
    stride: usize,
) {
    let order = rows.len();
    let len = order.next_multiple_of(S::LANES) * S::LANES;
    let (lower, rest) = storage.split_at_mut(len);
    let (upper, rest) = rest.split_at_mut(len);
    let (s, rest) = rest.split_at_mut(len);
    let p = &mut rest[..len];
    let mut factors = Factors { lower, upper, s, p };

    for start in (0..batch.len).step_by(S::LANES) {
        let columns = &batch.columns[start..batch.len.min(start + S::LANES)];
        let mut values = [batch.values[start]; MAX_LANES];
        values[..columns.len()].copy_from_slice(&batch.values[start..][..columns.len()]);
        let value = simd.load(&values);
        factors.factor(simd, rows, value);
        let twist = factors.best_twist(simd, order, value);
        let scale = simd.splat(1.0) / factors.multiply_out(simd, order, twist);

        for top in (0..order).step_by(S::LANES) {
            let mut square = [scale; MAX_LANES];
            for i in 0..S::LANES {
                let at = (top + i) * S::LANES;
                square[i] = (simd.load(&factors.s[at..]) + simd.load(&factors.p[at..])) * scale;
            }
            simd.transpose(&mut square);
            for (&column, &entries) in columns.iter().zip(&square) {
                let target = &mut vectors[column * stride..][top..order];
                if target.len() >= S::LANES {
                    simd.store(target, entries);
                } else {
                    simd.store_partial(target, entries);
                }
            }
        }
    }
}

/// A vector of lanes for each row. `upper` holds U₋ᵢ₋₁ in row i, beside the zᵢ that it yields.
struct Factors<'a> {
    lower: &'a mut [f64],
    upper: &'a mut [f64],
    s: &'a mut [f64],
    p: &'a mut [f64],
}

impl Factors<'_> {
    /// The stationary and the progressive qd transform, in one loop so that divisions overlap.
    #[inline(always)]
    fn factor<S: Simd>(&mut self, simd: S, rows: &[Row], value: S::Vector) {
        let last = rows.len() - 1;
        let (guard, minus_value) = (simd.splat(PIVOT_GUARD), -value);
        let (mut s, mut p) = (minus_value, simd.splat(rows[last].d) - value);
        for i in 0..last {
            let (row, at) = (&rows[i], i * S::LANES);
            let multiplier = simd.splat(row.ld) / ((simd.splat(row.d) + s) + guard);
            simd.store(&mut self.s[at..], s);
            simd.store(&mut self.lower[at..], multiplier);
            s = simd.mul_add(s * simd.splat(row.l), multiplier, minus_value);

            let (row, at) = (&rows[last - 1 - i], (last - i) * S::LANES);
            let ratio = simd.splat(row.d) / ((simd.splat(row.lld) + p) + guard);
            simd.store(&mut self.p[at..], p);
            simd.store(&mut self.upper[at..], simd.splat(row.l) * ratio);
            p = simd.mul_add(p, ratio, minus_value);
        }
        simd.store(&mut self.s[last * S::LANES..], s);
        simd.store(&mut self.lower[last * S::LANES..], simd.splat(0.0));
        simd.store(self.p, p);
        simd.store(self.upper, simd.splat(0.0));
    }

    /// The row with the least |γ|.
    #[inline(always)]
    fn best_twist<S: Simd>(&self, simd: S, order: usize, value: S::Vector) -> S::Vector {
        let (mut row, mut twist) = (simd.splat(0.0), simd.splat(0.0));
        let mut least = simd.splat(f64::INFINITY);
        let pairs = (self.s.chunks_exact(S::LANES)).zip(self.p.chunks_exact(S::LANES));
        for (s, p) in pairs.take(order) {
            let (s, p) = (simd.load(s), simd.load(p));
            // A γ that is small only because large terms cancel must not win.
            let gamma = simd.abs((s + value) + p);
            let gamma = simd.mul_add(simd.abs(p), simd.splat(f64::EPSILON), gamma);
            twist = simd.select(simd.lt(gamma, least), row, twist);
            least = simd.min(gamma, least);
            row = row + simd.splat(1.0);
        }
        twist
    }

    /// Leaves the part of z down to the twist in `s` and the rest in `p`, and returns the norm.
    #[inline(always)]
    fn multiply_out<S: Simd>(&mut self, simd: S, order: usize, twist: S::Vector) -> S::Vector {
        let (zero, one) = (simd.splat(0.0), simd.splat(1.0));
        let (mut rising, mut falling) = (zero, zero);
        let (mut rising_sum, mut falling_sum) = (zero, zero);
        let (mut rising_row, mut falling_row) = (simd.splat((order - 1) as f64), zero);
        for i in 0..order {
            let at = (order - 1 - i) * S::LANES;
            rising = next_entry(simd, &self.lower[at..], rising);
            rising = simd.select(simd.eq(rising_row, twist), one, rising);
            simd.store(&mut self.s[at..], rising);
            rising_sum = simd.mul_add(rising, rising, rising_sum);

            let at = i * S::LANES;
            falling = next_entry(simd, &self.upper[at..], falling);
            simd.store(&mut self.p[at..], falling);
            falling_sum = simd.mul_add(falling, falling, falling_sum);
            falling = simd.select(simd.eq(falling_row, twist), one, falling);
            (rising_row, falling_row) = (rising_row - one, falling_row + one);
        }
        simd.sqrt(rising_sum + falling_sum)
    }
}

#[inline(always)]
fn next_entry<S: Simd>(simd: S, multiplier: &[f64], entry: S::Vector) -> S::Vector {
    let is_negligible = simd.lt(simd.abs(entry), simd.splat(NEGLIGIBLE));
    let product = -simd.load(multiplier) * entry;
    simd.select(is_negligible, simd.splat(0.0), product)
}
