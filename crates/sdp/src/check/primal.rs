//! The traces of a primal matrix with the data, with every rounding error counted.

use eigencut_linalg::exact::Sum;

use super::arithmetic::{Ball, inflated};
use super::vector_cones;
use crate::base::{Halt, Poll};
use crate::data::{Nonzero, PrimalBlock, PrimalMatrix, Problem, Ragged, SymmetricBlock};
use crate::numerics::{ShiftedCholesky, definite};

pub(super) struct Traces {
    /// tr(CX).
    pub(super) objective: Ball,
    /// A(X) less the right-hand side.
    pub(super) residual: Vec<Ball>,
    /// The size of the terms of each tr(A_i X). An entry of X counts as sqrt(X_ii X_jj), to which
    /// its error is relative even where it is zero.
    pub(super) terms: Vec<f64>,
    /// The diagonal of each block of X; for a vector, the size of each entry.
    pub(super) diagonals: Ragged<f64>,
}

impl Traces {
    /// The balls hold the exact values if X has no negative term. `inspect` is shown each block's
    /// index, and its X at the positions of its pattern.
    pub(super) fn of(
        problem: &Problem,
        rhs: &[f64],
        x: &PrimalMatrix,
        mut inspect: impl FnMut(usize, &[f64]),
    ) -> Self {
        let mut sums: Vec<Sum> = rhs.iter().map(|&b| Sum::of_products([(b, -1.0)])).collect();
        sums.push(Sum::default());
        let (mut terms, mut errors) = (vec![0.0; sums.len()], vec![0.0; sums.len()]);
        let blocks = problem.data.iter().zip(&x.blocks).enumerate();
        let diagonals = blocks
            .map(|(index, (data, block))| {
                let (pattern, sample) = (data.pattern(), block.sample(data.pattern()));
                inspect(index, &sample);
                let mut diagonal: Vec<f64> = pattern.starts[..data.order()]
                    .iter()
                    .map(|&slot| sample[slot])
                    .collect();
                if let Some(cones) = data.shape.vector_cones() {
                    vector_cones::to_sizes(cones, &mut diagonal);
                }
                let roots: Vec<f64> = diagonal.iter().map(|value| value.abs().sqrt()).collect();
                let share = sampling_error(block);
                for (i, range) in data
                    .ranges()
                    .chain([(rhs.len(), 0..data.objective().len())])
                {
                    let size = |e: &Nonzero| {
                        e.weight().abs() * roots[e.row as usize] * roots[e.col as usize]
                    };
                    let entries = &data.nonzeros()[range.clone()];
                    let size: f64 = entries.iter().map(size).sum();
                    terms[i] += size;
                    if share > 0.0 {
                        let weights: f64 = entries.iter().map(|e| e.weight().abs() + 1.0).sum();
                        errors[i] += share * size + weights * UNDERFLOW;
                    }
                    for (entry, &slot) in entries.iter().zip(&pattern.slots[range]) {
                        sums[i].add_product(entry.weight(), sample[slot as usize]);
                    }
                }
                diagonal
            })
            .collect();
        let balls = sums
            .into_iter()
            .zip(errors)
            .map(|(sum, error)| Ball::from(sum).widened(inflated(error)));
        let mut residual: Vec<Ball> = balls.collect();
        terms.pop();
        Traces {
            objective: residual.pop().unwrap_or_default(),
            residual,
            terms,
            diagonals,
        }
    }
}

/// What underflow can take from an entry of an X in factors whose numbers are all at most
/// `MAX_FACTOR_ENTRY`, and from the root of its diagonal entries.
const UNDERFLOW: f64 = 1e-70;
pub(super) const MAX_FACTOR_ENTRY: f64 = 1e30;

/// The share of sqrt(X_ii X_jj) by which a computed entry of the block may be off. A sum of k terms
/// w f_i f_j has k + 2 roundings, and by Cauchy's inequality that root bounds the terms.
fn sampling_error(block: &PrimalBlock) -> f64 {
    let share = |matrix: &SymmetricBlock| match matrix {
        SymmetricBlock::Terms { weights, .. } if !weights.is_empty() => {
            (weights.len() + 3) as f64 * (f64::EPSILON / 2.0)
        }
        SymmetricBlock::Terms { .. } | SymmetricBlock::Dense(_) => 0.0,
    };
    block
        .parts
        .iter()
        .map(|part| share(&part.matrix))
        .fold(0.0, f64::max)
}

/// For each part of X in turn, the negative of its least eigenvalue, or 0. The parts of a vector all
/// get that of the whole.
pub(super) fn violations(
    problem: &Problem,
    x: &PrimalMatrix,
    poll: Poll<'_>,
) -> Result<Vec<f64>, Halt> {
    let mut all = Vec::new();
    for (shape, block) in problem.blocks().zip(&x.blocks) {
        let of_vector = shape.vector_cones().map(|cones| {
            vector_cones::violations(cones, &block.diagonal())
                .fold(0.0, |most: f64, found| most.max(found.1))
        });
        for part in &block.parts {
            all.push(of_vector.map_or_else(|| violation(&part.matrix, poll), Ok)?);
        }
    }
    Ok(all)
}

fn violation(matrix: &SymmetricBlock, poll: Poll<'_>) -> Result<f64, Halt> {
    if !matrix.is_finite() {
        return Ok(f64::INFINITY);
    }
    if let SymmetricBlock::Terms {
        diagonal, weights, ..
    } = matrix
    {
        let least = diagonal
            .iter()
            .chain(weights)
            .fold(0.0, |least: f64, &w| least.min(w));
        if least == 0.0 || weights.is_empty() {
            return Ok(least.abs());
        }
    }
    let size = definite::defect_size(ShiftedCholesky::of_dense(matrix.to_dense()), poll)?;
    Ok(size.unwrap_or(0.0))
}
