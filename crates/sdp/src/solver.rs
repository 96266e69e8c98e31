//! A solver that keeps what it learns while the problem changes.

use crate::{Event, Point, Problem, Settings, Solution, SolveError, WarmStart, driver};

/// A problem with its settings and the state of its last solve.
#[derive(Clone, Debug)]
pub struct Solver {
    problem: Problem,
    settings: Settings,
    warm_start: WarmStart,
}

impl Solver {
    /// A solver that will start cold.
    pub fn new(problem: Problem, settings: Settings) -> Self {
        Solver {
            problem,
            settings,
            warm_start: WarmStart::default(),
        }
    }

    /// The current problem.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Starts the next solve from a saved state or from a [`Point`].
    ///
    /// # Errors
    ///
    /// It belongs to a problem of other sizes.
    pub fn set_warm_start(&mut self, warm_start: impl Into<WarmStart>) -> Result<(), SolveError> {
        let warm_start: WarmStart = warm_start.into();
        if !Point::fits(&warm_start.point, &self.problem) {
            return Err(SolveError::Mismatch(
                "the warm start has other sizes than the problem".to_owned(),
            ));
        }
        self.warm_start = warm_start;
        Ok(())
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
        driver::run(
            &self.problem,
            &self.settings,
            &mut self.warm_start,
            &mut observer,
        )
    }
}
