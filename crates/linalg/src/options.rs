//! The choices that routines take as arguments, and the error of a factorisation.

/// Whether a routine may use more than the calling thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Threads {
    /// The calling thread alone.
    Single,
    /// The caller's rayon pool (the global one outside any), where the work is large enough.
    Pool,
}

/// The side from which the special operand multiplies the general one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// A B.
    Left,
    /// B A.
    Right,
}

/// The triangle of a view that holds a triangular matrix; the other is never read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Triangle {
    /// On and below the diagonal.
    Lower,
    /// On and above the diagonal.
    Upper,
}

impl Triangle {
    /// The triangle of the transpose.
    pub(crate) fn t(self) -> Self {
        match self {
            Self::Lower => Self::Upper,
            Self::Upper => Self::Lower,
        }
    }
}

/// The diagonal of a triangular matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Diagonal {
    /// The stored one.
    NonUnit,
    /// All ones; the stored one is never read.
    Unit,
}

/// A factorisation met a pivot that it cannot use: one that is not finite, or is zero (LU), or is
/// not positive (Cholesky).
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the factorisation broke down at pivot {index} (counted from 0)")]
pub struct PivotError {
    pub(crate) index: usize,
}

impl PivotError {
    /// The column of the pivot, counted from 0.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The error of a block that comes after `count` other columns.
    pub(crate) fn after(self, count: usize) -> Self {
        Self {
            index: self.index + count,
        }
    }
}
