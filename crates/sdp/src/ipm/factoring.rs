//! Builds and factors the Schur matrix of an iteration, with more care as it gets worse.

use super::block_work;
use super::engine::{Engine, Work};
use super::system::System;
use crate::base::{Poll, Stall, Stop};
use crate::data::Problem;
use crate::numerics::cholesky_flops;

/// How a dense Schur matrix is factored. The engine moves down this list as the matrix gets worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Factoring {
    Plain,
    Deflated,
    /// With a regularised diagonal, where deflation would cost too much.
    Regularized,
}

/// The number of directions whose deflation costs about ten iterations, or else next to nothing.
fn affordable_directions(problem: &Problem) -> usize {
    const NEGLIGIBLE_WORK: f64 = 2e9;
    const ITERATIONS: f64 = 10.0;
    /// A product with the Schur operator takes two matrix products on each block, and scattered passes
    /// over the data that cost about this much for each nonzero.
    const WORK_PER_NONZERO: f64 = 50.0;
    /// These are deflated whatever they cost.
    const MIN_DIRECTIONS: usize = 20;
    /// Each direction also takes two triangular solves and a pass over the others, at the speed of the
    /// memory.
    const WORK_PER_SCHUR_ENTRY: f64 = 20.0;
    let product = 4.0 * block_work(problem)
        + WORK_PER_NONZERO * problem.nonzero_count() as f64
        + WORK_PER_SCHUR_ENTRY * (problem.b.len() as f64).powi(2);
    ((NEGLIGIBLE_WORK + ITERATIONS * cholesky_flops(problem.b.len())) / product) as usize
        + MIN_DIRECTIONS
}

impl Engine<'_> {
    pub(super) fn factor_system(&mut self, poll: Poll<'_>) -> Result<(), Stop> {
        self.blocks.for_each(|cone| cone.invert_slack(poll))?;
        self.lap(Work::Blocks);
        loop {
            let factors = self.blocks.factors(false);
            match &mut self.system {
                System::Dense(system) => system.build(&factors, self.quadratic, poll)?,
                System::Sparse(system) => system.build(&factors, &self.blocks.free, poll)?,
            }
            self.lap(Work::Schur);
            let is_factored = match (&mut self.system, self.factoring) {
                (System::Dense(system), Factoring::Deflated) => {
                    system.deflate(affordable_directions(self.problem), poll, |vector| {
                        self.blocks.respond(vector, self.quadratic, poll)
                    })?
                }
                (System::Dense(system), Factoring::Plain | Factoring::Regularized) => {
                    system.factor(poll)?
                }
                (System::Sparse(system), _) => system.factor(&self.blocks.free, poll)?,
            };
            self.lap(Work::Cholesky);
            if is_factored {
                return Ok(());
            }
            let System::Dense(system) = &mut self.system else {
                break;
            };
            self.factoring = match self.factoring {
                Factoring::Plain => Factoring::Deflated,
                Factoring::Deflated | Factoring::Regularized if system.regularize() => {
                    Factoring::Regularized
                }
                Factoring::Deflated | Factoring::Regularized => break,
            };
        }
        Err(Stall::Rounding("a factor of the Schur matrix").into())
    }
}
