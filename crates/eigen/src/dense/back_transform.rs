//! Eigenvectors of A from those of T: Z ← H₀ H₁ … Z.
//!
//! Many long vectors go through block reflectors. Otherwise a few vectors at a time are laid side
//! by side in the SIMD lanes, where a reflection needs no horizontal sum, and one pass applies a
//! reflector while it forms the products with the next.

use eigencut_linalg::simd::{Simd, dispatch};
use eigencut_linalg::{Mat, MatMut, Threads, apply_q};

use super::reduction::Reduction;
use crate::parallel::{share, team};

/// Vectors side by side: enough independent sums to hide the latency of a multiply-add.
const WIDTH: usize = 16;

/// Up to this order the vectors of a pass stay in the first-level cache.
const MAX_UNBLOCKED_ORDER: usize = 256;

/// Block reflectors repay the cost of forming them from this many vectors on.
const MIN_BLOCKED_VECTORS: usize = 64;

/// Scratch space: the transposed vectors of each thread.
#[derive(Default)]
pub(super) struct BackTransform {
    panels: Vec<Mat>,
}

impl BackTransform {
    pub(super) fn apply(&mut self, reduction: &Reduction, vectors: &mut Mat, threads: Threads) {
        let (order, count) = (vectors.rows(), vectors.cols());
        if order <= 2 || count == 0 {
            return;
        }
        if order > MAX_UNBLOCKED_ORDER && count >= MIN_BLOCKED_VECTORS {
            let reflectors = reduction.matrix.as_ref().sub(1, 0, order - 1, order - 1);
            let below = vectors.as_mut().split_at_row(1).1;
            return apply_q(reflectors, &reduction.taus, below, threads);
        }
        let team = team(&mut self.panels, 2 * order * order * count, threads);
        share(
            team,
            vectors.as_mut_slice(),
            WIDTH * order,
            |panel, _, part| {
                for columns in part.chunks_mut(WIDTH * order) {
                    let width = columns.len() / order;
                    let mut columns = MatMut::from_slice(columns, order, width);
                    panel.resize(WIDTH, order);
                    (panel.as_mut().sub(0, 0, width, order)).copy_from(columns.rb().t());
                    let rows = panel.as_mut_slice().as_chunks_mut().0;
                    dispatch!(simd => reflect(simd, reduction, rows));
                    columns.copy_from(panel.as_ref().sub(0, 0, width, order).t());
                }
            },
        );
    }
}

#[inline(always)]
fn reflect<S: Simd>(simd: S, reduction: &Reduction, rows: &mut [[f64; WIDTH]]) {
    // The narrowest vectors have two lanes.
    let zeros = [simd.splat(0.0); WIDTH / 2];
    let (order, vectors) = (rows.len(), WIDTH / S::LANES);
    // The last reflector is the identity, so its weights τ v'Z are zero.
    let mut weights = zeros;
    for k in (0..order - 1).rev() {
        // This applies Hₖ and forms the weights of Hₖ₋₁, whose vector is 1 in row k.
        let before = k.saturating_sub(1);
        let applied = &reduction.matrix.col(k)[k + 1..order];
        let next = &reduction.matrix.col(before)[k + 1..order];
        let mut sums = zeros;
        for v in 0..vectors {
            sums[v] = simd.load(&rows[k][v * S::LANES..]);
        }
        for ((row, &applied), &next) in rows[k + 1..].iter_mut().zip(applied).zip(next) {
            for v in 0..vectors {
                let place = &mut row[v * S::LANES..];
                let entries = simd.neg_mul_add(simd.splat(applied), weights[v], simd.load(place));
                simd.store(place, entries);
                sums[v] = simd.mul_add(simd.splat(next), entries, sums[v]);
            }
        }
        for v in 0..vectors {
            weights[v] = sums[v] * simd.splat(reduction.taus[before]);
        }
    }
}
