//! The share of an iteration that falls to one block, or to a pack of tiny ones: X, Z with its
//! inverse G, and their changes.
//!
//! Z is always A'(y) - C + s u I, for a shift s that all blocks share and a unit u of the block's
//! own. So the dual residual is one number, and Z keeps the sparsity of the data.

mod change;
mod linear;
mod matrix;
mod pack;
mod second_order;
mod slack;
mod step;
mod tiny;

use eigencut_eigen::EigenError;
use eigencut_linalg::Mat;
use pack::PackedCone;
pub(super) use step::ExactStep;

use super::Start;
use super::grouping::{Group, MAX_PACKED_ORDER};
use super::operator::Operator;
use crate::base::{Flow, Halt, Poll};
use crate::data::{Block, Problem, SymmetricBlock};

/// A matrix whose traces with the constraints are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TraceOf {
    X,
    /// G.
    Inverse,
    /// dX.
    Direction,
    /// X G u.
    ShiftResponse,
    /// X dZ G, which the next [`Update::Refinement`] takes up.
    Response,
    /// dX dZ G, which the next [`Update::Corrector`] takes up.
    SecondOrder,
}

/// How dX follows from dZ. Products are made symmetric.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Update {
    /// dX = target G - X - X dZ G.
    Predictor { target: f64 },
    /// The same, less the second-order term.
    Corrector { target: f64 },
    /// dX -= length X dZ G. With `save`, the dX that is replaced is put aside.
    Refinement { length: f64, save: bool },
    /// Goes back to the dX that was put aside.
    Restore,
}

/// Traces of X or of dX.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sums {
    pub(super) with_objective: f64,
    pub(super) with_slack: f64,
    /// With u I.
    pub(super) with_unit: f64,
}

/// Work that is cubic in the order of a block takes a `poll`. A halt leaves only X and the kept X intact.
pub(super) trait Cone: Send + Sync {
    fn operator(&self) -> &Operator;
    /// X and G; single columns for a diagonal block, and squares side by side for a pack.
    /// For second-order cones, the points and the numbers of their scalings.
    fn x_and_inverse(&self) -> (&Mat, &Mat);

    /// Forms and factors Z, and returns whether it is definite.
    fn try_slack(&mut self, y: &[f64], shift: f64, poll: Poll<'_>) -> Result<bool, Halt>;
    fn log_determinant(&self) -> f64;
    /// Computes G from the factor, and any scaling that depends on it.
    fn invert_slack(&mut self, poll: Poll<'_>) -> Flow;
    /// The same as if X were G, which makes the Schur matrix the Hessian of the barrier.
    fn invert_for_barrier(&mut self, poll: Poll<'_>) -> Flow {
        self.invert_slack(poll)
    }
    /// [`Self::x_and_inverse`] after that.
    fn barrier_factors(&self) -> (&Mat, &Mat) {
        (self.x_and_inverse().1, self.x_and_inverse().1)
    }

    /// Sets X to that of the start, and dX to zero.
    fn start_x(&mut self, start: &Start);
    /// Factors X + `step` dX, and returns whether it is definite.
    fn try_x(&mut self, step: f64, poll: Poll<'_>) -> Result<bool, Halt>;
    /// Moves to the X last tried. With `keep`, the one that is left becomes the kept one.
    fn accept_x(&mut self, keep: bool);
    /// Writes the current X, or the kept one, to its places among the problem's `blocks`.
    fn write_x(&self, kept: bool, blocks: &mut [SymmetricBlock]);

    /// Sets dZ = A'(dy) + `shift` u I.
    fn set_change(&mut self, dy: &[f64], shift: f64);
    fn update_direction(&mut self, update: Update, poll: Poll<'_>) -> Flow;
    /// Prepares [`Self::samples`].
    fn sample(&mut self, trace_of: TraceOf, poll: Poll<'_>) -> Flow;
    /// K_pq + K_qp on the operator's slots, for the K last sampled.
    fn samples(&self) -> &[f64];
    /// For dX if `of_direction`, else for X.
    fn sums(&self, of_direction: bool) -> Sums;

    /// The largest steps along dX and dZ that stay in the cone, or the `limits` if those are less.
    /// For a large block they are estimates, with a relative error of about `accuracy`.
    fn steps(
        &mut self,
        limits: [f64; 2],
        accuracy: f64,
        exact: &mut ExactStep,
    ) -> Result<[f64; 2], EigenError>;
}

/// The cone of a group of blocks. `units` has one for each block of the problem.
pub(super) fn new<'a>(
    problem: &'a Problem,
    group: &Group,
    permutation: &[usize],
    units: &[f64],
) -> Box<dyn Cone + 'a> {
    match *group {
        Group::Single { index, shape } => {
            let (data, unit) = (&problem.data[index], units[index]);
            let operator = Operator::new(data, permutation);
            match shape {
                Block::Dense(_) => Box::new(matrix::MatrixCone::new(index, data, operator, unit)),
                Block::Vector(cones) => Box::new(second_order::SecondOrderCones::new(
                    index, data, cones.size, operator, unit,
                )),
                Block::Diagonal(_) => {
                    Box::new(linear::LinearCone::new(index, data, operator, unit))
                }
            }
        }
        Group::Pack { ref indices, order } => match order {
            1 => packed::<1>(problem, indices, permutation, units),
            2 => packed::<2>(problem, indices, permutation, units),
            3 => packed::<3>(problem, indices, permutation, units),
            4 => packed::<4>(problem, indices, permutation, units),
            5 => packed::<5>(problem, indices, permutation, units),
            MAX_PACKED_ORDER => packed::<MAX_PACKED_ORDER>(problem, indices, permutation, units),
            _ => unreachable!("no block of order {order} is packed"),
        },
    }
}

fn packed<'a, const N: usize>(
    problem: &'a Problem,
    indices: &[usize],
    permutation: &[usize],
    units: &[f64],
) -> Box<dyn Cone + 'a> {
    Box::new(PackedCone::<N>::new(problem, indices, permutation, units))
}
