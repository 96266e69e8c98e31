//! The dual as a function without constraints.
//!
//! With v(y) the greatest eigenvalue of C - A'(y), the violation of y,
//!
//! ```text
//! f(y) = b'y + a v(y)                if the constraints fix tr X = a,
//! f(y) = b'y + a max(0, v(y) + e)    under the bound tr X <= a.
//! ```
//!
//! In the second case a minimiser is strictly feasible once a is above the trace of a solution,
//! thanks to the margin e, which costs a small share of the tolerance.

use eigencut_linalg::{axpy, dot, norm2};

use crate::base::{Halt, Poll, Settings};
use crate::data::Problem;
use crate::presolve::Presolved;

/// The share of the tolerance that the margin may cost.
const MARGIN_SHARE: f64 = 0.1;
/// A bound that binds grows by this, or halfway to its natural size if that is more.
const RAISE_FACTOR: f64 = 4.0;
/// Beyond this multiple of its natural size, the bound leaves no digits of b in A(X).
const MAX_GROWTH: f64 = 1e15;

/// A point with its violation. Lanczos can only underestimate that.
#[derive(Clone, Debug)]
pub(super) struct Evaluated {
    pub(super) y: Vec<f64>,
    pub(super) violation: f64,
}

pub(super) struct Penalty<'a> {
    problem: &'a Problem,
    /// a.
    pub(super) trace: f64,
    pub(super) is_fixed: bool,
    /// e.
    pub(super) margin: f64,
    /// The trace that the size of b suggests.
    natural_trace: f64,
    /// A direction u with A'(u) - I semidefinite, along which any y becomes feasible.
    pub(super) lift: Option<Vec<f64>>,
}

impl<'a> Penalty<'a> {
    pub(super) fn new(
        problem: &'a Problem,
        presolved: &Presolved,
        settings: &Settings,
        poll: Poll<'_>,
    ) -> Result<Self, Halt> {
        let identity = presolved.nearest_identity(poll)?;
        let lift = identity.lift(problem, poll)?;
        let given = settings
            .trace_bound
            .map(|bound| bound * presolved.rhs_factor());
        let implied = lift
            .as_ref()
            .map(|u| dot(&problem.b, u))
            .filter(|&trace| trace > 0.0);
        let size = norm2(&problem.b) * (problem.order() as f64).sqrt();
        let natural_trace = implied.unwrap_or(if size > 0.0 { 2.0 * size } else { 1.0 });
        let fixed = identity.fixed_trace.filter(|&trace| trace > 0.0);
        Ok(Penalty {
            problem,
            trace: fixed.or(given).unwrap_or(natural_trace),
            is_fixed: fixed.is_some(),
            margin: 0.0,
            natural_trace,
            lift,
        })
    }

    /// b'y.
    pub(super) fn objective(&self, point: &Evaluated) -> f64 {
        dot(&self.problem.b, &point.y)
    }

    /// f(y).
    pub(super) fn value(&self, point: &Evaluated) -> f64 {
        let excess = point.violation + self.margin;
        self.objective(point)
            + self.trace
                * if self.is_fixed {
                    excess
                } else {
                    excess.max(0.0)
                }
    }

    /// Corrects a violation in the light of a value that f is known to reach there.
    pub(super) fn correct(&self, point: &mut Evaluated, least_value: f64) {
        let excess = (least_value - self.objective(point)) / self.trace;
        // Where f has no penalty, its value says nothing of the violation.
        if self.is_fixed || excess > self.margin {
            point.violation = point.violation.max(excess - self.margin);
        }
    }

    /// Sets the margin for a tolerance that allows this absolute gap.
    pub(super) fn allow_gap(&mut self, gap: f64) {
        if !self.is_fixed {
            self.margin = MARGIN_SHARE * gap / self.trace.max(self.natural_trace);
        }
    }

    /// Raises the bound on the trace, unless that would be too far.
    pub(super) fn raise(&mut self) -> bool {
        let factor = RAISE_FACTOR.max(self.growth().recip().sqrt());
        self.trace *= factor;
        self.margin /= factor;
        self.growth() <= MAX_GROWTH
    }

    /// The bound on the trace, as a multiple of what the data suggest.
    pub(super) fn growth(&self) -> f64 {
        self.trace / self.natural_trace
    }

    /// The point from which the least eigenvalue of Z should be `clearance`, if one is known.
    pub(super) fn lifted(&self, point: &Evaluated, clearance: f64) -> Option<Vec<f64>> {
        let (mut y, distance) = (point.y.clone(), point.violation + clearance);
        if self.is_fixed || distance > 0.0 {
            axpy(distance, self.lift.as_ref()?, &mut y);
        }
        Some(y)
    }
}
