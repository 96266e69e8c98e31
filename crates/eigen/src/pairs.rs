//! The answer of a direct solver.

use eigencut_linalg::MatRef;

/// Eigenvalues with their eigenvectors, borrowed from the solver until its next call.
#[derive(Clone, Copy, Debug)]
pub struct Pairs<'a> {
    pub(crate) values: &'a [f64],
    pub(crate) vectors: MatRef<'a>,
}

impl<'a> Pairs<'a> {
    /// The eigenvalues in ascending order, each as often as its multiplicity.
    pub fn values(&self) -> &'a [f64] {
        self.values
    }

    /// A column for each eigenvalue. The columns are orthonormal (for a pencil, V'BV = I).
    pub fn vectors(&self) -> MatRef<'a> {
        self.vectors
    }
}
