//! The engine as a subroutine: a small problem, solved to a tolerance without any reports.

use super::{Engine, Iteration, Residuals, Start};
use crate::base::{Poll, Stop};
use crate::check::ResidualScales;
use crate::data::{Problem, SymmetricBlock};

/// A problem and its tolerance. There is no presolve, so the data should be scaled to about 1.
pub(crate) struct Subproblem<'a> {
    pub(crate) problem: &'a Problem,
    /// For the DIMACS errors.
    pub(crate) tolerance: f64,
}

/// The best iterate. It is within the tolerance only if `residuals.error` says so.
pub(crate) struct SubproblemSolution {
    /// Definite: dense for a matrix block, and diagonal for a diagonal one.
    pub(crate) x: Vec<SymmetricBlock>,
    pub(crate) y: Vec<f64>,
    pub(crate) residuals: Residuals,
    pub(crate) iterations: usize,
}

impl Subproblem<'_> {
    pub(crate) fn solve(&self, start: Start, poll: Poll<'_>) -> Result<SubproblemSolution, Stop> {
        let scales = ResidualScales::of(self.problem);
        let mut engine = Engine::new(self.problem, None, start, scales, self.tolerance, poll)?;
        let iterations =
            engine.advance_until(|now| now.error.max(now.hidden_gap) <= self.tolerance, poll)?;
        let (x, y, residuals) = engine.best();
        Ok(SubproblemSolution {
            x,
            y,
            residuals: residuals.clone(),
            iterations,
        })
    }
}
