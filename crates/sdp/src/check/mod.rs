//! The one place that grants a status or a bound. It sees only the original data.
//!
//! docs/proofs.md gives the argument for each.

mod arithmetic;
mod blend;
mod bounds;
mod certificate;
mod dual;
mod equalities;
mod estimate;
mod feasibility;
mod footprint;
mod measures;
mod neighbor;
mod optimality;
mod primal;
mod room;
mod vector_cones;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

pub(crate) use bounds::{Bound, Bounds};
pub(crate) use certificate::{Certificate, Strength};
use equalities::Equalities;
pub(crate) use estimate::{ResidualScales, gap_hidden_by_residual, gap_scale, relative_gap};
pub(crate) use feasibility::Feasible;
pub(crate) use footprint::Footprint;
pub use measures::Measures;
pub(crate) use optimality::Objection;
use primal::Traces;

use crate::base::{Halt, Poll, Settings, memory};
use crate::data::{Point, PrimalMatrix, Problem};
use crate::numerics::Units;

/// An X whose equations miss by more than this share of their terms is too far from a feasible one
/// to be worth an attempt at a lower bound.
const MAX_REPAIRABLE_RESIDUAL: f64 = 0.1;

/// What the checker says of a point.
pub(crate) struct Judgement {
    pub(crate) measures: Measures,
    /// Missing if the point is optimal.
    pub(crate) objection: Option<Objection>,
}

pub(crate) struct Checker<'a> {
    problem: &'a Problem,
    tolerance: f64,
    objective_constant: f64,
    pub(crate) units: Units,
    memory_limit: Option<u64>,
    /// A direction v with A'(v) - I semidefinite, if there is one; sought on first use.
    lift: OnceLock<Option<Vec<f64>>>,
    /// Sought on first use too.
    equalities: OnceLock<Option<Equalities>>,
    /// Set once a Z has been too costly to factor.
    lacks_factor: AtomicBool,
    /// Set while every X that is offered is singular, and not just by rows of zeros.
    pub(crate) lacks_primal_room: bool,
    /// The operations that the method has spent, where it counts them. A proof should not take far more.
    pub(crate) effort: f64,
}

impl<'a> Checker<'a> {
    pub(crate) fn new(problem: &'a Problem, settings: &Settings, poll: Poll<'_>) -> Self {
        Checker {
            problem,
            tolerance: settings.tolerance,
            objective_constant: settings.objective_constant,
            units: Units::of(problem, poll),
            memory_limit: settings.memory_limit,
            lift: OnceLock::new(),
            equalities: OnceLock::new(),
            lacks_factor: AtomicBool::new(false),
            lacks_primal_room: false,
            effort: f64::INFINITY,
        }
    }

    /// The bytes that a Gram matrix of the constraints may take.
    fn max_bytes(&self) -> f64 {
        memory::available_for(
            memory::of_numbers((self.problem.b.len() as f64).powi(2)),
            self.memory_limit,
        )
    }

    /// The same for a lower bound, which may not take many times as long as the method did.
    fn max_gram_bytes(&self) -> f64 {
        /// About what ordering and factoring a sparse Gram matrix costs for each of its bytes.
        const WORK_PER_BYTE: f64 = 500.0;
        const NEGLIGIBLE_BYTES: f64 = 3.3e7;
        self.max_bytes()
            .min(NEGLIGIBLE_BYTES.max(self.effort / WORK_PER_BYTE))
    }

    pub(crate) fn problem(&self) -> &'a Problem {
        self.problem
    }

    /// Measures a point, tightens the `bounds` by what it proves, and judges it in their light.
    /// A halt during a proof only leaves that bound out.
    pub(crate) fn judge(
        &self,
        point: &Point,
        bounds: &mut Bounds,
        poll: Poll<'_>,
    ) -> Result<Judgement, Halt> {
        let problem = self.problem;
        let (mut measures, primal, dual) =
            Measures::with_sides(problem, point, self.memory_limit, poll)?;

        let upper = point
            .y()
            .zip(dual.as_ref())
            .and_then(|(y, side)| self.upper_bound(y, side, poll).ok()?);
        let lower = point
            .x
            .as_ref()
            .zip(primal.as_ref())
            .and_then(|(x, side)| self.improve_lower(x, &side.traces, bounds.lower(), poll));
        let own = Bounds { lower, upper };
        (measures.lower_bound, measures.upper_bound) = (own.lower(), own.upper());
        bounds.tighten(own);

        let mut objection = self.objection_to_errors(&measures);
        if let (None, Some(x), Some(primal), Some(dual)) = (&objection, point.x(), &primal, &dual) {
            objection = self
                .objection_beyond_errors(x, (primal, dual), &measures, bounds, poll)
                .unwrap_or(Some(Objection::Unmeasured));
        }
        Ok(Judgement {
            measures,
            objection,
        })
    }

    /// The lower bound that X proves. Room is made only if X may beat the `best` so far.
    fn improve_lower(
        &self,
        x: &Arc<PrimalMatrix>,
        traces: &Traces,
        best: Option<f64>,
        poll: Poll<'_>,
    ) -> Option<Bound<Arc<PrimalMatrix>>> {
        let is_near = |(i, terms): (usize, &f64)| {
            traces.residual[i].center.abs()
                <= MAX_REPAIRABLE_RESIDUAL * (terms + self.units.equation(i))
        };
        (!self.lacks_primal_room && traces.terms.iter().enumerate().all(is_near)).then_some(())?;
        let may_gain = best.is_none_or(|best| traces.objective.center > best);
        self.lower_bound(&self.problem.b, x, traces, may_gain, poll)
            .ok()?
    }

    /// The lower bound that X proves, without any other measure.
    pub(crate) fn lower_bound_of(
        &self,
        x: PrimalMatrix,
        poll: Poll<'_>,
    ) -> Option<Bound<Arc<PrimalMatrix>>> {
        let traces = Traces::of(self.problem, &self.problem.b, &x, |_, _| ());
        self.improve_lower(&Arc::new(x), &traces, None, poll)
    }

    /// Why an optimal status with these bounds is no theorem, if it is not.
    pub(crate) fn caveat(&self, bounds: &Bounds) -> Option<String> {
        let (missing, point, side) = match (bounds.lower(), bounds.upper()) {
            _ if self.are_closed(bounds) => return None,
            (Some(lower), Some(upper)) => {
                let gap = (upper - lower) * self.tolerance / self.allowed_gap(lower, upper);
                return Some(format!(
                    "the proven bounds are {gap:.1e} apart, relatively, which is more than the tolerance"
                ));
            }
            (None, Some(_)) if !room::is_affordable(self.problem, self.effort) => {
                return Some("there is no lower bound: either the primal has no interior, or the proof would take far longer than the solve".to_owned());
            }
            (_, None) if self.lacks_factor.load(Ordering::Relaxed) => {
                return Some("there is no upper bound, since the factor of Z would fill in beyond the memory or the work allowed; the least eigenvalue of Z is a Lanczos estimate".to_owned());
            }
            (None, Some(_)) => ("lower", "X", "primal"),
            (Some(_), None) => ("upper", "y", "dual"),
            (None, None) => ("proven", "X or y", "problem"),
        };
        Some(format!(
            "there is no {missing} bound, since no {point} near the point could be proven feasible; the usual cause is a {side} with no interior"
        ))
    }
}
