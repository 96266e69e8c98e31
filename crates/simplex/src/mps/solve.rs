//! From a program, which is sparse, to a solver, which is dense.

use super::Program;
use crate::memory::check_room;
use crate::model::Interval;
use crate::{Basis, BasisStatus, Error, Reason, Settings, Solution, Solver};

/// The bounds, values, tolerances and the like of a variable, while it is solved for.
const NUMBERS_PER_VARIABLE: usize = 32;

impl Program {
    /// A solver that holds this program. It fails if the system has no room for the matrix.
    pub fn solver(&self) -> Result<Solver, Error> {
        let mut solver = self.solver_without_rows()?;
        (0..self.rows.len()).try_for_each(|i| self.add_row(i, &mut solver))?;
        Ok(solver)
    }

    /// Solves the program once. Unlike `solver()?.solve(settings)`, it also sees the time limit and
    /// the cancellation flag while the matrix is filled, which can take seconds.
    pub fn solve(&self, settings: &Settings) -> Result<Solution, Error> {
        settings.validate()?;
        let budget = settings.start();
        let mut solver = self.solver_without_rows()?;
        for i in 0..self.rows.len() {
            if let Err(limit) = budget.check_clock() {
                return Ok(self.starting_point(limit));
            }
            self.add_row(i, &mut solver)?;
        }
        solver.solve_within(settings, budget)
    }

    fn solver_without_rows(&self) -> Result<Solver, Error> {
        // A row is stored from its first entry to its last.
        let ends = self
            .rows
            .iter()
            .filter_map(|row| row.first().zip(row.last()));
        let entries: usize = ends.map(|(first, last)| last.0 - first.0 + 1).sum();
        check_room(entries + NUMBERS_PER_VARIABLE * (self.cost.len() + self.rows.len()))?;
        let mut solver = Solver::new(self.sense);
        solver.set_objective_constant(self.constant)?;
        for (&cost, bounds) in self.cost.iter().zip(&self.column_bounds) {
            solver.add_column(cost, bounds.lower..=bounds.upper, &[])?;
        }
        Ok(solver)
    }

    fn add_row(&self, i: usize, solver: &mut Solver) -> Result<(), Error> {
        let Interval { lower, upper } = self.row_bounds[i];
        solver
            .add_sparse_row(lower..=upper, &self.rows[i])
            .map(drop)
    }

    /// The vertex at which every row is basic, as the outcome of a solve that never began.
    fn starting_point(&self, limit: Reason) -> Solution {
        let place = |bounds: &Interval| match (bounds.lower.is_finite(), bounds.upper.is_finite()) {
            (true, _) => (BasisStatus::AtLower, bounds.lower),
            (false, true) => (BasisStatus::AtUpper, bounds.upper),
            (false, false) => (BasisStatus::Free, 0.0),
        };
        let (statuses, values): (_, Vec<f64>) = self.column_bounds.iter().map(place).unzip();
        let activity = |row: &Vec<(usize, f64)>| row.iter().map(|&(j, a)| a * values[j]).sum();
        Solution {
            status: limit.status(),
            reason: Some(limit),
            objective: eigencut_linalg::dot(&self.cost, &values) + self.constant,
            dual_bound: None,
            dual_objective: None,
            iterations: 0,
            row_activities: self.rows.iter().map(activity).collect(),
            values,
            reduced_costs: self.cost.clone(),
            row_duals: vec![0.0; self.rows.len()],
            basis: Basis::new(statuses, vec![BasisStatus::Basic; self.rows.len()]),
            farkas_ray: None,
            unbounded_direction: None,
        }
    }
}
