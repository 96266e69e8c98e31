//! The matrix A or its transpose, so that one proof serves the primal and the dual.

use eigencut_linalg::simd::dispatch;

use crate::exact::Sum;
use crate::model::Model;

/// The matrix M that multiplies a point z.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    /// A, which multiplies the values x.
    Primal,
    /// A', which multiplies the row duals y.
    Dual,
}

impl Side {
    /// The entry of M in row `i` and column `k`.
    pub(super) fn entry(self, model: &Model, i: usize, k: usize) -> f64 {
        match self {
            Self::Primal => model.rows[i].get(k),
            Self::Dual => model.rows[k].get(i),
        }
    }

    /// Mz, with its rounding errors.
    pub(crate) fn products(self, model: &Model, z: &[f64]) -> Vec<Sum> {
        if self == Self::Primal {
            return model.rows.iter().map(|row| row.exact_dot(z)).collect();
        }
        let mut sums = vec![Sum::default(); model.columns()];
        for (row, &y) in model.rows.iter().zip(z).filter(|(_, y)| **y != 0.0) {
            // Within the dispatch a fused multiply-add is one instruction.
            dispatch!(_simd => for (sum, &a) in sums[row.span()].iter_mut().zip(row.values()) {
                sum.add_product(a, y);
            });
        }
        sums
    }

    /// |M| |z|, in plain arithmetic.
    pub(crate) fn magnitudes(self, model: &Model, z: &[f64]) -> Vec<f64> {
        let rows = model.rows.iter();
        if self == Self::Primal {
            return rows.map(|row| row.dot_and_magnitude(z).1).collect();
        }
        let mut sums = vec![0.0; model.columns()];
        for (row, y) in rows.zip(z).filter(|(_, y)| **y != 0.0) {
            for (sum, a) in sums[row.span()].iter_mut().zip(row.values()) {
                *sum += (a * y).abs();
            }
        }
        sums
    }
}
