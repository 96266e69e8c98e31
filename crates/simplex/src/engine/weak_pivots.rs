//! Keeping clear of weak pivots.
//!
//! A pivot that is tiny beside its neighbours leads to a nearly singular basis. Both methods first
//! pass over such a candidate, since other pivots often remove the need for it, and come back to it
//! only when nothing else is left.
//!
//! Even then it may be spurious. Rows or columns that depend on each other disagree slightly once a
//! file has rounded their numbers. Taken literally they make the model infeasible or unbounded, or
//! move its optimum far away through a pivot on the rounding errors. So where an infeasibility has
//! no sound pivot, and a relative change of the data by the tolerance could cause it, its own
//! tolerance is relaxed.

use eigencut_linalg::max_abs;

use super::audit::DATA_ROUNDING;
use super::{Engine, Stoppable};
use crate::Reason;

/// Entries of the tableau below this are taken for rounding errors, unless there is no other pivot.
pub(super) const MIN_PIVOT: f64 = 1e-9;

/// So are entries below this part of the largest in their row or column.
const MIN_RELATIVE_PIVOT: f64 = 1e-13;

/// A pivot is weak below this size, and below this part of the largest entry in its row or column.
/// The second test alone would also refuse the pivots that lead out of a nearly singular basis.
const WEAK_PIVOT: f64 = 1e-6;

/// No tolerance is relaxed by more than this factor, however sensitive the basis is.
pub(super) const MAX_RELAXATION: f64 = 100.0;

/// A solve takes a few pivots for each variable. One that has done the work of this many is
/// cycling, on a model that is singular to rounding.
const MAX_PIVOTS_PER_VARIABLE: u64 = 500;

/// A tiny entry of the tableau is no rounding error if it is this near its polished value.
const AGREEMENT: f64 = 1e-2;

/// The size up to which entries of this row or column are taken for rounding errors.
pub(super) fn min_pivot_in(entries: &[f64]) -> f64 {
    MIN_PIVOT.max(MIN_RELATIVE_PIVOT * max_abs(entries))
}

/// Whether an entry of the tableau is confirmed by its polished value, however small it is.
pub(super) fn is_confirmed(entry: f64, polished: f64) -> bool {
    (entry - polished).abs() <= AGREEMENT * polished.abs()
}

pub(super) fn is_weak(entries: &[f64], pivot: usize) -> bool {
    entries[pivot].abs() < WEAK_PIVOT * max_abs(entries).min(1.0)
}

/// What the search for a pivot does with weak candidates.
#[derive(Default, PartialEq)]
pub(super) enum WeakPivots {
    #[default]
    /// None has been met yet.
    Avoided,
    /// Some are waiting until no sound one is left.
    Deferred,
    /// No sound one is left.
    Accepted,
}

impl WeakPivots {
    /// Whether to pass over a weak candidate.
    pub(super) fn defer(&mut self) -> bool {
        if *self == Self::Avoided {
            *self = Self::Deferred;
        }
        *self == Self::Deferred
    }

    /// Called when no candidate is left: whether to go back to those that were passed over.
    pub(super) fn reconsider(&mut self) -> bool {
        let goes_back = *self == Self::Deferred;
        if goes_back {
            *self = Self::Accepted;
        }
        goes_back
    }

    /// Avoids them again, without forgetting candidates that are still passed over.
    pub(super) fn after_pivot(&mut self) {
        if *self == Self::Accepted {
            *self = Self::Avoided;
        }
    }
}

impl Engine<'_> {
    /// Counts a pivot, unless a limit forbids it.
    pub(super) fn begin_pivot(&mut self) -> Stoppable<()> {
        let effort = self.budget.iterations + self.rebuilding_pivots;
        if effort > MAX_PIVOTS_PER_VARIABLE * self.model.variables() as u64 {
            return Err(Reason::Cycling.into());
        }
        Ok(self.budget.spend_iteration()?)
    }

    /// Widens the tolerance of row `r`, which `self.row` holds, if that spares a weak pivot.
    pub(super) fn relax_tolerance_of_row(&mut self, r: usize, falls: bool) -> bool {
        self.store_basics();
        let sensitivity = self.sensitivity(&self.nonbasic_magnitudes());
        let wider = self.primal_tolerance_setting * sensitivity.min(MAX_RELAXATION);

        // The flips may leave so little of the violation that a sound pivot can finish the job.
        let strict = std::mem::replace(&mut self.basics.tolerance[r], wider);
        let flips = self.ratio_test.flips.clone();
        let entering = self.choose_entering_column(r, falls, min_pivot_in(&self.row));
        self.ratio_test.flips.clone_from(&flips);
        let has_sound_pivot = entering.is_some_and(|q| !is_weak(&self.row, q));
        if wider > strict && (self.basics.violation(r) <= wider || has_sound_pivot) {
            let variable = self.vertex.tableau.basic()[r];
            (self.relaxed_tolerance[variable], self.tolerance[variable]) = (wider, wider);
            return true;
        }
        self.basics.tolerance[r] = strict;
        false
    }

    /// Widens the dual tolerance of column `q`, which `self.column` holds, if that spares an
    /// unbounded edge.
    pub(super) fn relax_tolerance_of_column(&mut self, q: usize) -> bool {
        let variable = self.vertex.tableau.nonbasic()[q];
        let (mut sensitivity, mut largest_cost) = (0.0, MAX_RELAXATION);
        for (moved, step) in self.edge(q).filter(|(_, step)| step.abs() > MIN_PIVOT) {
            sensitivity += (step * self.cost[moved]).abs();
            largest_cost = largest_cost.max(self.cost[moved].abs());
        }
        let rounding = DATA_ROUNDING * self.edge_terms(q, &self.cost_terms());
        let wider = (self.dual_tolerance_setting * sensitivity.min(largest_cost)).max(rounding);
        let holds = self.nonbasics.infeasibility(q) <= wider;
        if holds {
            self.relaxed_dual_tolerance[variable] = wider;
        }
        holds
    }

    /// Whether moving the variable of column `q` would lower the objective, beyond the tolerance.
    pub(super) fn is_improving(&self, q: usize) -> bool {
        let rate = self.nonbasics.infeasibility(q);
        rate > self.dual_tolerance
            && rate > self.relaxed_dual_tolerance[self.vertex.tableau.nonbasic()[q]]
    }
}
