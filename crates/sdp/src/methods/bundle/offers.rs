//! Turns the state of the search into candidates, and decides when one is worth checking.
//!
//! The y is the centre, moved until a factorisation confirms that it is feasible: Lanczos errs on
//! the wrong side. The X is the best feasible one so far, or else the model's own.

use eigencut_linalg::{axpy, dot};

use super::penalty::Evaluated;
use super::proximal::Step;
use super::search::Search;
use crate::base::tolerances::{MAX_DUAL_VIOLATION, MAX_PRIMAL_VIOLATION};
use crate::base::{Flow, Method, Poll, Settings, Stop};
use crate::check::{gap_hidden_by_residual, gap_scale, relative_gap};
use crate::data::{Candidate, Problem};
use crate::numerics::{FactoredPrimal, Restoration, definite};
use crate::relax::Incumbent;
use crate::run::Monitor;

/// A candidate is offered at this share of the tolerance. The rest is for the clearance of y.
const OFFER_SHARE: f64 = 0.85;
/// This share of the tolerance is not worth a further round, nor a failed factorisation.
const NEGLIGIBLE_SHARE: f64 = 1e-2;
/// Once an X has been made feasible, one that is not must be this many times better to be offered.
const PROOF_PREMIUM: f64 = 4.0;
/// An X with a larger error than this is not worth keeping.
const MAX_KEPT_ERROR: f64 = 1e-2;
/// The residual and the violation that are aimed at whatever the tolerance: the checker's limits,
/// with some room.
const MAX_RESIDUAL: f64 = 0.9 * MAX_PRIMAL_VIOLATION;
const MAX_VIOLATION: f64 = 0.1 * MAX_DUAL_VIOLATION;
/// The clearance of y takes at most this share of what the error leaves of the tolerance.
const CLEARANCE_SHARE: f64 = 0.9;
/// An infeasible X replaces the kept one if it has this share of its error, since forming it costs.
const NEARER: f64 = 0.5;
/// After an offer, a repair and a repair that failed, the next waits until the rounds have grown by
/// one part in this many. So all of them together cost a bounded share of the time.
const OFFER_PAUSE: usize = 20;
const REPAIR_PAUSE: usize = 10;
const FAILED_REPAIR_PAUSE: usize = 4;
/// Up to this m, restoring the equations by a factorisation costs less than a round.
const RESTORATION: Restoration = Restoration {
    max_factored_order: 600,
    ..Restoration::DEFAULT
};
/// The clearance of the last y grows by this factor, this many times at most.
const CLEARANCE_FACTOR: f64 = 4.0;
const MAX_CLEARANCES: usize = 30;
/// A point is offered as a ray once its size is this many times what the data suggest.
const RUNAWAY: f64 = 1e4;

/// What the search remembers from one offer to the next.
pub(super) struct Offers {
    wants_lower_bounds: bool,
    /// The infeasible X of about the least error so far. A stalled search may end with a worse one.
    nearest: Option<(f64, FactoredPrimal)>,
    /// The last centre that was feasible as it stood.
    feasible_center: Option<Evaluated>,
    /// The first rounds in which to restore the equations again, and to offer a candidate again.
    next_repair: usize,
    next_offer: usize,
    /// What -b'y must exceed before y is offered as a ray.
    next_ray: f64,
}

impl Offers {
    pub(super) fn new(problem: &Problem, settings: &Settings) -> Self {
        Offers {
            wants_lower_bounds: settings.stop_above.is_some(),
            nearest: None,
            feasible_center: None,
            next_repair: 0,
            next_offer: 0,
            next_ray: RUNAWAY * problem.objective_scale() * problem.rhs_scale(),
        }
    }
}

impl Search<'_> {
    /// Takes note of an X that meets its equations to rounding.
    pub(super) fn record_feasible(&mut self, x: FactoredPrimal, is_from_mixing: bool) {
        let objective = x.objective(self.problem);
        if self.incumbent.lower() < Some(objective) {
            self.is_x_from_mixing = is_from_mixing;
        }
        self.incumbent
            .record_feasible(x.into_blocks(self.problem), objective);
    }

    /// Offers a candidate if it may settle the problem. Returns the error of the best one.
    pub(super) fn settle(&mut self, step: &Step, monitor: &mut Monitor<'_>) -> Result<f64, Stop> {
        if self.center.violation < 0.0 {
            self.offers.feasible_center = Some(self.center.clone());
        }
        self.keep_nearest(step)?;
        // Without a dual interior no y may ever be strictly feasible.
        let is_final_as_it_stands = self.decrease
            <= NEGLIGIBLE_SHARE * self.tolerance * self.gap_scale()
            && self.scales.dual_infeasibility(self.center.violation)
                <= MAX_VIOLATION.min(self.tolerance);
        let lifted = self.penalty.lifted(&self.center, 0.0);
        let Some(y) = lifted.or_else(|| is_final_as_it_stands.then(|| self.center.y.clone()))
        else {
            return Ok(self.error(step.objective, &step.residual, &self.center.y));
        };

        let (error, x) = self.best_partner(step, &y, monitor)?;
        let is_decisive = error <= OFFER_SHARE * self.tolerance
            || monitor.would_settle(self.incumbent.lower(), None)
            || monitor.would_settle(None, Some(dot(&self.problem.b, &y)));
        if is_decisive && self.rounds >= self.offers.next_offer {
            self.offer_with_clearance(x, y, error, monitor)?;
        }
        Ok(error)
    }

    /// Offers the centre, lifted so that the least eigenvalue of Z is clearly positive. Lifting it by
    /// c costs c tr X of the gap, so c may use up what the `error` leaves of the tolerance, but no
    /// more than doubles the error. Where the centre cannot be lifted, `unlifted` is offered.
    fn offer_with_clearance(
        &mut self,
        x: Option<FactoredPrimal>,
        unlifted: Vec<f64>,
        error: f64,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Stop> {
        let spare_gap = error.min(CLEARANCE_SHARE * (self.tolerance - error).abs());
        let clearance = self.clearance_for(spare_gap.max(NEGLIGIBLE_SHARE * self.tolerance));
        let lifted = self.penalty.lifted(&self.center, clearance);
        if lifted.as_ref().is_some_and(|y| !self.confirm(y, monitor)) {
            // Lanczos has missed the least eigenvalue by more than the clearance.
            self.center.violation += clearance;
            self.eigenvector_accuracy /= 2.0;
            return Ok(());
        }
        self.offers.next_offer = self.rounds + 1 + self.rounds / OFFER_PAUSE;
        self.offer(x, lifted.unwrap_or(unlifted), monitor)
    }

    fn keep_nearest(&mut self, step: &Step) -> Result<(), Stop> {
        let error = self.error(step.objective, &step.residual, &self.center.y);
        let is_nearer = |nearest: &(f64, FactoredPrimal)| error < NEARER * nearest.0;
        if error < MAX_KEPT_ERROR && self.offers.nearest.as_ref().is_none_or(is_nearer) {
            self.offers.nearest = Some((error, self.model.primal(self.penalty.trace)?));
        }
        Ok(())
    }

    /// The least error of any X beside a feasible `y`, and that X if it is an infeasible one that
    /// is good enough to offer.
    fn best_partner(
        &mut self,
        step: &Step,
        y: &[f64],
        monitor: &mut Monitor<'_>,
    ) -> Result<(f64, Option<FactoredPrimal>), Stop> {
        let (goal, upper) = (OFFER_SHARE * self.tolerance, dot(&self.problem.b, y));
        let gap = |incumbent: &Incumbent<'_>| {
            incumbent
                .lower()
                .map_or(f64::INFINITY, |lower| relative_gap(lower, upper))
        };
        let is_near =
            self.decrease <= self.tolerance * self.gap_scale() || self.offers.wants_lower_bounds;
        let is_due = is_near && self.rounds >= self.offers.next_repair;
        let own_error = |search: &Self| search.error(step.objective, &step.residual, y);
        let mut left = None;
        if gap(&self.incumbent) > goal && (is_due || own_error(self) <= goal) {
            let own = self.model.primal(self.penalty.trace)?;
            left = self.repair(own.clone(), y, &monitor.poller(), monitor);

            let pause = self.rounds
                / if left.is_some() {
                    FAILED_REPAIR_PAUSE
                } else {
                    REPAIR_PAUSE
                };
            self.offers.next_repair = self.rounds + 2 + pause;
            left = left.or(Some((own_error(self), own)));
        }
        let gap = gap(&self.incumbent);
        Ok(match left {
            Some((error, x)) if error <= goal && gap > goal => (error, Some(x)),
            _ => (gap.min(own_error(self)), None),
        })
    }

    /// The largest error that the checker will find in an infeasible X beside a feasible y.
    fn error(&self, objective: f64, residual: &[f64], y: &[f64]) -> f64 {
        let upper = dot(&self.problem.b, y);
        let hidden = gap_hidden_by_residual(y, residual);
        let complementarity = upper - objective + dot(y, residual);
        let in_gap = (upper - objective)
            .abs()
            .max(complementarity.abs())
            .max(hidden);
        let in_equations =
            (self.tolerance / MAX_RESIDUAL).max(1.0) * self.scales.primal_infeasibility(residual);
        let error = in_equations.max(in_gap / gap_scale(objective, upper));
        if self.incumbent.lower().is_some() {
            PROOF_PREMIUM * error
        } else {
            error
        }
    }

    /// Moves an X onto its equations. If that fails, returns it or what became of it, whichever has
    /// the smaller error beside `y`, with that error.
    fn repair(
        &mut self,
        x: FactoredPrimal,
        y: &[f64],
        poll: Poll<'_>,
        monitor: &mut Monitor<'_>,
    ) -> Option<(f64, FactoredPrimal)> {
        let (problem, mut moved) = (self.problem, x.clone());
        let restore = || moved.restore(problem, &problem.b, RESTORATION, poll);
        if monitor.timed("restoring equations", restore) == Ok(true) {
            self.record_feasible(moved, false);
            return None;
        }
        let judged = [x, moved].map(|x| {
            let mut residual = x.traces(problem);
            axpy(-1.0, &problem.b, &mut residual);
            (self.error(x.objective(problem), &residual, y), x)
        });
        judged.into_iter().min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The rise in the least eigenvalue of Z that costs this much of the relative gap.
    fn clearance_for(&self, gap: f64) -> f64 {
        gap * self.gap_scale() / self.penalty.trace
    }

    /// Whether y is feasible. Where it is not, the checker would go on to find by how much.
    fn confirm(&self, y: &[f64], monitor: &mut Monitor<'_>) -> bool {
        let poll = monitor.graceful_poller();
        monitor.timed("check", || {
            definite::exceeds(self.problem, y, -1.0, 0.0, &poll)
        }) == Ok(true)
    }

    /// Offers y with the feasible X, so that its bound is on record, and then with an `other`.
    fn offer(
        &self,
        other: Option<FactoredPrimal>,
        y: Vec<f64>,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Stop> {
        let has_feasible = match self.incumbent.feasible_x() {
            Some(x) if self.is_x_from_mixing => {
                monitor.offer_as(Method::LowRank, Candidate::new(x.to_vec(), y.clone()))?;
                true
            }
            _ => self.incumbent.offer_feasible_with(Some(&y), monitor)?,
        };
        let x = match other {
            None if !has_feasible => Some(self.model.primal(self.penalty.trace)?),
            other => other,
        };
        if let Some(x) = x {
            monitor.offer(Candidate::new(x.into_blocks(self.problem), y))?;
        }
        Ok(())
    }

    /// Offers the centre as a proof that no X is feasible, if f seems to have no lower bound.
    pub(super) fn offer_dual_ray(&mut self, monitor: &mut Monitor<'_>) -> Flow {
        let gain = -self.penalty.objective(&self.center);
        if gain > self.offers.next_ray && self.incumbent.lower().is_none() {
            self.offers.next_ray = 2.0 * gain;
            let lifted = self.penalty.lifted(&self.center, 0.0);
            monitor.offer_dual_ray(lifted.as_ref().unwrap_or(&self.center.y))?;
        }
        Ok(())
    }

    /// Offers the model's X as a proof that no y is feasible, if its trace has run away.
    pub(super) fn offer_primal_ray(&self, monitor: &mut Monitor<'_>) -> Result<(), Stop> {
        let problem = self.problem;
        if self.penalty.growth() > RUNAWAY {
            let (mut x, zero) = (self.model.primal(1.0)?, vec![0.0; problem.b.len()]);
            x.restore(problem, &zero, RESTORATION, &monitor.poller())?;
            if x.objective(problem) > 0.0 {
                monitor.offer_primal_ray(x.into_blocks(problem))?;
            }
        }
        Ok(())
    }

    /// Offers the best that there is, after a limit or a stall.
    pub(super) fn conclude(&mut self, monitor: &mut Monitor<'_>) -> Result<(), Stop> {
        let center = match &self.offers.feasible_center {
            Some(upper) if self.penalty.lift.is_none() => upper,
            _ => &self.center,
        };
        let least = self
            .clearance_for(NEGLIGIBLE_SHARE * self.tolerance.max(self.decrease / self.gap_scale()));
        let poll = monitor.graceful_poller();
        let clearances = std::iter::successors(Some(least), |last| Some(last * CLEARANCE_FACTOR));
        let y = (clearances.take(MAX_CLEARANCES))
            .take_while(|_| poll().is_ok())
            .map_while(|clearance| self.penalty.lifted(center, clearance))
            .find(|y| self.confirm(y, monitor))
            .unwrap_or_else(|| center.y.clone());

        let mut left = None;
        if !self.is_mixing_promising || self.incumbent.lower().is_none() {
            let nearest = self.offers.nearest.take().map(|nearest| nearest.1);
            let x = nearest.map_or_else(|| self.model.primal(self.penalty.trace), Ok)?;
            left = self.repair(x, &y, &poll, monitor);
        }
        self.offer(left.map(|left| left.1), y, monitor)
    }
}
