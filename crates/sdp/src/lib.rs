//! Semidefinite programming with checked answers and proven bounds.

#![forbid(unsafe_code)]
#![allow(dead_code, unused_imports)]

mod analysis;
mod auto;
mod check;
mod cuts;
mod driver;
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
mod settings;
mod solution;
mod solver;
mod warm_start;

pub use analysis::Analysis;
pub use check::{Measures, Verdict, check};
pub use driver::solve;
pub use point::{Point, PrimalMatrix, RankOneTerm};
pub use problem::{Block, Entry, Problem, ProblemBuilder, ProblemError};
pub use progress::{Event, HalfSpace, Progress};
pub use settings::{Method, Settings};
pub use solution::{Phase, Solution, SolveError, Status};
pub use solver::Solver;
pub use warm_start::{StateError, WarmStart};
