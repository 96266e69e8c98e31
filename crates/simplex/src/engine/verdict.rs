//! The outer loop: judge the basis on the true data, and call the method that it needs.

use eigencut_linalg::max_abs;

use super::audit::DATA_ROUNDING;
use super::certificate::{Ray, complete_duals, dual_objective};
use super::dual::DualEnd;
use super::primal::PrimalEnd;
use super::{Engine, Stop, Stoppable};
use crate::memory::Shortage;
use crate::proof::Prover;
use crate::{BasisStatus, Proof, Reason, Status};

/// Each pass leaves far less to clean up than the one before, unless rounding errors rule.
const MAX_PASSES: usize = 40;

/// A sound model is solved in half as many passes.
const EXPECTED_PASSES: usize = 8;

/// This takes the tolerances clear of data that are singular at just their level.
const LOOSENING: f64 = 10.0;

/// The result of a solve, scaled and minimised. The values are in the vertex.
pub(crate) struct Outcome {
    pub(crate) status: Status,
    pub(crate) reason: Option<Reason>,
    pub(crate) iterations: u64,
    /// By variable.
    pub(crate) duals: Vec<f64>,
    pub(crate) dual_objective: Option<f64>,
    /// The proof of an infeasible or unbounded model.
    pub(crate) ray: Option<Ray>,
}

impl Engine<'_> {
    pub(crate) fn solve(mut self, cutoff: Option<f64>) -> Result<Outcome, Shortage> {
        self.vertex.is_current = false;
        let (status, ray, reason) = match self.find_verdict(cutoff) {
            Ok((status, ray)) => (status, ray, None),
            Err(Stop::Because(reason)) => (reason.status(), None, Some(reason)),
            Err(Stop::OutOfMemory(shortage)) => return Err(shortage),
        };
        Ok(self.outcome(status, ray, reason))
    }

    pub(super) fn outcome(
        &mut self,
        status: Status,
        ray: Option<Ray>,
        reason: Option<Reason>,
    ) -> Outcome {
        if !matches!(status, Status::Optimal | Status::Unbounded | Status::Cutoff) {
            self.return_to_true_data();
        }
        self.vertex.is_current = status != Status::Inaccurate;
        if reason == Some(Reason::SingularBasis) {
            self.vertex.discard_tableau();
            self.vertex.is_singular = true;
        }
        let mut duals = self
            .feasible_duals
            .take()
            .unwrap_or_else(|| self.vertex.duals.clone());
        let dual_objective = self.estimate_bound(&mut duals);
        Outcome {
            status,
            reason,
            iterations: self.budget.iterations,
            duals,
            dual_objective,
            ray,
        }
    }

    fn find_verdict(&mut self, mut cutoff: Option<f64>) -> Stoppable<(Status, Option<Ray>)> {
        if self.has_crossed_bounds() {
            return Ok((Status::Infeasible, None));
        }
        let (mut unbounded_ray, mut is_loosened) = (None, false);
        for pass in 0..MAX_PASSES {
            self.restore_true_data();
            self.refresh()?;
            let (primal_feasible, dual_feasible) =
                (self.is_primal_feasible(), self.keep_duals_if_feasible());
            if primal_feasible && (dual_feasible || unbounded_ray.is_some()) {
                if unbounded_ray.is_none() && self.needs_no_audit() {
                    return Ok((Status::Optimal, None));
                } else if !self.audit_values()? {
                    continue;
                } else if unbounded_ray.is_some() {
                    return Ok((Status::Unbounded, unbounded_ray));
                } else if !self.audit_duals()? {
                    continue;
                }
                self.audit_cancellation()?;
                return Ok((Status::Optimal, None));
            } else if cutoff.is_some_and(|cutoff| dual_feasible && self.proves_worse_than(cutoff)) {
                return Ok((Status::Cutoff, None));
            }
            if pass >= EXPECTED_PASSES {
                // The perturbed objective keeps passing a cutoff that the true one does not.
                cutoff = None;
            }
            if pass >= 2 * EXPECTED_PASSES && !std::mem::replace(&mut is_loosened, true) {
                // Each method keeps undoing the other's work by about the tolerance.
                self.primal_tolerance_setting *= LOOSENING;
                self.dual_tolerance_setting *= LOOSENING;
            }

            // Flips are the best start from scratch, but would throw a warm point far away.
            let is_cold = pass == 0
                && !self.vertex.status[..self.model.columns()].contains(&BasisStatus::Basic);
            let needs_phase_one = is_cold && !self.flips_suffice();
            if primal_feasible && (!is_cold || needs_phase_one) {
                if let PrimalEnd::Unbounded(ray) = self.run_primal()? {
                    unbounded_ray = Some(ray);
                }
                continue;
            }
            if needs_phase_one {
                self.run_dual_phase_one()?;
            }
            let cutoff = cutoff.filter(|_| self.flips_suffice());
            if let DualEnd::Infeasible(ray) = self.run_dual(cutoff)? {
                return Ok((Status::Infeasible, Some(ray)));
            }
        }
        Err(Reason::Unconfirmed.into())
    }

    pub(super) fn has_crossed_bounds(&self) -> bool {
        (self.model.bounds.iter()).any(|bounds| bounds.lower > bounds.upper)
    }

    pub(super) fn is_primal_feasible(&self) -> bool {
        !(0..self.model.variables()).any(|variable| self.is_violated(variable))
    }

    /// Whether flips alone can make the basis dual feasible.
    pub(super) fn flips_suffice(&self) -> bool {
        (0..self.row.len()).all(|q| !self.is_improving(q) || self.nonbasic_width(q).is_finite())
    }

    /// Whether the duals just computed for the true data are feasible. If so they are kept, since
    /// a limit may strike while the costs are perturbed.
    fn keep_duals_if_feasible(&mut self) -> bool {
        let is_feasible = (0..self.row.len()).all(|q| !self.is_improving(q));
        if is_feasible {
            self.feasible_duals = Some(self.vertex.duals.clone());
        }
        is_feasible
    }

    fn proves_worse_than(&self, cutoff: f64) -> bool {
        let (model, budget, mut duals) = (self.model, &*self.budget, self.vertex.duals.clone());
        let is_worse = |bound: Option<f64>| bound.is_some_and(|bound| bound > cutoff);
        is_worse(self.estimate_bound(&mut duals))
            && (self.proof == Proof::None
                || is_worse(Prover { model, budget }.lower_bound(&duals[model.columns()..])))
    }

    /// Gives the row duals their right signs and the columns theirs, and returns their objective.
    fn estimate_bound(&self, duals: &mut [f64]) -> Option<f64> {
        /// Zeroing a row's dual moves each reduced cost by up to the tolerance again.
        const NOISE_PER_TOLERANCE: f64 = 10.0;
        // The audit's tightening is left out: the sums below are in plain arithmetic.
        let rounding = DATA_ROUNDING * max_abs(&duals[self.model.columns()..]);
        let tolerance = rounding.max(self.dual_tolerance_setting * self.cost_scale);
        let noise = NOISE_PER_TOLERANCE * tolerance + max_abs(&self.relaxed_dual_tolerance);
        complete_duals(self.model, &self.model.cost, duals);
        let strict = self
            .is_quick
            .then(|| self.strict_objective(duals))
            .flatten();
        strict.or_else(|| dual_objective(self.model, duals, noise))
    }

    /// Recomputes the point and the duals after a method was cut short, in a few passes over the
    /// model: there is no time to rebuild the tableau.
    fn return_to_true_data(&mut self) {
        self.restore_true_data();
        if self.vertex.has_tableau {
            self.refresh_values();
            if self.refresh_duals().is_accurate() {
                self.keep_duals_if_feasible();
            }
        } else {
            let (values, activities) = self.vertex.value.split_at_mut(self.model.columns());
            activities
                .iter_mut()
                .zip(&self.model.rows)
                .for_each(|(activity, row)| *activity = row.dot(values));
        }
    }
}
