//! Linear algebra on the data of a problem. Nothing here knows of presolve, progress or statuses.

mod affine_set;
mod cg;
mod clique_tree;
mod completion;
pub(crate) mod definite;
pub(crate) mod dependent;
mod ellipsoids;
mod equilibrate;
mod factored;
mod forms;
mod gram_schmidt;
mod identity;
mod inversion;
pub(crate) mod lorentz;
mod mixing;
mod oracle;
pub(crate) mod packed;
pub(crate) mod pairs;
mod parallel;
mod projection;
mod ritz;
mod rows;
mod schur_layout;
mod shifted;
mod slack_factor;
mod small_oracle;
mod subspace;
mod units;
mod workspaces;

pub(crate) use affine_set::AffineSet;
pub(crate) use cg::conjugate_gradients;
pub(crate) use clique_tree::CliqueTree;
pub(crate) use completion::complete;
pub(crate) use dependent::Dependency;
use eigencut_linalg::{MatMut, Threads, haltable};
pub(crate) use ellipsoids::Ellipsoids;
pub(crate) use equilibrate::Scaling;
pub(crate) use factored::{FactoredPrimal, Restoration, extreme_point, max_rank, principal_axes};
pub(crate) use forms::Coefficients;
pub(crate) use gram_schmidt::{GramSchmidt, remove_span};
pub(crate) use identity::NearestIdentity;
pub(crate) use mixing::Mixing;
pub(crate) use oracle::{Oracle, Spectrum};
use parallel::PARALLEL_WORK;
pub(crate) use parallel::{for_each_block, map_blocks};
pub(crate) use projection::{Projection, add_projections, triangle};
pub(crate) use rows::ConstraintRows;
pub(crate) use schur_layout::{
    SchurLayout, SchurStorage, SparseSchur, clique_work, dense_schur_work,
};
pub(crate) use shifted::{ShiftedCholesky, dense_rounding_share};
pub(crate) use slack_factor::SlackFactor;
pub(crate) use small_oracle::SmallOracle;
pub(crate) use subspace::Subspace;
pub(crate) use units::Units;
pub(crate) use workspaces::Workspaces;

use crate::base::{Halt, Poll};

/// Overwrites a lower triangle with its factor, and returns whether the matrix is definite.
pub(crate) fn cholesky(matrix: MatMut<'_>, poll: Poll<'_>) -> Result<bool, Halt> {
    haltable::cholesky(matrix, Threads::Pool, poll)
}

/// The operations of that factorisation.
pub(crate) fn cholesky_flops(order: usize) -> f64 {
    (order as f64).powi(3) / 3.0
}
