//! The linear system of a Newton step: the Schur matrix and its factor.

mod deflation;
mod dense;
mod sparse;

pub(super) use dense::DenseSystem;
pub(super) use sparse::SparseSystem;

pub(super) enum System<'a> {
    Dense(Box<DenseSystem>),
    Sparse(Box<SparseSystem<'a>>),
}

impl System<'_> {
    /// Frees the matrix until the next build.
    pub(super) fn release(&mut self) {
        match self {
            System::Dense(system) => system.release(),
            System::Sparse(system) => system.release(),
        }
    }

    pub(super) fn is_deflated(&self) -> bool {
        match self {
            System::Dense(system) => system.is_deflated(),
            System::Sparse(_) => false,
        }
    }

    /// Without `whole`, leaves out any directions that were deflated.
    pub(super) fn solve(&self, rhs: &[f64], whole: bool) -> Vec<f64> {
        match self {
            System::Dense(system) => system.solve(rhs, whole),
            System::Sparse(system) => system.solve(rhs),
        }
    }
}
