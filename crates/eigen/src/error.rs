//! Why a solver gave no answer.

use std::fmt;

use eigencut_linalg::PivotError;

/// Why a solver gave no answer. Rows, columns and indices are counted from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum EigenError {
    /// An input holds NaN or an infinity.
    #[error("entry ({row}, {col}) of {operand} is NaN or infinite (counted from 0)")]
    NotFinite {
        /// Which input.
        operand: Operand,
        /// The row of the entry.
        row: usize,
        /// The column of the entry.
        col: usize,
    },
    /// The matrix B of a pencil, or the one that a given factor stands for, is not definite.
    #[error("the pencil's matrix B is not positive definite: pivot {pivot} fails (counted from 0)")]
    NotPositiveDefinite {
        /// The column at which the Cholesky factor breaks down.
        pivot: usize,
    },
    /// [`Select::Indices`](crate::Select::Indices) runs backwards or beyond the order.
    #[error("the indices {start}..{end} do not lie within 0..{order}")]
    InvalidIndices {
        /// The first index asked for.
        start: usize,
        /// One past the last index asked for.
        end: usize,
        /// The order of the matrix.
        order: usize,
    },
    /// A bound on the eigenvalues is NaN, or the bounds are in the wrong order.
    #[error("[{lower}, {upper}) is not an interval")]
    InvalidInterval {
        /// The lower bound asked for.
        lower: f64,
        /// The upper bound asked for.
        upper: f64,
    },
    /// A tolerance is negative or NaN.
    #[error("a tolerance must be zero or positive, but is {0}")]
    InvalidTolerance(f64),
    /// The input is finite, but the answer or a matrix on the way to it is not.
    #[error("the answer overflows the range of f64")]
    Overflow,
    /// The QL iteration reached its limit, which no known input makes it do.
    #[error("the QL iteration did not converge")]
    NoConvergence,
}

impl From<PivotError> for EigenError {
    fn from(error: PivotError) -> Self {
        let pivot = error.index();
        Self::NotPositiveDefinite { pivot }
    }
}

/// The input that an [`EigenError`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Operand {
    /// The matrix whose eigenvalues are wanted, or A of a pencil.
    Matrix,
    /// B of a pencil, or its Cholesky factor.
    Metric,
    /// The start vectors of Lanczos.
    Start,
    /// What an operator returned.
    Product,
}

impl fmt::Display for Operand {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Matrix => "the matrix",
            Self::Metric => "the pencil's matrix B",
            Self::Start => "the start vectors",
            Self::Product => "the operator's product",
        })
    }
}

impl Operand {
    /// Fails at the first of the entries `(row, col, value)` that is not finite.
    pub(crate) fn check(
        self,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<(), EigenError> {
        let operand = self;
        match entries.into_iter().find(|entry| !entry.2.is_finite()) {
            Some((row, col, _)) => Err(EigenError::NotFinite { operand, row, col }),
            None => Ok(()),
        }
    }
}
