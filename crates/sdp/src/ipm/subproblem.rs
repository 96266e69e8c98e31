//! The engine as a subroutine: a small problem, solved to a tolerance without any reports.

use super::{Engine, Gauges, Start};
use crate::base::{Halt, Poll};
use crate::data::{Piece, Problem};

/// A problem and its tolerance. There is no presolve, so the data should be scaled to about 1.
pub(crate) struct Subproblem<'a> {
    pub(crate) problem: &'a Problem,

    /// For the DIMACS errors.
    pub(crate) tolerance: f64,
}

/// The best iterate. It is within the tolerance only if `gauges.error` says so.
pub(crate) struct SubproblemSolution {
    /// Definite: dense for a matrix block, and diagonal for a diagonal one.
    pub(crate) x: Vec<Piece>,
    pub(crate) y: Vec<f64>,
    pub(crate) gauges: Gauges,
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
        while engine.gauges().error.max(engine.gauges().hidden_gap) > self.tolerance
            && engine.advance(poll)?
        {
            iterations += 1;
        }
        let (best, gauges) = engine.best();
        Ok(best.x.zip(best.y).map(|(x, y)| SubproblemSolution {
            x,
            y,
            gauges: gauges.clone(),
            iterations,
        }))
    }
}
