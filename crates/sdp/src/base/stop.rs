//! Why work ends early.

use std::convert::Infallible;

use eigencut_eigen::EigenError;
use eigencut_simplex as simplex;

use super::Status;

/// A reason to stop, which only the monitor can give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Halt(pub(crate) Status);

impl Halt {
    /// Whether only the method's turn is over, so that another may go on.
    pub(crate) fn ends_turn(self) -> bool {
        self.0 == Status::Inaccurate
    }

    /// Whether the question is settled, so that nothing more need be offered.
    pub(crate) fn is_settled(self) -> bool {
        self.0.is_proven()
    }
}

/// Whether to go on.
pub(crate) type Flow = Result<(), Halt>;

/// Asked between the steps of long work whether to go on.
pub(crate) type Poll<'a> = &'a (dyn Fn() -> Flow + Sync);

/// For work that is short, or that must be finished.
pub(crate) const NEVER_HALT: Poll<'static> = &|| Ok(());

/// Why a method cannot go on. The text completes the sentence "The method stopped because".
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Stall {
    #[error("it made no more progress")]
    NoProgress,
    #[error("it had used the turn that `auto` gives it")]
    TurnOver,
    #[error("it met its own test for convergence")]
    Converged,
    #[error("rounding errors left it without {0}")]
    Rounding(&'static str),
    #[error("it found no y at which Z is definite")]
    NoInterior,
    #[error("{0} grew beyond the reach of the arithmetic")]
    Diverged(&'static str),
    #[error("the system lacks the memory for its Schur matrix")]
    OutOfMemory,
    #[error("an eigensolver failed: {0}")]
    Eigensolver(#[from] EigenError),
    #[error("the LP solver failed: {0}")]
    Lp(#[from] simplex::Error),
    #[error("an LP ended as {0}")]
    LpUnsolved(simplex::Status),
}

/// The monitor's reason to stop, or the method's own.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Stop {
    Halt(Halt),
    Stall(Stall),
}

/// How a method ends: always for a reason, and after it has offered its best candidate.
pub(crate) type Outcome = Result<Infallible, Stop>;

impl Stop {
    /// Whether the checker is satisfied, so that nothing more need be offered.
    pub(crate) fn is_settled(&self) -> bool {
        matches!(self, Stop::Halt(halt) if halt.is_settled())
    }

    /// For a caller that can go on after a stall.
    pub(crate) fn into_stall(self) -> Result<Stall, Halt> {
        match self {
            Stop::Stall(stall) => Ok(stall),
            Stop::Halt(halt) => Err(halt),
        }
    }
}

impl From<Halt> for Stop {
    fn from(halt: Halt) -> Self {
        Stop::Halt(halt)
    }
}

impl<Cause: Into<Stall>> From<Cause> for Stop {
    fn from(cause: Cause) -> Self {
        Stop::Stall(cause.into())
    }
}

/// `None` for a stall, where the caller can do without the result.
pub(crate) fn unless_stalled<T>(result: Result<T, Stop>) -> Result<Option<T>, Halt> {
    result
        .map(Some)
        .or_else(|stop| stop.into_stall().map(|_| None))
}
