//! What a solve returns.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use crate::{Measures, Method, Point, PrimalMatrix};

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// All six DIMACS errors are within the tolerance, and no infeasibility hides a larger gap.
    Optimal,
    /// No X is feasible. The point's y has b'y = -1 with A'(y) positive semidefinite.
    PrimalInfeasible,
    /// No y is feasible. The point's X is positive semidefinite with A(X) = 0 and tr(CX) = 1.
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
    /// The cancellation flag was set.
    Interrupted,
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
        }
    }

    /// Whether the status answers the question that was asked, and is not a stop short of that.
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

/// Why a solve could not start.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// A setting is out of its range.
    #[error("{0}")]
    InvalidSetting(String),
    /// A point or a warm start belongs to a problem of other sizes.
    #[error("{0}")]
    Mismatch(String),
    /// The method's estimated memory is more than there is.
    #[error(
        "{method} needs about {} of memory and {} is available; {}",
        megabytes(*needed),
        megabytes(*available),
        alternative.map_or("no other method would fit".to_owned(), |other| format!("{other} would fit"))
    )]
    #[non_exhaustive]
    OutOfMemory {
        /// The method that was refused.
        method: Method,
        /// Its estimate, in bytes.
        needed: u64,
        /// The limit, in bytes.
        available: u64,
        /// A method whose estimate is within the limit.
        alternative: Option<Method>,
    },
    /// The system refused to start the threads.
    #[error("cannot start the threads: {0}")]
    Threads(String),
}

fn megabytes(bytes: u64) -> String {
    format!("{:.1} MB", bytes as f64 / 1e6)
}

/// The wall time that a solve spent on one kind of work.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Phase {
    /// A label for people; the set of labels is not fixed.
    pub name: &'static str,
    /// The total time.
    pub time: Duration,
}

/// The result of a solve. Every figure was measured on the original data.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// How the solve ended.
    pub status: Status,
    /// The method that found the point; never [`Method::Auto`].
    pub method: Method,
    /// The iterations of all methods that ran.
    pub iterations: usize,
    /// The wall time.
    pub time: Duration,
    /// The best point found, or the certificate of infeasibility.
    pub point: Point,
    /// The objectives and errors of the point. All are missing for a certificate.
    pub measures: Measures,
    /// The greatest tr(CX) of an X that was checked to be feasible to rounding.
    pub lower_bound: Option<f64>,
    /// The least b'y of a y that was checked to be feasible to rounding.
    pub upper_bound: Option<f64>,
    /// Where the time went.
    pub phases: Vec<Phase>,
    pub(crate) lower_point: Option<Arc<PrimalMatrix>>,
    pub(crate) upper_point: Option<Vec<f64>>,
}

impl Solution {
    /// The X that proves [`lower_bound`](Self::lower_bound).
    pub fn lower_bound_point(&self) -> Option<&PrimalMatrix> {
        self.lower_point.as_deref()
    }

    /// The y that proves [`upper_bound`](Self::upper_bound).
    pub fn upper_bound_point(&self) -> Option<&[f64]> {
        self.upper_point.as_deref()
    }
}
