//! Linear algebra on the data of a problem. Nothing here knows of presolve, progress or statuses.

mod cg;
mod cholesky;
pub(crate) mod definite;
pub(crate) mod dependent;
mod equilibrate;
mod factored;
mod forms;
mod identity;
mod mixing;
mod oracle;
mod parallel;
mod projection;
mod rows;
mod shifted;
mod slack_factor;
mod subspace;
mod units;

pub(crate) use cholesky::cholesky;
pub(crate) use dependent::Dependency;
pub(crate) use equilibrate::Scaling;
pub(crate) use factored::{FactoredPrimal, Restoration, extreme_point, max_rank, principal_axes};
pub(crate) use forms::Coefficients;
pub(crate) use identity::NearestIdentity;
pub(crate) use mixing::Mixing;
pub(crate) use oracle::{Oracle, Spectrum};
use parallel::{PARALLEL_WORK, for_each_block};
pub(crate) use projection::{Projection, add_projections, triangle};
pub(crate) use rows::ConstraintRows;
pub(crate) use shifted::{ShiftedCholesky, dense_rounding_share};
pub(crate) use slack_factor::SlackFactor;
pub(crate) use subspace::Subspace;
pub(crate) use units::Units;
