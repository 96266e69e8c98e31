//! The answer of a direct solver.

use eigencut_linalg::MatRef;

/// Eigenvalues with their eigenvectors, borrowed from the solver until its next call.
#[derive(Clone, Copy, Debug)]
pub struct Pairs<'a> {
    pub(crate) values: &'a [f64],
    pub(crate) vectors: MatRef<'a>,
    pub(crate) fallbacks: usize,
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

    /// How many of the vectors MRRR could not find, so that a slower method did. They are as accurate
    /// as the others, but k of them take O(nk²) operations or more. It is 0 for all but a few
    /// matrices with tight clusters.
    pub fn fallbacks(&self) -> usize {
        self.fallbacks
    }
}
