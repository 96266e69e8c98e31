//! Linear algebra on the data of a problem. Nothing here knows of presolve, progress or statuses.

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
mod slack_factor;

pub(crate) use dependent::Dependency;
pub(crate) use equilibrate::Scaling;
pub(crate) use factored::{FactoredPrimal, extreme_point, leading_part, max_rank};
pub(crate) use forms::Coefficients;
pub(crate) use identity::NearestIdentity;
pub(crate) use mixing::Mixing;
pub(crate) use oracle::{Oracle, Spectrum};
use parallel::{PARALLEL_WORK, for_each_block};
pub(crate) use projection::{Projection, triangle};
pub(crate) use slack_factor::SlackFactor;
