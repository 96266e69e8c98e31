//! A symmetric matrix in the form that a method produces it.

use eigencut_linalg::{Mat, Threads, dot, gemm_lower, mirror_lower};

/// The terms of an entry that are weighted at a time, on the stack.
const CHUNK: usize = 64;

/// One block of a method's X.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum SymmetricBlock {
    /// Both triangles.
    Dense(Mat),
    /// Diag(`diagonal`) + sum of `weights[k]` v_k v_k', where v_k is **row** k of `factor`, so that
    /// an entry of the matrix is a product of two contiguous columns.
    Terms {
        diagonal: Vec<f64>,
        factor: Mat,
        weights: Vec<f64>,
    },
}

impl SymmetricBlock {
    pub(crate) fn diagonal(diagonal: Vec<f64>) -> Self {
        SymmetricBlock::Terms {
            factor: Mat::zeros(0, diagonal.len()),
            diagonal,
            weights: Vec::new(),
        }
    }

    /// Diag(`diagonal`) plus the sum of w v v' over these terms (w, v).
    pub(crate) fn from_terms(diagonal: Vec<f64>, terms: &[(f64, &[f64])]) -> Self {
        SymmetricBlock::Terms {
            factor: Mat::from_fn(terms.len(), diagonal.len(), |k, j| terms[k].1[j]),
            weights: terms.iter().map(|term| term.0).collect(),
            diagonal,
        }
    }

    pub(crate) fn order(&self) -> usize {
        match self {
            SymmetricBlock::Dense(matrix) => matrix.rows(),
            SymmetricBlock::Terms { diagonal, .. } => diagonal.len(),
        }
    }

    pub(crate) fn get(&self, i: usize, j: usize) -> f64 {
        match self {
            SymmetricBlock::Dense(matrix) => matrix[(i, j)],
            SymmetricBlock::Terms {
                diagonal,
                factor,
                weights,
            } => {
                let base = if i == j { diagonal[i] } else { 0.0 };
                if weights.is_empty() {
                    return base;
                }
                // The lower triangle's order of operands, so that (i, j) and (j, i) agree exactly.
                let (left, right) = (factor.col(i.max(j)), factor.col(i.min(j)));
                let mut weighted = [0.0; CHUNK];
                let chunks = weights
                    .chunks(CHUNK)
                    .zip(left.chunks(CHUNK))
                    .zip(right.chunks(CHUNK));
                chunks.fold(base, |sum, ((weights, left), right)| {
                    for ((out, weight), value) in weighted.iter_mut().zip(weights).zip(left) {
                        *out = weight * value;
                    }
                    sum + dot(&weighted[..right.len()], right)
                })
            }
        }
    }

    /// Whether the form alone shows that there is nothing off the diagonal.
    pub(crate) fn has_no_terms(&self) -> bool {
        matches!(self, SymmetricBlock::Terms { weights, .. } if weights.is_empty())
    }

    /// The matrix at this share of the way to another.
    pub(crate) fn towards(&self, other: &Self, share: f64) -> Self {
        let blend = |own: f64, others: f64| own + share * (others - own);
        if self.has_no_terms() && other.has_no_terms() {
            let entries = (0..self.order()).map(|i| blend(self.get(i, i), other.get(i, i)));
            return SymmetricBlock::diagonal(entries.collect());
        }
        let (mut matrix, others) = (self.to_dense(), other.to_dense());
        let entries = matrix.as_mut_slice().iter_mut().zip(others.as_slice());
        entries.for_each(|(own, &others)| *own = blend(*own, others));
        SymmetricBlock::Dense(matrix)
    }

    pub(crate) fn is_finite(&self) -> bool {
        let finite = |values: &[f64]| values.iter().all(|value| value.is_finite());
        match self {
            SymmetricBlock::Dense(matrix) => finite(matrix.as_slice()),
            SymmetricBlock::Terms {
                diagonal,
                factor,
                weights,
            } => finite(diagonal) && finite(factor.as_slice()) && finite(weights),
        }
    }

    pub(crate) fn to_dense(&self) -> Mat {
        match self {
            SymmetricBlock::Dense(matrix) => matrix.clone(),
            SymmetricBlock::Terms {
                diagonal,
                factor,
                weights,
            } => {
                let n = diagonal.len();
                let weighted = Mat::from_fn(weights.len(), n, |k, j| weights[k] * factor[(k, j)]);
                let mut matrix = Mat::from_fn(n, n, |i, j| if i == j { diagonal[i] } else { 0.0 });
                gemm_lower(
                    1.0,
                    weighted.as_ref().t(),
                    factor.as_ref(),
                    1.0,
                    matrix.as_mut(),
                    Threads::Pool,
                );
                mirror_lower(matrix.as_mut());
                matrix
            }
        }
    }

    /// Multiplies the matrix by a number.
    pub(crate) fn scale(&mut self, by: f64) {
        match self {
            SymmetricBlock::Dense(matrix) => eigencut_linalg::scale(by, matrix.as_mut_slice()),
            SymmetricBlock::Terms {
                diagonal, weights, ..
            } => {
                diagonal
                    .iter_mut()
                    .chain(weights)
                    .for_each(|value| *value *= by);
            }
        }
    }

    /// Replaces the matrix X by D X D, for the diagonal D that holds `by`.
    pub(crate) fn scale_rows(&mut self, by: &[f64]) {
        match self {
            SymmetricBlock::Dense(matrix) => {
                for j in 0..by.len() {
                    matrix
                        .col_mut(j)
                        .iter_mut()
                        .zip(by)
                        .for_each(|(x, d)| *x *= d * by[j]);
                }
            }
            SymmetricBlock::Terms {
                diagonal, factor, ..
            } => {
                for j in 0..by.len() {
                    diagonal[j] *= by[j] * by[j];
                    factor
                        .col_mut(j)
                        .iter_mut()
                        .for_each(|value| *value *= by[j]);
                }
            }
        }
    }
}
