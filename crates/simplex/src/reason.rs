//! Why a solve gave no better answer, or no proof.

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
    /// The values are huge, and cancel in the rows.
    #[error("the solution is so large that rounding hides whether it is optimal")]
    Cancellation,
    /// The vertex passed its checks, but a proof says otherwise.
    #[error("a proven bound contradicts the objective of the last vertex")]
    Contradicted,
    /// See [`Proof::Status`](crate::Proof::Status).
    #[error("the settings do not ask for a proof of the status")]
    NotRequested,
    /// The duals are feasible only within the tolerance.
    #[error("no exactly feasible duals were found, so the optimum has no proven bound")]
    NoDualBound,
    /// The values are feasible only within the tolerance.
    #[error("no exactly feasible point was found near the solution")]
    NoFeasiblePoint,
    /// Both bounds are proven, but they do not close.
    #[error("the proven bounds are further apart than the tolerance")]
    Gap,
    /// The ray is exact for a matrix that differs from the model's in its last bits.
    #[error("the ray holds only to within the rounding of the coefficients")]
    InexactRay,
}

impl Reason {
    /// The status of a solve that stops for this reason.
    pub(crate) fn status(self) -> Status {
        match self {
            Self::IterationLimit => Status::IterationLimit,
            Self::TimeLimit => Status::TimeLimit,
            Self::Interrupted => Status::Interrupted,
            _ => Status::Inaccurate,
        }
    }
}
