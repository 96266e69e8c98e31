//! The matrix A'(y) - C of a dual vector, with every rounding error counted.

use std::ops::Range;

use eigencut_linalg::exact::Sum;
use rayon::prelude::*;

use super::arithmetic::{Ball, inflated};
use super::vector_cones;
use crate::base::{Halt, Poll};
use crate::data::{BlockData, Nonzero, Problem, Short, VectorCones, VectorKind};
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
    /// For a vector, the radius of each entry.
    pub(super) uncertainty: Short<f64, 2>,
    cones: Option<VectorCones>,
}

impl Slack {
    pub(super) fn of(data: &BlockData, y: &[f64], c_weight: f64) -> Self {
        Self::around(data, y, &[], c_weight)
    }

    /// For every vector within `radii` of y, entry by entry. Without radii, for y itself.
    pub(super) fn around(data: &BlockData, y: &[f64], radii: &[f64], c_weight: f64) -> Self {
        let pattern = data.pattern();
        let mut spreads = vec![0.0; if radii.is_empty() { 0 } else { pattern.len() }];
        for (i, range) in data
            .ranges()
            .filter(|&(i, _)| radii.get(i).is_some_and(|&radius| radius != 0.0))
        {
            for (entry, &slot) in data.nonzeros()[range.clone()]
                .iter()
                .zip(&pattern.slots[range])
            {
                spreads[slot as usize] += (radii[i] * entry.value.abs()).next_up();
            }
        }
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
        for (slot, ((i, j), sum)) in pattern.positions().zip(&sums).enumerate() {
            let ball = Ball::from(*sum);
            let Ball { center, radius } = spreads
                .get(slot)
                .map_or(ball, |&spread| ball.widened(spread));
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
            cones: data.shape.vector_cones(),
        }
    }

    /// With exact zeros in these rows of a block of scalars.
    pub(super) fn without(mut self, rows: &[u32]) -> Self {
        for &row in rows {
            (
                self.entries[row as usize].value,
                self.uncertainty[row as usize],
            ) = (0.0, 0.0);
        }
        self
    }

    /// The entries of a block that holds a vector.
    pub(super) fn vector(&self) -> Vec<f64> {
        self.entries.iter().map(|entry| entry.value).collect()
    }

    /// Whether the exact block is certainly in its cone.
    pub(super) fn is_proven(&self, poll: Poll<'_>) -> Result<bool, Halt> {
        match self.cones {
            Some(cones) => Ok(vector_cones::proves_slack(
                cones,
                &self.vector(),
                &self.uncertainty,
            )),
            None => definite::is_proven_semidefinite(&self.entries, &self.uncertainty, poll),
        }
    }

    /// The components that have no factor.
    pub(super) fn defects(&self, poll: Poll<'_>) -> Result<Vec<Defect>, Halt> {
        let Some(cones) = self.cones else {
            return definite::defects(self.uncertainty.len(), &self.entries, poll);
        };
        // A violation is made up for along the heads of its cone.
        let heads = cones.kind.heads();
        let defect = |(rows, size): (Range<usize>, f64)| Defect {
            rows: rows.take(heads).map(|row| row as u32).collect(),
            size,
        };
        let z = self.vector();
        Ok(vector_cones::slack_violations(cones, &z)
            .filter(|found| found.1 > 0.0)
            .map(defect)
            .collect())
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
        if let Some(cones) = self.cones {
            let z = self.vector();
            return Ok(
                vector_cones::slack_violations(cones, &z).all(|(rows, violation)| {
                    let error =
                        |row: usize| self.uncertainty[row] + HIDDEN_ROUNDINGS * z[row].abs();
                    let margin = match cones.kind {
                        VectorKind::Free => -violation,
                        kind => kind.least_eigenvalue(&z[rows.clone()]),
                    };
                    margin + allowance(rows.start) >= rows.map(error).sum()
                }),
            );
        }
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
