//! What the bundle methods do to a semidefinite X = F'F that is held by its [`FactoredPrimal`] F.

use eigencut_eigen::{EigenError, Select, SymmetricEigen};
use eigencut_linalg::{Mat, MatRef, Threads, dot, gemm, norm2, scale, syrk};

use crate::data::{Nonzero, Problem};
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
            let rank = max_rank(shape.order());
            if shape.is_diagonal() {
                *factor = Mat::from_fn(1, shape.order(), |_, j| norm2(factor.col(j)));
            } else if factor.rows() > rank + excess.min(rank) {
                *factor = leading_part(factor.as_ref(), rank)?;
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
        let spectrum = |(factor, shape): (&Mat, crate::data::Block)| {
            let leading = leading_part(
                factor.as_ref(),
                if shape.is_diagonal() {
                    0
                } else {
                    shape.order()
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
    ((2 << 20) / order.max(1)).clamp(16, 128).min(order)
}

/// The factor of the best approximation of F'F that has at most this rank. Its rows are
/// orthogonal, and the longest comes first.
pub(crate) fn leading_part(factor: MatRef<'_>, rank: usize) -> Result<Mat, EigenError> {
    let mut gram = Mat::zeros(factor.rows(), factor.rows());
    syrk(-1.0, factor, 0.0, gram.as_mut(), Threads::Pool);
    let mut eigen = SymmetricEigen::new();
    let pairs = eigen.pairs(gram.as_ref(), Select::Least(rank), Threads::Single)?;
    let mut leading = Mat::zeros(pairs.values().len(), factor.cols());
    gemm(
        1.0,
        pairs.vectors().t(),
        factor,
        0.0,
        leading.as_mut(),
        Threads::Pool,
    );
    Ok(leading)
}

fn trace_with(entries: &[Nonzero], factor: &Mat) -> f64 {
    let term = |e: &Nonzero| e.weight() * dot(factor.col(e.at().0), factor.col(e.at().1));
    entries.iter().map(term).sum()
}
