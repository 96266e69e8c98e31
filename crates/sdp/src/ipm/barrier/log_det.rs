//! The function -log det Z of y, and its derivatives from the inverse G of Z.

use eigencut_linalg::Mat;

use crate::base::{Halt, Poll};
use crate::data::Problem;
use crate::ipm::blocks::Blocks;
use crate::ipm::cone::TraceOf;
use crate::ipm::system::DenseSystem;
use crate::numerics::SchurLayout;

pub(super) struct LogDet<'a> {
    blocks: Blocks<'a>,
    system: DenseSystem,
    /// The last point, whose Z the blocks hold, with its value.
    last: Option<(Vec<f64>, Option<f64>)>,
}

impl<'a> LogDet<'a> {
    /// Allocates the m by m Hessian.
    pub(super) fn new(problem: &'a Problem) -> Self {
        let layout = SchurLayout::dense(problem);
        let (blocks, schur) = Blocks::new(problem, &layout, &vec![1.0; problem.data.len()]);
        LogDet {
            blocks,
            system: DenseSystem::new(schur, layout.permutation),
            last: None,
        }
    }

    /// Moves to a point and returns -log det Z, or `None` if Z is not definite.
    pub(super) fn move_to(&mut self, y: &[f64], poll: Poll<'_>) -> Result<Option<f64>, Halt> {
        if let Some((last, value)) = &self.last
            && last == y
        {
            return Ok(*value);
        }
        self.last = None;
        let is_inside = self.blocks.all(|cone| cone.try_slack(y, 0.0, poll))?;
        let logarithms = self.blocks.cones.iter().map(|cone| cone.log_determinant());
        let value = is_inside.then(|| -logarithms.sum::<f64>());
        self.last = Some((y.to_vec(), value));
        Ok(value)
    }

    /// The gradient -tr(A_i G) and both triangles of the Hessian tr(A_i G A_j G), at the last
    /// point, which must be inside.
    pub(super) fn derivatives(&mut self, poll: Poll<'_>) -> Result<(Vec<f64>, Mat), Halt> {
        self.blocks.for_each(|cone| cone.invert_for_barrier(poll))?;
        let traces = self.blocks.traces(TraceOf::Inverse, poll)?;
        let hessian = self.system.explicit(&self.blocks.factors(true), poll)?;
        Ok((traces.into_iter().map(|trace| -trace).collect(), hessian))
    }
}
