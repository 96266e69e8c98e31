//! The engine as a subroutine: a small problem, solved to a tolerance without any reports.

use super::{Engine, Residuals, Start};
use crate::base::{Halt, Poll};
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
    /// `None` if the start is not interior, which for a cold one means data that are not finite.
    pub(crate) fn solve(
        &self,
        start: Start,
        poll: Poll<'_>,
    ) -> Result<Option<SubproblemSolution>, Halt> {
        let scales = vec![1.0; self.problem.b.len()];
        let engine = Engine::new(
            self.problem,
            None,
            start,
            (self.problem, &scales),
            self.tolerance,
        );
        let Some(mut engine) = engine else {
            return Ok(None);
        };
        let mut iterations = 0;
        while engine.residuals().error.max(engine.residuals().hidden_gap) > self.tolerance
            && engine.advance(poll)?
        {
            iterations += 1;
        }
        let (best, residuals) = engine.best();
        Ok(best.x.zip(best.y).map(|(x, y)| SubproblemSolution {
            x,
            y,
            residuals: residuals.clone(),
            iterations,
        }))
    }
}
