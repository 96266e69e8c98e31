//! The interior-point core: the predictor-corrector iteration, the Schur matrix and the barrier.
//!
//! It serves the interior-point method itself, the subproblems of the bundle and block-cut
//! methods, and the Newton steps of the cutting-plane and analytic-centre methods.

pub(crate) mod barrier;
mod blocks;
mod cone;
mod deflation;
mod direction;
mod engine;
mod operator;
mod refinement;
mod residuals;
mod schur;
mod start;
mod subproblem;
mod system;

pub(crate) use barrier::Barrier;
pub(crate) use engine::Engine;
pub(crate) use residuals::Gauges;
pub(crate) use start::Start;
pub(crate) use subproblem::Subproblem;

use crate::data::Problem;

/// The bytes that an [`Engine`] allocates: the Schur matrix, nine matrices for each block, and
/// three more while a candidate is checked.
pub(crate) fn memory(problem: &Problem) -> f64 {
    let square = |order: usize| (order as f64).powi(2);
    let entries = problem.blocks().map(|block| {
        if block.is_diagonal() {
            block.order() as f64
        } else {
            square(block.order())
        }
    });
    8.0 * (square(problem.b.len()) + 12.0 * entries.sum::<f64>())
}
