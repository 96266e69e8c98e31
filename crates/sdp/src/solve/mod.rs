//! The entry points: one solve from end to end, re-solving, and analysis without a solve.

mod admission;
mod analysis;
mod auto;
mod cost;
mod driver;
mod integer;
mod reduce_rank;
mod solver;
mod upper_bound;
mod verdict;

pub use analysis::Analysis;
pub use driver::solve;
pub use solver::Solver;
pub(crate) use verdict::check_under;
pub use verdict::{Verdict, check};
