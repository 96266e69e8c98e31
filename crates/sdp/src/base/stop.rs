//! Why work ends early.

use eigencut_eigen::EigenError;

use super::Status;

/// A reason to stop, which only the monitor can give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Halt(pub(crate) Status);

impl Halt {
    /// Whether only the method's turn is over, so that another may go on.
    pub(crate) fn ends_turn(self) -> bool {
        self.0 == Status::Inaccurate
    }

    /// Whether the checker is satisfied, so that nothing more need be offered.
    pub(crate) fn is_proven(self) -> bool {
        self.0.is_proven()
    }
}

/// How a method ends: `Err` passes on the monitor's reason, and `Ok` says that it has stalled.
/// Either way it has offered its best candidate first.
pub(crate) type Flow = Result<(), Halt>;

/// Asked between the steps of long work whether to go on.
pub(crate) type Poll<'a> = &'a (dyn Fn() -> Flow + Sync);

/// The monitor's reason, or a stall.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    Halt(Halt),
    /// Rounding errors, or numbers out of range, leave no way forward.
    Stall,
}

impl Stop {
    /// Whether the checker is satisfied, so that nothing more need be offered.
    pub(crate) fn is_proven(self) -> bool {
        matches!(self, Stop::Halt(halt) if halt.is_proven())
    }

    /// How a method that stops for this reason ends.
    pub(crate) fn flow(self) -> Flow {
        match self {
            Stop::Halt(halt) => Err(halt),
            Stop::Stall => Ok(()),
        }
    }
}

impl From<Halt> for Stop {
    fn from(halt: Halt) -> Self {
        Stop::Halt(halt)
    }
}

impl From<EigenError> for Stop {
    fn from(_: EigenError) -> Self {
        Stop::Stall
    }
}

impl From<eigencut_simplex::Error> for Stop {
    fn from(_: eigencut_simplex::Error) -> Self {
        Stop::Stall
    }
}
