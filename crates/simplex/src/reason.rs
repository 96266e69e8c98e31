//! Why a solve gave no better answer.

use crate::Status;

/// The cause behind a [`Status`]. It prints as a sentence for the user.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum Reason {
    /// See [`Status::IterationLimit`].
    #[error("the limit on pivots was reached")]
    IterationLimit,
    /// See [`Status::TimeLimit`].
    #[error("the time limit was reached")]
    TimeLimit,
    /// See [`Status::Interrupted`].
    #[error("the solve was interrupted")]
    Interrupted,
    /// Iterative refinement failed even with a new factorisation.
    #[error("the basis is singular to working precision")]
    SingularBasis,
    /// A ratio test found nothing to pivot on, yet its ray proves nothing.
    #[error("only rounding errors are left to pivot on, and no ray proves a status")]
    NoPivot,
    /// The pivots far exceeded the number that a model of this size needs.
    #[error("the simplex method is cycling on a model that is singular to working precision")]
    Cycling,
    /// The primal and the dual method kept undoing each other's work.
    #[error("no basis stayed both primal and dual feasible once its values were recomputed")]
    Unconfirmed,
}

impl Reason {
    /// The status of a solve that stops for this reason.
    pub(crate) fn status(self) -> Status {
        match self {
            Self::IterationLimit => Status::IterationLimit,
            Self::TimeLimit => Status::TimeLimit,
            Self::Interrupted => Status::Interrupted,
            Self::SingularBasis | Self::NoPivot | Self::Cycling | Self::Unconfirmed => {
                Status::Inaccurate
            }
        }
    }
}
