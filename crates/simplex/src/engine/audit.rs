//! The check that makes a verdict independent of units.
//!
//! The methods work to absolute tolerances. Before a verdict, whatever those let pass is measured
//! again, against the terms that it is made of:
//!
//! - A basic variable x_r = sum T_rq x_q may miss its bound by the tolerance times sum |T_rq| m_q,
//!   where m_q is the magnitude of the terms of x_q. A relative change of the data by the tolerance
//!   could move it that far.
//! - A reduced cost of the wrong sign must be that small against its own terms too, and the gain
//!   along its edge must be small against the terms of the objective. An edge can be very long, most
//!   of all that of a free column.
//!
//! Where one fails, the absolute tolerance drops below it and the solve goes on.

use eigencut_linalg::max_abs;

use super::polish::POLISHED_NOISE;
use super::refine::ROUNDING;
use super::weak_pivots::MAX_RELAXATION;
use super::{Engine, Stoppable};
use crate::proof::Side;
use crate::{BasisStatus, Reason};

/// A tolerance drops to this part of what it must catch, so that one drop catches its like too.
const TIGHTENING: f64 = 1e-2;

/// Up to this part of its terms, a reduced cost may be due to the rounding of the data alone.
pub(super) const DATA_ROUNDING: f64 = 4.0 * ROUNDING;

/// Terms up to this multiple of the bounds that they add up to keep ten digits after cancelling.
const MAX_CANCELLATION: f64 = 1e6;

impl Engine<'_> {
    /// Whether every violation is small against its own terms. If not, the tolerance is tightened.
    pub(super) fn audit_values(&mut self) -> Stoppable<bool> {
        if self.suspect_values().is_empty() && self.active_rows_hold() {
            return Ok(true);
        }
        self.polish_vertex();
        let suspects = self.suspect_values();
        self.load_if_lazy(&suspects)?;
        let magnitudes = self.nonbasic_magnitudes();
        let mut passes = true;
        for variable in suspects {
            let basic = self.vertex.tableau.basic();
            let Some(r) = basic.iter().position(|&other| other == variable) else {
                continue;
            };
            self.vertex.tableau.row(r, &mut self.row);
            let violation = self.violation(variable);
            if violation > self.primal_tolerance_setting * self.sensitivity(&magnitudes) {
                self.relaxed_tolerance[variable] = 0.0;
                self.primal_scale =
                    (self.primal_scale).min(TIGHTENING * violation / self.primal_tolerance_setting);
                (passes, self.polishes) = (false, true);
            }
        }
        Ok(passes)
    }

    /// Whether each active row meets its bound relative to its own terms. Plain refinement stops
    /// short of that where they are tiny.
    fn active_rows_hold(&self) -> bool {
        let value = &self.vertex.value;
        self.vertex.tableau.nonbasic().iter().all(|&variable| {
            self.model.row_of(variable).is_none_or(|row| {
                let (activity, magnitude) = row.dot_and_magnitude(value);
                (activity - value[variable]).abs() <= self.primal_tolerance_setting * magnitude
            })
        })
    }

    /// The same for the reduced cost of each basic column, which should be zero.
    fn basic_columns_hold(&self) -> bool {
        self.cost_terms().iter().enumerate().all(|(j, terms)| {
            self.vertex.status[j] != BasisStatus::Basic
                || self.vertex.duals[j].abs() <= self.dual_tolerance_setting * terms
        })
    }

    /// The variables whose violation is not negligible on its face.
    fn suspect_values(&self) -> Vec<usize> {
        let noise = POLISHED_NOISE * max_abs(&self.vertex.value);
        let is_suspect = |&variable: &usize| {
            let violation = self.violation(variable);
            violation > noise
                && violation > self.primal_tolerance_setting * self.magnitude(variable)
        };
        (0..self.model.variables()).filter(is_suspect).collect()
    }

    /// The sum of the magnitudes of the terms of a variable's value.
    fn magnitude(&self, variable: usize) -> f64 {
        match self.model.row_of(variable) {
            Some(row) => row.dot_and_magnitude(&self.vertex.value).1,
            None => self.vertex.value[variable].abs(),
        }
    }

    pub(super) fn nonbasic_magnitudes(&self) -> Vec<f64> {
        let nonbasic = self.vertex.tableau.nonbasic().iter();
        nonbasic.map(|&variable| self.magnitude(variable)).collect()
    }

    /// The rate at which relative changes of the data can move the variable of `self.row`.
    pub(super) fn sensitivity(&self, nonbasic_magnitudes: &[f64]) -> f64 {
        crate::kernels::dot_and_magnitude(&self.row, nonbasic_magnitudes).1
    }

    /// Whether every reduced cost of the wrong sign is harmless. If not, the tolerance is tightened.
    pub(super) fn audit_duals(&mut self) -> Stoppable<bool> {
        let has_right_signs = (0..self.row.len()).all(|q| self.nonbasics.infeasibility(q) <= 0.0);
        if has_right_signs && self.basic_columns_hold() {
            return Ok(true);
        }
        self.polish_vertex();
        let terms = self.cost_terms();
        let noise = POLISHED_NOISE * max_abs(&terms);
        let tolerance = self.dual_tolerance_setting;
        let objective_terms = (self.model).objective_terms(&self.vertex.value, &self.vertex.duals);
        let mut passes = true;
        for q in 0..self.row.len() {
            let (variable, rate) = (
                self.vertex.tableau.nonbasic()[q],
                self.nonbasics.infeasibility(q),
            );
            if rate <= noise || rate <= self.relaxed_dual_tolerance[variable] {
                continue;
            }
            self.budget.check_clock()?;
            self.vertex.tableau.column(q, &mut self.column);
            let edge_terms = self.edge_terms(q, &terms);
            if rate <= DATA_ROUNDING * edge_terms {
                self.relaxed_dual_tolerance[variable] = DATA_ROUNDING * edge_terms;
            } else if rate > tolerance * edge_terms
                || rate * self.edge_length(q) > tolerance * objective_terms
            {
                self.max_dual_tolerance = self.max_dual_tolerance.min(TIGHTENING * rate);
                (passes, self.polishes) = (false, true);
            }
        }
        if passes {
            self.feasible_duals = Some(self.vertex.duals.clone());
        }
        Ok(passes)
    }

    /// By column: |c| + |A|'|y|, the magnitude of the terms of the reduced cost.
    pub(super) fn cost_terms(&self) -> Vec<f64> {
        let y = &self.vertex.duals[self.model.columns()..];
        let mut terms = Side::Dual.magnitudes(self.model, y);
        (terms.iter_mut().zip(&self.model.cost)).for_each(|(term, cost)| *term += cost.abs());
        terms
    }

    /// The rate at which relative changes of the data can move the reduced cost of column `q`,
    /// which `self.column` holds.
    pub(super) fn edge_terms(&self, q: usize, cost_terms: &[f64]) -> f64 {
        let moves = self.edge(q);
        moves
            .filter_map(|(variable, step)| cost_terms.get(variable).map(|term| term * step.abs()))
            .sum()
    }

    /// The variables that the tableau holds and their steps, for a unit step of that of column
    /// `q`, which `self.column` holds.
    pub(super) fn edge(&self, q: usize) -> impl Iterator<Item = (usize, f64)> {
        let tableau = &self.vertex.tableau;
        let basic = tableau.basic().iter().copied();
        (basic.zip(self.column.iter().copied())).chain([(tableau.nonbasic()[q], 1.0)])
    }

    /// How far the variable of column `q`, which `self.column` holds, may move downhill. Variables
    /// that are at their bounds already do not count, since another basis may get round them.
    /// A free column has no limit: it has yet to take its place in the basis, at any size.
    fn edge_length(&self, q: usize) -> f64 {
        if self.vertex.status[self.vertex.tableau.nonbasic()[q]] == BasisStatus::Free {
            return f64::INFINITY;
        }
        let downhill = -self.nonbasics.reduced_cost[q].signum();
        let mut steps = vec![0.0; self.model.variables()];
        self.edge(q)
            .for_each(|(variable, step)| steps[variable] = downhill * step);
        for &variable in &self.lazy {
            steps[variable] = self.model.rows[variable - self.model.columns()].dot(&steps);
        }
        let length = |(variable, &step): (usize, &f64)| {
            let room = (self.bounds[variable].minimiser(-step) - self.vertex.value[variable]).abs();
            (room > self.tolerance[variable]).then(|| room / step.abs())
        };
        let lengths = steps.iter().enumerate().filter_map(length);
        lengths.fold(f64::INFINITY, f64::min)
    }

    /// Refuses a vertex that passes only because it is huge.
    ///
    /// Where the terms of the rows dwarf the bounds that they add up to, a violation or a slope
    /// can be within rounding of its terms and still decide the objective. So each is weighed by
    /// what it could change there.
    pub(super) fn audit_cancellation(&mut self) -> Stoppable<()> {
        let (columns, value, duals) =
            (self.model.columns(), &self.vertex.value, &self.vertex.duals);
        // Terms that add up to a bound of zero cancel at any size, and so say nothing of it.
        let nonbasic = self
            .vertex
            .tableau
            .nonbasic()
            .iter()
            .filter(|&&v| value[v] != 0.0);
        let terms: f64 = nonbasic.map(|&v| duals[v].abs() * self.magnitude(v)).sum();
        if terms <= MAX_CANCELLATION * self.model.objective_terms(value, duals) {
            return Ok(());
        }
        self.polish_vertex();
        let (value, duals) = (&self.vertex.value, &self.vertex.duals);
        let harmless = MAX_RELAXATION * self.model.objective_terms(value, duals);
        let price: f64 = duals[columns..].iter().map(|y| y.abs()).sum();
        for variable in 0..self.model.variables() {
            let violation = self.violation(variable) + ROUNDING * self.magnitude(variable);
            if self.vertex.status[variable] == BasisStatus::Basic
                && violation * price > self.primal_tolerance_setting * harmless
            {
                return Err(Reason::Cancellation.into());
            }
        }
        let noise = POLISHED_NOISE * max_abs(&self.cost_terms());
        for q in 0..columns {
            if self.nonbasics.infeasibility(q) <= noise {
                continue;
            }
            self.budget.check_clock()?;
            self.vertex.tableau.column(q, &mut self.column);
            let gain = self.nonbasics.infeasibility(q) * self.edge_length(q);
            if gain > self.dual_tolerance_setting * harmless {
                return Err(Reason::Cancellation.into());
            }
        }
        Ok(())
    }
}
