//! Why a loop of cuts ends.

use eigencut_eigen::EigenError;

use crate::monitor::{Flow, Halt};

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
