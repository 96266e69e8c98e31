//! The barrier -log det Z of the dual, with Z = A'(y) - C + s I, and its derivatives in y.
//!
//! To treat s as a variable too, give the problem one more constraint whose matrix is I.

pub(crate) mod hessian;
pub(crate) mod line_search;
pub(crate) mod solves;

use eigencut_linalg::Mat;

use super::blocks::Blocks;
use super::cone::TraceOf;
use super::system::System;
use crate::base::{Halt, Poll};
use crate::data::Problem;

pub(crate) struct Barrier<'a> {
    blocks: Blocks<'a>,
    system: System,
    is_inverted: bool,
}

impl<'a> Barrier<'a> {
    /// Allocates the m by m Hessian.
    pub(crate) fn new(problem: &'a Problem) -> Self {
        let (blocks, system) = Blocks::new(problem, &vec![1.0; problem.data.len()]);
        Barrier {
            blocks,
            system,
            is_inverted: false,
        }
    }

    /// Moves to a point and returns -log det Z, or `None` if Z is not definite. The derivatives
    /// are those at the last point, which must have been inside.
    pub(crate) fn move_to(&mut self, y: &[f64], shift: f64) -> Option<f64> {
        self.is_inverted = false;
        let is_inside = self.blocks.all(|cone| cone.try_slack(y, shift));
        is_inside.then(|| {
            -self
                .blocks
                .cones
                .iter()
                .map(|cone| cone.log_determinant())
                .sum::<f64>()
        })
    }

    fn invert(&mut self) {
        if !std::mem::replace(&mut self.is_inverted, true) {
            self.blocks.for_each(|cone| cone.invert_slack());
        }
    }

    /// -tr(A_i G) for each i.
    pub(crate) fn gradient(&mut self) -> Vec<f64> {
        self.invert();
        self.blocks
            .traces(TraceOf::Inverse)
            .into_iter()
            .map(|trace| -trace)
            .collect()
    }

    /// Factors the Hessian plus a diagonal matrix, with its own diagonal raised by the least
    /// share that rounding requires. Returns whether there is such a share.
    pub(crate) fn factor_hessian(
        &mut self,
        diagonal: &[f64],
        poll: Poll<'_>,
    ) -> Result<bool, Halt> {
        self.invert();
        self.system.reset_regularization();
        loop {
            self.system.build(&self.blocks.factors(true), None, poll)?;
            self.system.add_diagonal(diagonal);
            let is_factored = self.system.factor(poll)?;
            if is_factored || !self.system.regularize() {
                return Ok(is_factored);
            }
        }
    }

    /// Solves with the matrix last factored.
    pub(crate) fn solve(&self, rhs: &[f64]) -> Vec<f64> {
        self.system.solve(rhs)
    }

    /// tr(A_i G A_j G), with both triangles.
    pub(crate) fn hessian(&mut self, poll: Poll<'_>) -> Result<Mat, Halt> {
        self.invert();
        self.system.explicit(&self.blocks.factors(true), poll)
    }
}
