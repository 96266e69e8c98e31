//! How a solve ended.

use std::fmt;

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// All six DIMACS errors are within the tolerance. Either two proven bounds confirm that, or
    /// each equation and each row holds relative to its own terms.
    Optimal,
    /// The point's y shows that no X is feasible: b'y = -1 with A'(y) positive semidefinite. Unless
    /// the result is verified that holds only nearly, and a vastly distant X may still be feasible.
    PrimalInfeasible,
    /// The point's X shows that no y is feasible: it is positive semidefinite with A(X) = 0 and
    /// tr(CX) = 1. Unless the result is verified that holds only nearly, in the same sense.
    DualInfeasible,
    /// The lower bound is above the value given to [`Settings::stop_above`](crate::Settings::stop_above).
    ProvenAbove,
    /// The upper bound is below the value given to [`Settings::stop_below`](crate::Settings::stop_below).
    ProvenBelow,
    /// The method could make no further progress, short of the tolerance.
    Inaccurate,
    /// The time ran out.
    TimeLimit,
    /// The iterations ran out.
    IterationLimit,
    /// The cancellation flag was set, or the observer asked to stop.
    Interrupted,
    /// Branch and cut has solved as many nodes as it may.
    NodeLimit,
    /// The open nodes of branch and cut have filled the memory.
    MemoryLimit,
}

impl Status {
    /// The name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Status::Optimal => "optimal",
            Status::PrimalInfeasible => "primal_infeasible",
            Status::DualInfeasible => "dual_infeasible",
            Status::ProvenAbove => "proven_above",
            Status::ProvenBelow => "proven_below",
            Status::Inaccurate => "inaccurate",
            Status::TimeLimit => "time_limit",
            Status::IterationLimit => "iteration_limit",
            Status::Interrupted => "interrupted",
            Status::NodeLimit => "node_limit",
            Status::MemoryLimit => "memory_limit",
        }
    }

    /// The clause that tells people which limit it stands for, if any.
    pub(crate) fn limit_reached(self) -> Option<&'static str> {
        Some(match self {
            Status::TimeLimit => "the time ran out",
            Status::IterationLimit => "the iterations ran out",
            Status::Interrupted => "the solve was interrupted",
            Status::NodeLimit => "the nodes ran out",
            Status::MemoryLimit => "the open nodes filled the memory",
            _ => return None,
        })
    }

    /// Whether the status answers the question that was asked, and is not a stop short of that.
    /// [`Solution::verified`](crate::Solution::verified) says whether the answer is also a theorem.
    pub fn is_proven(self) -> bool {
        use Status::*;
        matches!(
            self,
            Optimal | PrimalInfeasible | DualInfeasible | ProvenAbove | ProvenBelow
        )
    }
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}
