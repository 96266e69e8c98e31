//! A solver that keeps what it learns while the problem changes.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use super::integer;
use crate::base::{Settings, SolveError, Status};
use crate::data::{Problem, ProblemBuilder, ProblemError, WarmStart};
use crate::run::{Event, Solution};

/// A problem with its settings and the state of its last solve.
///
/// Each solve starts from what the last one left: its point and, for
/// [`Method::CuttingPlane`](crate::Method::CuttingPlane), its cut vectors, basis and interior
/// points. They outlive any change of b, C or the constraints. An edit that fails changes nothing.
///
/// ```
/// use eigencut_sdp::{Block, Method, Problem, Settings, Solver};
///
/// // The largest eigenvalue of C, as the most of tr(CX) with tr X = 1.
/// let mut builder = Problem::builder();
/// let (block, trace) = (builder.add_block(Block::Dense(2)), builder.add_constraint(1.0));
/// builder.constraint_entry(trace, block, 0, 0, 1.0).constraint_entry(trace, block, 1, 1, 1.0);
/// builder.objective_entry(block, 0, 1, 3.0);
/// let mut solver = Solver::new(builder.build()?, Settings::default().method(Method::CuttingPlane));
/// assert!((solver.solve()?.upper_bound.unwrap() - 3.0).abs() < 1e-5);
///
/// solver.set_objective([(block, 0, 1, 4.0)])?;
/// solver.set_rhs(trace, 2.0)?;
/// assert!((solver.solve()?.upper_bound.unwrap() - 8.0).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Solver {
    problem: Problem,
    settings: Settings,
    warm_start: WarmStart,
    pub(crate) integers: Vec<usize>,
}

impl Solver {
    /// A solver that will start cold.
    pub fn new(problem: Problem, settings: Settings) -> Self {
        Solver {
            warm_start: WarmStart::cold(&problem),
            problem,
            settings,
            integers: Vec::new(),
        }
    }

    /// The current problem.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The settings of the solves to come.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Replaces the settings of the solves to come.
    pub fn set_settings(&mut self, settings: Settings) {
        self.settings = settings;
    }

    /// The entries of y that are marked as integer, ascending.
    pub fn integers(&self) -> &[usize] {
        &self.integers
    }

    /// Replaces the marks of the entries of y that must be whole. A solve relaxes them unless
    /// [`Settings::integer`] is set. It then finds the least b'y, and the point has no X.
    ///
    /// # Errors
    ///
    /// There is no such constraint.
    pub fn set_integers(
        &mut self,
        constraints: impl IntoIterator<Item = usize>,
    ) -> Result<(), ProblemError> {
        let marks: BTreeSet<usize> = constraints.into_iter().collect();
        if let Some(&last) = marks.last().filter(|&&last| last >= self.problem.b.len()) {
            return Err(ProblemError::NoSuchConstraint(last));
        }
        self.integers = marks.into_iter().collect();
        Ok(())
    }

    /// What the next solve will start from. [`WarmStart::write`] saves it.
    pub fn warm_start(&self) -> &WarmStart {
        &self.warm_start
    }

    /// Starts the next solve from a saved state or from a [`Point`](crate::Point).
    ///
    /// # Errors
    ///
    /// A point has other sizes than the problem, or a state has other dense blocks. A state may
    /// come from a problem with other data, other constraints and other diagonal blocks.
    pub fn set_warm_start(&mut self, warm_start: impl Into<WarmStart>) -> Result<(), SolveError> {
        self.warm_start = warm_start.into().fitted(&self.problem)?;
        Ok(())
    }

    /// Replaces b_`constraint`.
    ///
    /// # Errors
    ///
    /// There is no such constraint, or `rhs` is not finite.
    pub fn set_rhs(&mut self, constraint: usize, rhs: f64) -> Result<(), ProblemError> {
        let entry = self.problem.b.get_mut(constraint);
        let entry = entry.ok_or(ProblemError::NoSuchConstraint(constraint))?;
        if !rhs.is_finite() {
            return Err(ProblemError::RhsNotFinite(constraint));
        }
        *entry = rhs;
        Ok(())
    }

    /// Replaces C by the matrix with these entries, each (block, row, column, value).
    ///
    /// # Errors
    ///
    /// As for [`ProblemBuilder::build`].
    pub fn set_objective(
        &mut self,
        entries: impl IntoIterator<Item = (usize, usize, usize, f64)>,
    ) -> Result<(), ProblemError> {
        self.edit(|builder| {
            builder.clear_objective().objective_entries(entries);
        })
    }

    /// Appends the constraint tr(AX) = `rhs` for the A with these entries, each (block, row, column,
    /// value), and returns its index.
    ///
    /// # Errors
    ///
    /// As for [`ProblemBuilder::build`].
    pub fn add_constraint(
        &mut self,
        rhs: f64,
        entries: impl IntoIterator<Item = (usize, usize, usize, f64)>,
    ) -> Result<usize, ProblemError> {
        self.edit(|builder| {
            let constraint = builder.add_constraint(rhs);
            for (block, row, col, value) in entries {
                builder.constraint_entry(constraint, block, row, col, value);
            }
            constraint
        })
    }

    /// Removes a constraint. Those after it move down by one, with their integer marks.
    ///
    /// # Errors
    ///
    /// There is no such constraint.
    pub fn remove_constraint(&mut self, constraint: usize) -> Result<(), ProblemError> {
        self.edit(|builder| {
            builder.remove_constraint(constraint);
        })?;
        self.integers.retain(|&i| i != constraint);
        (self.integers.iter_mut()).for_each(|i| *i -= usize::from(*i > constraint));
        Ok(())
    }

    /// Makes any changes at once, on a builder that holds the problem, and returns what `change`
    /// returns. Each edit copies the problem, so many changes are cheaper in one. Adding a dense
    /// block makes the next solve start cold. Integer marks keep their indices.
    ///
    /// # Errors
    ///
    /// As for [`ProblemBuilder::build`].
    pub fn edit<T>(
        &mut self,
        change: impl FnOnce(&mut ProblemBuilder) -> T,
    ) -> Result<T, ProblemError> {
        let mut builder = self.problem.to_builder();
        let result = change(&mut builder);
        self.problem = builder.build()?;
        let fitted = std::mem::take(&mut self.warm_start).fitted(&self.problem);
        self.warm_start = fitted.unwrap_or_else(|_| WarmStart::cold(&self.problem));
        Ok(result)
    }

    /// Solves the current problem.
    ///
    /// # Errors
    ///
    /// As for [`solve`](crate::solve).
    pub fn solve(&mut self) -> Result<Solution, SolveError> {
        self.solve_with(|_| ())
    }

    /// Solves the current problem, and tells `observer` of each step.
    ///
    /// # Errors
    ///
    /// As for [`solve`](crate::solve).
    pub fn solve_with(
        &mut self,
        mut observer: impl FnMut(&Event<'_>) + Send,
    ) -> Result<Solution, SolveError> {
        self.solve_while(|event| {
            observer(event);
            ControlFlow::Continue(())
        })
    }

    /// [`solve_with`](Self::solve_with) for an observer that can stop the solve. After a
    /// [`ControlFlow::Break`] it returns the best point so far, as [`Status::Interrupted`] unless that
    /// point settles the problem.
    ///
    /// # Errors
    ///
    /// As for [`solve`](crate::solve).
    pub fn solve_while(
        &mut self,
        mut observer: impl FnMut(&Event<'_>) -> ControlFlow<()> + Send,
    ) -> Result<Solution, SolveError> {
        let Solver {
            problem,
            settings,
            warm_start,
            integers,
        } = self;
        let solution = integer::run(problem, integers, settings, warm_start, &mut observer)?;
        // A certificate is a direction, not a place to start from.
        let is_ray = matches!(
            solution.status,
            Status::PrimalInfeasible | Status::DualInfeasible
        );
        if !is_ray && (solution.point.x.is_some() || solution.point.y.is_some()) {
            warm_start.point = solution.point.clone();
        }
        Ok(solution)
    }
}
