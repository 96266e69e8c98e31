//! The interior-point core: the predictor-corrector iteration, the Schur matrix and the barrier.
//!
//! It serves the interior-point method itself, the subproblems of the bundle and block-cut
//! methods, and the Newton steps of the cutting-plane and analytic-centre methods.

mod barrier;
mod blocks;
mod cone;
mod direction;
mod engine;
mod factoring;
mod footprint;
mod free;
mod grouping;
mod homogeneous;
mod operator;
mod refinement;
mod residuals;
mod schur;
mod start;
mod subproblem;
mod system;

pub(crate) use barrier::{Metric, Newton, NewtonOptions, NewtonStep, Objective};
pub(crate) use engine::Engine;
pub(crate) use footprint::memory;
pub(crate) use homogeneous::Homogeneous;
pub(crate) use residuals::Residuals;
pub(crate) use start::Start;
pub(crate) use subproblem::Subproblem;

use crate::base::{Poll, Stop};
use crate::data::{Block, Problem, SymmetricBlock};

/// A primal-dual iteration on a whole problem.
pub(crate) trait Iteration {
    /// One iteration. After a stop it must not advance again.
    fn advance(&mut self, poll: Poll<'_>) -> Result<(), Stop>;
    fn residuals(&self) -> &Residuals;
    /// The last primal and dual step.
    fn steps(&self) -> [f64; 2];
    /// The current X and y.
    fn x(&self) -> Vec<SymmetricBlock>;
    fn y(&self) -> &[f64];
    /// X, y and the residuals of the iterate with the least error.
    fn best(&self) -> (Vec<SymmetricBlock>, Vec<f64>, &Residuals);
    /// Frees the linear system until the next iteration. The checker may need as much memory.
    fn release_system(&mut self);
}

/// The sum of the cubes of the orders of the matrix blocks, to which the work on them is proportional.
pub(crate) fn block_work(problem: &Problem) -> f64 {
    let cube = |block| match block {
        Block::Dense(order) => (order as f64).powi(3),
        Block::Diagonal(_) | Block::Vector(_) => 0.0,
    };
    problem.blocks().map(cube).sum()
}
