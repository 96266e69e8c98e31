//! Inverse iteration, for the vectors of a cluster that has no good child representation.
//!
//! Each vector is iterated with (T - σI)⁻¹ and kept orthogonal to the finished vectors of nearby
//! eigenvalues. Those further away are orthogonal to it because both residuals are small.

use eigencut_linalg::random::SplitMix;
use eigencut_linalg::{MatMut, axpy, dot, norm2, scale};

use super::audit::residual;
use super::representation::Tridiagonal;

/// A shift this accurate converges in three steps, unless the cluster is very crowded.
const MAX_STEPS: usize = 6;

/// The iteration itself damps a vector whose eigenvalue is this far away, relative to the norm.
const NEAR: f64 = 1e-10;

/// Beyond `FAR_TIMES_ORDER / n` of the norm, the loss of orthogonality, about ε / distance, is well
/// below nε. The distance is never taken below `MIN_FAR`.
const FAR_TIMES_ORDER: f64 = 16.0;
const MIN_FAR: f64 = 1e-3;

/// The shift lies this many rounding errors below its eigenvalue. One amid equal eigenvalues would
/// favour the same few vectors again and again.
const SHIFT_OFFSET: f64 = 8.0;

/// The residual that ends the iteration, in units of nε times the norm: well within the audit's.
const RESIDUAL_TARGET: f64 = 0.25;

/// One row of a factorisation P (T - σI) = L U with partial pivoting.
#[derive(Clone, Copy)]
struct Step {
    is_swapped: bool,
    multiplier: f64,
    /// The row of U, from the diagonal on.
    upper: [f64; 3],
}

/// Scratch space for inverse iteration.
#[derive(Default)]
pub(super) struct InverseIteration {
    steps: Vec<Step>,
    iterate: Vec<f64>,
}

impl InverseIteration {
    /// Recomputes the vectors that are not marked as sound.
    pub(super) fn repair(
        &mut self,
        block: Tridiagonal<'_>,
        norm: f64,
        values: &[f64],
        is_sound: &[bool],
        mut vectors: MatMut<'_>,
    ) {
        let order = block.order();
        let rounding = f64::EPSILON * norm;
        let near = NEAR * norm;
        let far = (FAR_TIMES_ORDER / order as f64).max(MIN_FAR) * norm;
        let mut random = SplitMix::default();
        self.iterate.resize(order, 0.0);
        for j in (0..values.len()).filter(|&j| !is_sound[j]) {
            let orthogonalize = |z: &mut [f64], reach: f64| {
                let start = values.partition_point(|&x| x < values[j] - reach);
                let end = values.partition_point(|&x| x <= values[j] + reach);
                for i in (start..end).filter(|&i| i < j || is_sound[i]) {
                    axpy(-dot(vectors.col(i), z), vectors.col(i), z);
                }
                scale(1.0 / norm2(z), z);
            };
            self.factor(block, values[j] - SHIFT_OFFSET * rounding, rounding);
            random.fill(&mut self.iterate);
            for step in 0..MAX_STEPS {
                self.solve();
                orthogonalize(&mut self.iterate, near);
                let limit = RESIDUAL_TARGET * order as f64 * rounding;
                if step >= 2 && residual(block, values[j], &self.iterate) <= limit {
                    break;
                }
            }
            // This also removes what cancellation left in the last pass.
            orthogonalize(&mut self.iterate, far);
            vectors.col_mut(j).copy_from_slice(&self.iterate);
        }
    }

    /// Factors T - `shift` I, raising pivots to at least `least_pivot`.
    fn factor(&mut self, block: Tridiagonal<'_>, shift: f64, least_pivot: f64) {
        let Tridiagonal { diagonal, off } = block;
        let mut row = [diagonal[0] - shift, off[0], 0.0];
        self.steps.clear();
        for i in 1..=diagonal.len() {
            let mut next = match diagonal.get(i) {
                Some(center) => [off[i - 1], center - shift, off[i]],
                None => [0.0; 3],
            };
            let is_swapped = next[0].abs() > row[0].abs();
            if is_swapped {
                std::mem::swap(&mut row, &mut next);
            }
            row[0] = row[0].abs().max(least_pivot).copysign(row[0]);
            let multiplier = next[0] / row[0];
            self.steps.push(Step {
                is_swapped,
                multiplier,
                upper: row,
            });
            row = [
                next[1] - multiplier * row[1],
                next[2] - multiplier * row[2],
                0.0,
            ];
        }
    }

    fn solve(&mut self) {
        let z = &mut self.iterate;
        for (i, step) in self.steps[..z.len() - 1].iter().enumerate() {
            if step.is_swapped {
                z.swap(i, i + 1);
            }
            z[i + 1] -= step.multiplier * z[i];
        }
        let mut later = [0.0; 2];
        for (entry, Step { upper, .. }) in z.iter_mut().zip(&self.steps).rev() {
            *entry = (*entry - upper[1] * later[0] - upper[2] * later[1]) / upper[0];
            later = [*entry, later[0]];
        }
    }
}
