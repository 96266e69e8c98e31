//! Estimates the checker's errors of an iterate, and offers it once they are small.
//!
//! Where some A'(u) is definite, y is lifted along u until Z is clearly definite too. Its violation
//! then counts only towards the gap, and its bound can be proven.

use eigencut_linalg::{axpy, dot};

use crate::base::tolerances::{MAX_DUAL_VIOLATION, MAX_PRIMAL_VIOLATION};
use crate::base::{Flow, Stop};
use crate::check::{ResidualScales, gap_hidden_by_residual};
use crate::data::{Candidate, Problem};
use crate::numerics::{FactoredPrimal, Oracle, Restoration};
use crate::run::{Monitor, Progress};

/// An iterate is offered at this share of the tolerance, and lifted until it has the second.
const SHARES: [f64; 2] = [0.7, 0.92];
/// After an offer that settled nothing, the next must have this share of its error.
const STRICTER: f64 = 0.3;
/// A lift is of use if b'u, its cost, is at most this many times tr X.
const MAX_LIFT_COST: f64 = 10.0;
/// Without one, a bound costs a multiple of the violation, so that must be this many times smaller.
const UNLIFTED_PREMIUM: f64 = 10.0;
/// A point is offered as a ray once its size is this many times what the data suggest, and again
/// whenever it has doubled.
const RUNAWAY: f64 = 1e4;
/// Up to this m, restoring a ray's equations by a factorisation costs less than a round.
const RESTORATION: Restoration = Restoration {
    max_factored_order: 600,
    ..Restoration::DEFAULT
};

/// What either phase knows of its X and y without an eigenvalue.
pub(super) struct Iterate<'i> {
    pub(super) y: &'i [f64],
    /// A(X) - b; empty if it is zero.
    pub(super) residual: &'i [f64],
    pub(super) objective: f64,
    pub(super) trace: f64,
    /// |ZV| / |V|.
    pub(super) stationarity: f64,
}

/// Each on the scale of the tolerance.
#[derive(Clone, Copy)]
pub(super) struct Errors {
    /// What A(X) - b causes.
    pub(super) primal: f64,
    /// What a violation of 1 would cause.
    pub(super) per_violation: f64,
    /// The negative of Z's least eigenvalue, or until that is known, the stationarity.
    pub(super) violation: f64,
    /// tr(XZ).
    complementarity: f64,
}

impl Errors {
    pub(super) fn dual(&self) -> f64 {
        self.per_violation * self.violation.max(0.0) + self.complementarity
    }

    pub(super) fn total(&self) -> f64 {
        self.primal + self.dual()
    }
}

pub(super) struct Offers<'a> {
    problem: &'a Problem,
    pub(super) oracle: Oracle<'a>,
    scales: ResidualScales,
    tolerance: f64,
    /// A u with A'(u) - I semidefinite, and b'u.
    lift: Option<(Vec<f64>, f64)>,
    /// The error at which the next iterate is offered.
    pub(super) goal: f64,
    /// What -b'y and tr X must exceed to be offered as rays.
    next_rays: [f64; 2],
}

impl<'a> Offers<'a> {
    pub(super) fn new(problem: &'a Problem, monitor: &mut Monitor<'_>) -> Result<Self, Stop> {
        let poll = monitor.poller();
        let lift = (monitor.presolved().nearest_identity(&poll)?).lift(problem, &poll)?;
        let lift = lift
            .map(|u| (dot(&problem.b, &u), u))
            .map(|(cost, u)| (u, cost));
        if let Some((u, _)) = lift.as_ref().filter(|lift| lift.1 < 0.0) {
            monitor.offer_dual_ray(u)?;
        }
        let rhs = RUNAWAY * problem.rhs_scale();
        Ok(Offers {
            problem,
            oracle: Oracle::new(problem),
            scales: monitor.residual_scales(),
            tolerance: monitor.tolerance(),
            lift,
            goal: SHARES[0] * monitor.tolerance(),
            next_rays: [
                rhs * problem.objective_scale(),
                rhs * problem.order() as f64,
            ],
        })
    }

    fn useful_lift(&self, iterate: &Iterate<'_>) -> Option<&(Vec<f64>, f64)> {
        let is_cheap = |lift: &&(Vec<f64>, f64)| lift.1 <= MAX_LIFT_COST * iterate.trace;
        self.lift.as_ref().filter(is_cheap)
    }

    /// The errors as far as they show without an eigenvalue.
    pub(super) fn estimate(&self, iterate: &Iterate<'_>) -> Errors {
        let dual_objective = dot(&self.problem.b, iterate.y);
        let scale = self.scales.gap_scale(iterate.objective, dual_objective);
        let stricter = |limit: f64| (self.tolerance / limit).max(1.0);
        let (mut hidden, mut shortfall) = (0.0, dual_objective - iterate.objective);
        if !iterate.residual.is_empty() {
            hidden = gap_hidden_by_residual(iterate.y, iterate.residual);
            shortfall += dot(iterate.y, iterate.residual);
        }
        let infeasibility = self.scales.primal_infeasibility(iterate.residual);
        let per_violation = match self.useful_lift(iterate) {
            Some((_, cost)) => cost.max(iterate.trace) / scale,
            None => (UNLIFTED_PREMIUM * iterate.trace / scale)
                .max(stricter(MAX_DUAL_VIOLATION) * self.scales.dual_infeasibility(1.0)),
        };
        Errors {
            primal: (stricter(MAX_PRIMAL_VIOLATION) * infeasibility).max(hidden / scale),
            per_violation,
            violation: iterate.stationarity,
            complementarity: shortfall.abs() / scale,
        }
    }

    /// What each constraint contributes to the primal error.
    pub(super) fn misses(&self, iterate: &Iterate<'_>) -> Vec<f64> {
        let scale = self.scales.gap_scale(iterate.objective, iterate.objective);
        let terms = iterate
            .residual
            .iter()
            .zip(iterate.y)
            .zip(self.scales.weights());
        let miss = |((r, y), weight): ((&f64, &f64), &f64)| r.abs() * weight.max(y.abs() / scale);
        terms.map(miss).collect()
    }

    /// The errors, from the `count` least eigenpairs of each block, which the oracle keeps.
    pub(super) fn measure(
        &mut self,
        iterate: &Iterate<'_>,
        count: usize,
        monitor: &mut Monitor<'_>,
    ) -> Result<Errors, Stop> {
        let (errors, poll) = (self.estimate(iterate), monitor.poller());
        let level = iterate.stationarity.max(self.goal / errors.per_violation);
        self.oracle.set_resolution(level);
        monitor.timed("eigenvectors", || {
            self.oracle.separate(iterate.y, None, count, &poll)
        })?;
        monitor.spend(self.oracle.operations());
        monitor.poll()?;
        Ok(Errors {
            violation: -self.oracle.least(),
            ..errors
        })
    }

    /// The y to offer. Its clearance takes what the errors leave of the tolerance, or half their size.
    pub(super) fn lifted(&self, iterate: &Iterate<'_>, errors: &Errors) -> Vec<f64> {
        let mut y = iterate.y.to_vec();
        if let Some((u, _)) = self.useful_lift(iterate) {
            let room = self.goal * SHARES[1] / SHARES[0];
            let spare = match errors.total() <= self.goal {
                true => room - errors.total(),
                false => 0.5 * errors.dual(),
            };
            let rise = errors.violation + spare / errors.per_violation;
            axpy(rise.max(0.0), u, &mut y);
        }
        y
    }

    /// Where y can be lifted, its violation shows in the dual objective.
    pub(super) fn progress(&self, iterate: &Iterate<'_>, errors: &Errors) -> Progress {
        let (rise, violation) = match self.useful_lift(iterate) {
            Some((_, cost)) => (cost * errors.violation.max(0.0), 0.0),
            None => (0.0, errors.violation),
        };
        Progress {
            primal_objective: Some(iterate.objective),
            dual_objective: Some(dot(&self.problem.b, iterate.y) + rise),
            primal_infeasibility: Some(self.scales.primal_infeasibility(iterate.residual).abs()),
            dual_infeasibility: Some(self.scales.dual_infeasibility(violation)),
            y: Some(iterate.y.to_vec()),
            ..Progress::default()
        }
    }

    /// Offers an iterate if it may settle the problem.
    pub(super) fn settle(
        &mut self,
        iterate: &Iterate<'_>,
        errors: &Errors,
        x: impl FnOnce() -> FactoredPrimal,
        monitor: &mut Monitor<'_>,
    ) -> Flow {
        let (y, is_close) = (self.lifted(iterate, errors), errors.total() <= self.goal);
        let is_feasible = errors.violation < 0.0 || self.useful_lift(iterate).is_some();
        let upper = is_feasible.then(|| dot(&self.problem.b, &y));
        let lower = (errors.primal <= self.tolerance).then_some(iterate.objective);
        if is_close {
            self.goal = STRICTER * errors.total().max(STRICTER * self.goal);
            // This offer is usually the last, and the checker needs the memory.
            self.oracle.release();
        }
        if is_close || monitor.would_settle(lower, None) || monitor.would_settle(None, upper) {
            monitor.offer(Candidate::new(x().into_blocks(self.problem), y))?;
        }
        Ok(())
    }

    /// Offers y or X as a proof that the other side is infeasible, if it has run away.
    pub(super) fn offer_rays(
        &mut self,
        iterate: &Iterate<'_>,
        errors: &Errors,
        x: impl FnOnce() -> FactoredPrimal,
        monitor: &mut Monitor<'_>,
    ) -> Flow {
        let (problem, gain) = (self.problem, -dot(&self.problem.b, iterate.y));
        if gain > self.next_rays[0] {
            self.next_rays[0] = 2.0 * gain;
            let mut ray = iterate.y.to_vec();
            if let Some((u, cost)) = &self.lift {
                // Half of the gain buys as definite an A'(y) as it can.
                let rise = (0.5 * gain / cost).min(gain + errors.violation);
                axpy(rise.max(0.0), u, &mut ray);
            }
            monitor.offer_dual_ray(&ray)?;
        }
        if iterate.trace > self.next_rays[1] && iterate.objective > 0.0 {
            self.next_rays[1] = 2.0 * iterate.trace;
            let (mut ray, zero) = (x(), vec![0.0; problem.b.len()]);
            ray.scale(iterate.trace.recip());
            ray.restore(problem, &zero, RESTORATION, &monitor.poller())?;
            if ray.objective(problem) > 0.0 {
                monitor.offer_primal_ray(ray.into_blocks(problem))?;
            }
        }
        Ok(())
    }
}
