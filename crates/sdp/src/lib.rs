#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod analysis;
mod auto;
mod centers;
mod check;
mod cuts;
mod driver;
mod enclosure;
mod interior;
pub mod io;
mod memory;
mod methods;
pub mod model;
mod monitor;
mod point;
mod presolve;
mod problem;
mod progress;
mod rank;
mod settings;
mod solution;
mod solver;
mod subspaces;
mod warm_start;

pub use analysis::Analysis;
pub use centers::{Derivatives, HessianRepair, LineSearch};
pub use check::{Measures, Verdict, check};
pub use driver::solve;
pub use point::{Point, PrimalMatrix, RankOneTerm};
pub use problem::{Block, Entry, Problem, ProblemBuilder, ProblemError};
pub use progress::{Event, HalfSpace, Progress};
pub use settings::{Method, Settings};
pub use solution::{Phase, Solution, SolveError, Status};
pub use solver::Solver;
pub use warm_start::{StateError, WarmStart};
