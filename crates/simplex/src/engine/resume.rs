//! The short way through a re-solve, for a search that makes millions of them.
//!
//! After new rows or bounds the last duals are still feasible, and the last point still satisfies
//! x_B = T x_N. So nothing is recomputed: the point follows the bounds, and the dual method runs. Its
//! end is then checked against the model, in one pass for the values and one for the duals. Whatever
//! fails that check is left to [`super::verdict`], from the basis that was reached.

use eigencut_linalg::max_abs;

use super::certificate::{Ray, complete_duals};
use super::dual::DualEnd;
use super::verdict::Outcome;
use super::{Engine, Stop, Stoppable};
use crate::kernels::dot_and_magnitude;
use crate::memory::Shortage;
use crate::model::Interval;
use crate::{Reason, Status};

/// A dual this small beside the largest is noise. A point would have to be that many times further out
/// for it to change the bound.
const NOISE: f64 = 1e-13;

/// A ray found the short way excludes every point up to this size.
const MIN_REACH: f64 = 1e10;

impl Engine<'_> {
    pub(crate) fn resolve(mut self, cutoff: Option<f64>) -> Result<Outcome, Shortage> {
        self.is_quick = true;
        if self.vertex.has_tableau && self.vertex.is_current && !self.has_crossed_bounds() {
            match self.resume(cutoff) {
                Ok(Some(outcome)) => return Ok(outcome),
                Err(Stop::OutOfMemory(shortage)) => return Err(shortage),
                // The long way meets any limit again.
                Ok(None) | Err(Stop::Because(_)) => {}
            }
        }
        self.solve(cutoff)
    }

    fn resume(&mut self, cutoff: Option<f64>) -> Stoppable<Option<Outcome>> {
        self.vertex.is_current = false;
        self.follow_bounds();
        if !self.flips_suffice() {
            return Ok(None);
        }
        let (ray, reason) = match self.run_dual(cutoff) {
            Ok(DualEnd::Finished) => (None, None),
            Ok(DualEnd::Infeasible(ray)) => (Some(ray), None),
            Err(Stop::Because(Reason::IterationLimit)) => (None, Some(Reason::IterationLimit)),
            Err(stop) => return Err(stop),
        };
        self.store_basics();
        let (duals, is_current) = self.true_duals();
        let bound = self.strict_objective(&duals);
        let status = match (&ray, reason, bound) {
            (Some(_), ..) => Status::Infeasible,
            (.., None) => return Ok(None),
            (_, Some(reason), _) => reason.status(),
            _ if cutoff.is_some() && bound > cutoff => Status::Cutoff,
            _ if is_current && self.closes_gap(bound) && self.values_hold() => Status::Optimal,
            _ => return Ok(None),
        };
        if status != Status::Optimal {
            self.update_values();
        }
        self.vertex.is_current = is_current;
        Ok(Some(Outcome {
            status,
            reason,
            iterations: self.budget.iterations,
            duals,
            dual_objective: bound,
            ray,
        }))
    }

    /// Moves each nonbasic variable to the bound that its reduced cost asks for, and the others with it.
    fn follow_bounds(&mut self) {
        let mut moves = std::mem::take(&mut self.ratio_test.flips);
        moves.clear();
        for q in 0..self.row.len() {
            let variable = self.vertex.tableau.nonbasic()[q];
            let (old, rate) = (self.vertex.value[variable], self.nonbasics.reduced_cost[q]);
            let wish = match rate.abs() > self.dual_tolerance {
                true => super::bound_status(rate < 0.0),
                false => self.vertex.status[variable],
            };
            self.hold_nonbasic(q, wish);
            moves.extend(Some((q, self.vertex.value[variable] - old)).filter(|step| step.1 != 0.0));
        }
        self.vertex.tableau.prepare_weights();
        self.list_lazy_rows();
        self.load_basics();
        (self.vertex.tableau).add_columns(&moves, &mut self.basics.value);
        self.ratio_test.flips = moves;
        self.update_values();
    }

    /// By variable: the updated duals of the rows, and the reduced costs that they leave of the true
    /// costs. The flag tells whether those are the updated ones, with no shift or drift.
    fn true_duals(&mut self) -> (Vec<f64>, bool) {
        let nonbasic = self.vertex.tableau.nonbasic().iter();
        self.vertex.duals.fill(0.0);
        (nonbasic.zip(&self.nonbasics.reduced_cost)).for_each(|(&v, &d)| self.vertex.duals[v] = d);
        let mut duals = self.vertex.duals.clone();
        complete_duals(self.model, &self.model.cost, &mut duals);
        let allowed = self.dual_tolerance.max(NOISE * max_abs(&duals));
        let mut pairs = duals[..self.model.columns()].iter().zip(&self.vertex.duals);
        let is_current = pairs.all(|(d, updated)| (d - updated).abs() <= allowed);
        (duals, is_current)
    }

    /// The objective of completed duals, if it is a bound however distant the solution is. A dual that is
    /// noise counts at the variable's value, and not at a bound that may be absent or vastly far.
    pub(super) fn strict_objective(&self, duals: &[f64]) -> Option<f64> {
        let noise = NOISE * max_abs(duals).max(self.cost_scale);
        let terms = duals.iter().zip(&self.model.bounds).zip(&self.vertex.value);
        let term = |((&d, bounds), &value): ((&f64, &Interval), &f64)| match d.abs() > noise {
            true => d * bounds.minimiser(d),
            false => d * bounds.nearest(value),
        };
        Some(terms.map(term).sum()).filter(|sum: &f64| sum.is_finite())
    }

    /// Whether a bound meets the objective of the values, to the tolerance on its terms.
    fn closes_gap(&self, bound: Option<f64>) -> bool {
        let (costs, values) = (&self.model.cost, &self.vertex.value);
        let (objective, terms) = dot_and_magnitude(costs, &values[..costs.len()]);
        let allowed = self.dual_tolerance_setting * terms.max(self.cost_scale);
        bound.is_some_and(|bound| objective - bound <= allowed)
    }

    /// Whether a quick solve may skip the audit of a vertex that was just recomputed.
    pub(super) fn needs_no_audit(&self) -> bool {
        self.is_quick && {
            let mut duals = self.vertex.duals.clone();
            complete_duals(self.model, &self.model.cost, &mut duals);
            self.closes_gap(self.strict_objective(&duals))
        }
    }

    /// Whether the updated values satisfy the rows and the bounds. Lazy rows are up to date already.
    fn values_hold(&self) -> bool {
        let (tableau, value) = (&self.vertex.tableau, &self.vertex.value);
        let allowed = super::dual_ratio::HARRIS_SHARE * self.asked_primal_tolerance();
        let is_exact = |&variable: &usize| {
            let row = self.model.row_of(variable);
            row.is_none_or(|row| (row.dot(value) - value[variable]).abs() <= allowed)
        };
        self.is_primal_feasible()
            && tableau
                .nonbasic()
                .iter()
                .chain(tableau.basic())
                .all(is_exact)
    }

    /// The Farkas ray in row `r` of the tableau as it stands, if it is good enough without a polish.
    pub(super) fn plain_ray(&self, r: usize, is_above: bool, margin: f64) -> Option<Ray> {
        let (tableau, sign) = (&self.vertex.tableau, if is_above { 1.0 } else { -1.0 });
        let mut ray = vec![0.0; self.model.variables()];
        (tableau.nonbasic().iter().zip(&self.row)).for_each(|(&v, entry)| ray[v] = sign * entry);
        ray[tableau.basic()[r]] = -sign;
        complete_duals(self.model, &vec![0.0; self.model.columns()], &mut ray);
        let pairs = ray.iter().zip(&self.model.bounds);
        let terms = pairs.map(|(&d, bounds)| match bounds.minimiser(d) {
            end if end.is_finite() => d * end - super::refine::ROUNDING * (d * end).abs(),
            _ => -MIN_REACH * d.abs(),
        });
        (terms.sum::<f64>() > margin).then_some(ray)
    }
}
