//! A check of computed eigenvectors in O(nk) operations.
//!
//! No cheap test proves in advance that an indefinite child represents its cluster well, so the
//! vectors are checked afterwards: each residual directly, and orthogonality through (Z'Z - I) X
//! for a few random columns X, whose row j estimates the norm of column j of Z'Z - I.
//!
//! Even a sound vector leans on its nearest neighbours, by ε over a relative gap that may be as small
//! as the tree allows. Those few products are taken directly, and left out of the estimate.

use eigencut_linalg::random::SplitMix;
use eigencut_linalg::simd::{Simd, dispatch};
use eigencut_linalg::{Mat, MatRef, Threads, axpy, dot, gemm};

use super::representation::Tridiagonal;

/// With this many, an estimate is ten times too small about once in ten million.
const PROBES: usize = 8;

/// The largest residual that passes, in units of nε times the largest entry.
const RESIDUAL_LIMIT: f64 = 2.0;

/// The neighbours on each side whose products with a vector are taken directly.
const NEIGHBOURS: usize = 2;

/// The largest sum of those products that passes, in units of nε. At the tree's least gap each is
/// about 4.
const NEIGHBOUR_LIMIT: f64 = 20.0;

/// Smaller blocks are judged as if they had this order, since some rounding does not shrink with n.
const MIN_ORDER: usize = 16;

/// Scratch space for the check, and its result.
#[derive(Default)]
pub(super) struct Audit {
    probes: Mat,
    images: Mat,
    /// X'(Z'Z - I), without the neighbours.
    losses: Mat,
    /// The sum of each vector's absolute products with its neighbours.
    leanings: Vec<f64>,
    pub(super) is_sound: Vec<bool>,
}

impl Audit {
    /// Marks each vector, and tells whether all are sound. `norm` is the largest entry of the
    /// matrix that `block` is part of, and `loss_limit` the loss of orthogonality to all but
    /// the neighbours that passes, in units of nε.
    pub(super) fn run(
        &mut self,
        block: Tridiagonal<'_>,
        norm: f64,
        values: &[f64],
        vectors: MatRef<'_>,
        loss_limit: f64,
        threads: Threads,
    ) -> bool {
        let unit = block.order().max(MIN_ORDER) as f64 * f64::EPSILON;
        self.probes.resize(PROBES, values.len());
        self.images.resize(PROBES, block.order());
        SplitMix::default().fill(self.probes.as_mut_slice());
        self.losses.resize(PROBES, values.len());
        let (probes, images, losses) = (&self.probes, &mut self.images, &mut self.losses);
        losses.as_mut().copy_from(probes.as_ref());
        gemm(
            1.0,
            probes.as_ref(),
            vectors.t(),
            0.0,
            images.as_mut(),
            threads,
        );
        gemm(
            1.0,
            images.as_ref(),
            vectors,
            -1.0,
            losses.as_mut(),
            threads,
        );

        self.leanings.clear();
        self.leanings.resize(values.len(), 0.0);
        for j in 0..values.len() {
            for i in j.saturating_sub(NEIGHBOURS)..j {
                let product = dot(vectors.col(i), vectors.col(j));
                for (own, other) in [(i, j), (j, i)] {
                    axpy(-product, probes.col(other), losses.col_mut(own));
                    self.leanings[own] += product.abs();
                }
            }
        }

        self.is_sound.clear();
        self.is_sound
            .extend(values.iter().enumerate().map(|(j, &value)| {
                let squares: f64 = losses.col(j).iter().map(|x| x * x).sum();
                // An entry of a probe has the variance 1/3.
                let loss = (3.0 * squares / PROBES as f64).sqrt();
                loss <= loss_limit * unit
                    && self.leanings[j] <= NEIGHBOUR_LIMIT * unit
                    && residual(block, value, vectors.col(j)) <= RESIDUAL_LIMIT * unit * norm
            }));
        self.is_sound.iter().all(|&is_sound| is_sound)
    }
}

/// ‖Tz - λz‖ for a block of order 2 or more.
pub(super) fn residual(block: Tridiagonal<'_>, value: f64, z: &[f64]) -> f64 {
    let first = (block.diagonal[0] - value) * z[0] + block.off[0] * z[1];
    (first * first + dispatch!(simd => later_squares(simd, block, value, z))).sqrt()
}

#[inline(always)]
fn later_squares<S: Simd>(simd: S, block: Tridiagonal<'_>, value: f64, z: &[f64]) -> f64 {
    let mut sum = simd.splat(0.0);
    for i in (1..z.len()).step_by(S::LANES) {
        let center = simd.load_partial(&block.diagonal[i..]) - simd.splat(value);
        let entry = center * simd.load_partial(&z[i..])
            + simd.load_partial(&block.off[i - 1..]) * simd.load_partial(&z[i - 1..])
            + simd.load_partial(&block.off[i..]) * simd.load_partial(&z[i + 1..]);
        sum = simd.mul_add(entry, entry, sum);
    }
    simd.reduce_sum(sum)
}
