//! The dual simplex method: from a dual feasible basis, drive the violated variables out.
//!
//! Degeneracy is met by perturbation. When several pivots in a row fail to raise the objective, the
//! reduced costs near zero are moved off it by small random changes of the costs.

use eigencut_linalg::dot;

use super::certificate::{Ray, farkas_ray};
use super::dual_ratio::{HARRIS_SHARE, Leaving};
use super::weak_pivots::{MAX_RELAXATION, WeakPivots, is_confirmed, is_weak, min_pivot_in};
use super::{Engine, Stoppable, bound_status};
use crate::Reason;
use crate::model::Interval;

/// Pivots without progress after which a method perturbs its problem.
pub(super) const MAX_DEGENERATE_PIVOTS: usize = 8;

/// A perturbation relative to the number that it changes: well above the tolerances, so that ties
/// are broken, and small enough that few pivots undo it.
pub(super) const PERTURBATION: f64 = 1e-6;

/// A perturbation is at least this multiple of the tolerance, within which ties stay ties.
pub(super) const MIN_PERTURBATION: f64 = 10.0;

/// How the dual method ended, for the working costs and before any check.
pub(super) enum DualEnd {
    /// No variable is violated, or the objective has passed the cutoff.
    Finished,
    /// A row cannot be repaired, and its multipliers prove it.
    Infeasible(Ray),
}

impl Engine<'_> {
    /// Runs the dual method from freshly computed values. `cutoff` is for the working objective.
    pub(super) fn run_dual(&mut self, cutoff: Option<f64>) -> Stoppable<DualEnd> {
        self.start_dual()?;
        let (mut stalled, mut weak_pivots) = (0, WeakPivots::default());
        loop {
            if self.needs_refresh() {
                self.refresh()?;
                self.start_dual()?;
            } else if self.vertex.tableau.is_full() {
                self.review_rows()?;
            }
            let Some(r) = self.choose_leaving_row() else {
                if self.review_rows()? || weak_pivots.reconsider() {
                    continue;
                }
                return Ok(DualEnd::Finished);
            };
            let falls = self.basics.value[r] > self.basics.upper[r];
            let mut entering = self.choose_entering_column(r, falls, min_pivot_in(&self.row));
            if entering.is_none() {
                let clear_margin = MAX_RELAXATION * self.basics.tolerance[r];
                if let Some(ray) = (self
                    .is_quick
                    .then(|| self.plain_ray(r, falls, clear_margin)))
                .flatten()
                {
                    return Ok(DualEnd::Infeasible(ray));
                }
                if self.relax_tolerance_of_row(r, falls) {
                    continue;
                }
                let multipliers = self.multipliers_of_row(r, falls);
                let margin = HARRIS_SHARE * self.basics.tolerance[r];
                if let Some(ray) = farkas_ray(self.model, &multipliers, margin) {
                    return Ok(DualEnd::Infeasible(ray));
                }
                if !self.is_fresh() {
                    self.vertex.discard_tableau();
                    continue;
                }
                // The solution may be distant, and then a tiny entry leads to it.
                let sign = if falls { 1.0 } else { -1.0 };
                for (entry, &variable) in self.row.iter_mut().zip(self.vertex.tableau.nonbasic()) {
                    if !is_confirmed(*entry, sign * multipliers[variable]) {
                        *entry = 0.0;
                    }
                }
                entering = self.choose_entering_column(r, falls, 0.0);
                self.vertex.tableau.row(r, &mut self.row);
                self.polishes |= entering.is_some();
            }
            if entering.is_none_or(|q| is_weak(&self.row, q)) {
                if weak_pivots.defer() {
                    // Until the next review, which lays the tolerances out again.
                    self.basics.tolerance[r] = f64::INFINITY;
                    continue;
                }
                if self.relax_tolerance_of_row(r, falls) {
                    continue;
                }
            }
            let q = entering.ok_or(Reason::NoPivot)?;
            self.vertex.tableau.column(q, &mut self.column);
            if self.pivot_is_doubtful(r, q) {
                self.vertex.discard_tableau();
                continue;
            }

            self.begin_pivot()?;
            weak_pivots.after_pivot();
            let progress = self.dual_pivot(r, q, falls);
            stalled = if progress { 0 } else { stalled + 1 };
            if stalled >= MAX_DEGENERATE_PIVOTS {
                self.perturb_costs();
                stalled = 0;
            }
            if cutoff.is_some_and(|cutoff| self.working_objective() > cutoff) {
                return Ok(DualEnd::Finished);
            }
        }
    }

    /// Makes the basis dual feasible, by flips where there is a bound to flip to and by shifts of
    /// the costs elsewhere, and loads the violated rows.
    fn start_dual(&mut self) -> Stoppable<()> {
        self.ratio_test.flips.clear();
        for q in 0..self.row.len() {
            if self.is_improving(q) {
                if self.nonbasic_width(q).is_finite() {
                    self.ratio_test.flips.push((q, 0.0));
                } else {
                    self.set_reduced_cost(q, 0.0);
                }
            }
        }
        if self.ratio_test.flips.is_empty() {
            return self.load_violated_rows().map(drop);
        }
        self.apply_flips();
        self.review_rows().map(drop)
    }

    pub(super) fn nonbasic_width(&self, q: usize) -> f64 {
        self.bounds[self.vertex.tableau.nonbasic()[q]].width()
    }

    /// The ratio test on row `r`, which `self.row` holds.
    pub(super) fn choose_entering_column(
        &mut self,
        r: usize,
        falls: bool,
        min_pivot: f64,
    ) -> Option<usize> {
        let leaving = Leaving {
            row: &self.row,
            direction: if falls { -1.0 } else { 1.0 },
            violation: self.basics.violation(r) - self.basics.tolerance[r],
            min_pivot,
        };
        let nonbasic = self.vertex.tableau.nonbasic();
        let width = |q: usize| self.bounds[nonbasic[q]].width();
        self.ratio_test.run(
            &leaving,
            &self.nonbasics,
            HARRIS_SHARE * self.dual_tolerance,
            width,
        )
    }

    /// Makes the chosen flips and the pivot. Returns whether the duals moved.
    fn dual_pivot(&mut self, r: usize, q: usize, falls: bool) -> bool {
        let d = self.nonbasics.reduced_cost[q];
        if (d / self.row[q] > 0.0) == falls {
            // The reduced cost is slightly wrong, and a step backwards would spoil others.
            self.set_reduced_cost(q, 0.0);
        }
        let progress = self.nonbasics.reduced_cost[q].abs() > self.dual_tolerance
            || !self.ratio_test.flips.is_empty();
        self.apply_flips();
        self.exchange(r, q, falls);
        progress
    }

    fn apply_flips(&mut self) {
        if !self.ratio_test.flips.is_empty() {
            let mut flips = std::mem::take(&mut self.ratio_test.flips);
            flips
                .iter_mut()
                .for_each(|(q, distance)| *distance = self.flip(*q));
            self.vertex
                .tableau
                .add_columns(&flips, &mut self.basics.value);
            self.ratio_test.flips = flips;
        }
    }

    /// Shifts the working cost of a nonbasic variable so that its reduced cost is `target`.
    fn set_reduced_cost(&mut self, q: usize, target: f64) {
        let old = std::mem::replace(&mut self.nonbasics.reduced_cost[q], target);
        self.cost[self.vertex.tableau.nonbasic()[q]] += target - old;
    }

    fn perturb_costs(&mut self) {
        let costs = &self.model.cost;
        let mean = (dot(costs, costs) / costs.len() as f64).sqrt();
        let typical = if mean > 0.0 { mean.min(1.0) } else { 1.0 };
        let typical = typical.min(self.max_dual_tolerance / self.dual_tolerance_setting);
        for q in 0..self.row.len() {
            let side = self.nonbasics.may_rise[q] - self.nonbasics.may_fall[q];
            let cost = self.cost[self.vertex.tableau.nonbasic()[q]].abs();
            let size =
                (PERTURBATION * (typical + cost)).max(MIN_PERTURBATION * self.dual_tolerance);
            if side != 0.0 && side * self.nonbasics.reduced_cost[q] < size {
                let target = side * size * (1.0 + self.vertex.random.unit());
                self.set_reduced_cost(q, target);
            }
        }
    }

    fn working_objective(&self) -> f64 {
        let nonbasic = self.vertex.tableau.nonbasic().iter();
        nonbasic
            .zip(&self.nonbasics.reduced_cost)
            .map(|(&variable, d)| d * self.vertex.value[variable])
            .sum()
    }

    /// Dual phase 1: looks for a basis that is dual feasible for the true bounds.
    ///
    /// Every finite bound becomes 0 and every infinite one 1 or -1. All variables are then boxed,
    /// so any basis is dual feasible, and its objective is minus the sum of the true dual
    /// infeasibilities. The dual method maximises that.
    pub(super) fn run_dual_phase_one(&mut self) -> Stoppable<()> {
        let unit_box = |end: f64| if end.is_finite() { 0.0 } else { end.signum() };
        for bounds in &mut self.bounds {
            *bounds = Interval::new(unit_box(bounds.lower), unit_box(bounds.upper));
        }
        self.refresh()?;
        self.run_dual(None)?;
        self.relaxed_tolerance.fill(0.0);
        self.restore_true_data();
        for q in 0..self.row.len() {
            self.hold_nonbasic(q, bound_status(self.nonbasics.reduced_cost[q] < 0.0));
        }
        self.refresh()
    }
}
