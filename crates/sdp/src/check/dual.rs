//! The matrix A'(y) - C of a dual vector, with every rounding error counted.

use eigencut_linalg::exact::Sum;
use rayon::prelude::*;

use super::arithmetic::{Ball, inflated};
use crate::base::{Halt, Poll};
use crate::data::{BlockData, Nonzero, Problem, Short};
use crate::numerics::definite::{self, Defect};

/// b'y.
pub(super) fn objective(problem: &Problem, y: &[f64]) -> Ball {
    Sum::of_products(problem.b.iter().copied().zip(y.iter().copied())).into()
}

/// One block of A'(y) + c C, for some weight c.
pub(super) struct Slack {
    /// At the positions of the block's pattern, each within a rounding of its exact value.
    pub(super) entries: Vec<Nonzero>,
    /// A diagonal matrix R such that the exact block is at least the entries less R.
    pub(super) uncertainty: Short<f64, 2>,
}

impl Slack {
    pub(super) fn of(data: &BlockData, y: &[f64], c_weight: f64) -> Self {
        let pattern = data.pattern();
        let mut sums = vec![Sum::default(); pattern.len()];
        for (weight, range) in data.weighted_ranges(y, c_weight) {
            for (entry, &slot) in data.nonzeros()[range.clone()]
                .iter()
                .zip(&pattern.slots[range])
            {
                sums[slot as usize].add_product(weight, entry.value);
            }
        }
        let root = |&slot: &usize| sums[slot].rounded().abs().sqrt();
        let roots: Vec<f64> = pattern.starts[..data.order()].iter().map(root).collect();
        let (mut entries, mut uncertainty) =
            (Vec::with_capacity(sums.len()), vec![0.0; data.order()]);
        for ((i, j), sum) in pattern.positions().zip(&sums) {
            let Ball { center, radius } = Ball::from(*sum);
            entries.push(Nonzero::new(i, j, center));
            if i == j {
                uncertainty[i] += radius;
            } else if radius != 0.0 {
                // 2 |x_i x_j| <= t x_i^2 + x_j^2 / t, for any t > 0. This t suits the rows' sizes.
                let ratio = Some(roots[i] / roots[j])
                    .filter(|ratio| ratio.is_normal())
                    .unwrap_or(1.0);
                uncertainty[i] += (radius * ratio).next_up();
                uncertainty[j] += (radius / ratio).next_up();
            }
        }
        uncertainty.iter_mut().for_each(|sum| *sum = inflated(*sum));
        Slack {
            entries,
            uncertainty: uncertainty.into(),
        }
    }

    /// Whether the exact block is certainly semidefinite.
    pub(super) fn is_proven(&self, poll: Poll<'_>) -> Result<bool, Halt> {
        definite::is_proven_semidefinite(&self.entries, &self.uncertainty, poll)
    }

    /// The components that have no factor.
    pub(super) fn defects(&self, poll: Poll<'_>) -> Result<Vec<Defect>, Halt> {
        definite::defects(self.uncertainty.len(), &self.entries, poll)
    }

    /// Whether the block has a factor once `allowance(row)` is added to its diagonal, and the
    /// errors of forming it, and the few roundings that a factorisation typically hides, are
    /// taken off.
    pub(super) fn is_within(
        &self,
        allowance: impl Fn(usize) -> f64,
        poll: Poll<'_>,
    ) -> Result<bool, Halt> {
        const HIDDEN_ROUNDINGS: f64 = 2.0 * f64::EPSILON;
        let mut shift: Vec<f64> = self
            .uncertainty
            .iter()
            .enumerate()
            .map(|(row, r)| allowance(row) - r)
            .collect();
        for entry in self.entries.iter().filter(|e| e.row == e.col) {
            shift[entry.row as usize] -= HIDDEN_ROUNDINGS * entry.value.abs();
        }
        definite::is_definite(&self.entries, &shift, poll)
    }
}

/// Whether A'(y) + `c_weight` C is certainly semidefinite.
pub(super) fn is_proven(problem: &Problem, y: &[f64], c_weight: f64, poll: Poll<'_>) -> bool {
    problem
        .data
        .par_iter()
        .all(|data| Slack::of(data, y, c_weight).is_proven(poll) == Ok(true))
}
