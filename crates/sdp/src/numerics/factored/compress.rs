//! Sums of factored matrices, kept to a bounded rank.

use eigencut_eigen::EigenError;
use eigencut_linalg::{Mat, MatRef, dot, norm2, scale};

use super::principal_axes;
use crate::data::{Block, Nonzero, ONLY_SEMIDEFINITE, Problem};
use crate::numerics::{FactoredPrimal, Spectrum};

/// An eigenvalue below this share of its block's largest is what a solver left of a zero.
const SIGNIFICANT: f64 = 1e-3;

impl FactoredPrimal {
    pub(crate) fn zero(problem: &Problem) -> Self {
        let blocks = problem.blocks().map(|block| Mat::zeros(0, block.order()));
        FactoredPrimal(blocks.collect())
    }

    /// Multiplies X by a number that is not negative.
    pub(crate) fn scale(&mut self, by: f64) {
        for factor in &mut self.0 {
            scale(by.sqrt(), factor.as_mut_slice());
        }
    }

    /// Adds `weights[k]` v v' to a block, for each column v of `vectors`.
    pub(crate) fn add(&mut self, block: usize, vectors: MatRef<'_>, weights: &[f64]) {
        let old = &self.0[block];
        let roots: Vec<f64> = weights.iter().map(|weight| weight.sqrt()).collect();
        let mut new = Mat::zeros(old.rows() + weights.len(), old.cols());
        for j in 0..old.cols() {
            let (kept, added) = new.col_mut(j).split_at_mut(old.rows());
            kept.copy_from_slice(old.col(j));
            for k in 0..roots.len() {
                added[k] = roots[k] * vectors[(j, k)];
            }
        }
        self.0[block] = new;
    }

    /// Cuts each factor that has grown `excess` rows beyond its limit back to the leading
    /// eigenvectors of its block. That loses nothing of a small block or of a diagonal one.
    pub(crate) fn compress(&mut self, problem: &Problem, excess: usize) -> Result<(), EigenError> {
        for (factor, shape) in self.0.iter_mut().zip(problem.blocks()) {
            match shape {
                Block::Dense(order) => {
                    let rank = max_rank(order);
                    if factor.rows() > rank + excess.min(rank) {
                        *factor = principal_axes(factor.as_ref(), rank)?;
                    }
                }
                Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
                Block::Diagonal(order) => {
                    *factor = Mat::from_fn(1, order, |_, j| norm2(factor.col(j)))
                }
            }
        }
        Ok(())
    }

    /// tr X.
    pub(crate) fn trace(&self) -> f64 {
        self.0
            .iter()
            .map(|factor| dot(factor.as_slice(), factor.as_slice()))
            .sum()
    }

    /// The eigenvectors of each block that matter, as those of -X.
    pub(crate) fn spectra(&self, problem: &Problem) -> Result<Vec<Spectrum>, EigenError> {
        let spectrum = |(factor, shape): (&Mat, Block)| {
            let leading = principal_axes(
                factor.as_ref(),
                match shape {
                    Block::Dense(order) => order,
                    Block::Vector(_) => unreachable!("{ONLY_SEMIDEFINITE}"),
                    Block::Diagonal(_) => 0,
                },
            )?;
            let vectors = leading.as_ref().t().to_mat();
            let mut values: Vec<f64> = (0..vectors.cols())
                .map(|k| -dot(vectors.col(k), vectors.col(k)))
                .collect();
            let level = SIGNIFICANT * values.first().unwrap_or(&0.0);
            values.retain(|&value| value < level);
            Ok(Spectrum { values, vectors })
        };
        self.0.iter().zip(problem.blocks()).map(spectrum).collect()
    }

    /// tr(CX).
    pub(crate) fn objective(&self, problem: &Problem) -> f64 {
        let blocks = problem.data.iter().zip(&self.0);
        blocks
            .map(|(data, factor)| trace_with(data.objective(), factor))
            .sum()
    }
}

/// The rank that is kept of a block: all of a small one, and of a large one what fits in 16 MB.
pub(crate) fn max_rank(order: usize) -> usize {
    const MAX_ENTRIES: usize = 2 << 20;
    /// Fewer columns would lose too much of X, and more make each compression slow.
    const RANKS: [usize; 2] = [16, 128];
    (MAX_ENTRIES / order.max(1))
        .clamp(RANKS[0], RANKS[1])
        .min(order)
}

fn trace_with(entries: &[Nonzero], factor: &Mat) -> f64 {
    let term = |e: &Nonzero| e.weight() * dot(factor.col(e.at().0), factor.col(e.at().1));
    entries.iter().map(term).sum()
}
