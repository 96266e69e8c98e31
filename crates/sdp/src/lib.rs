#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

// Each module is a layer. docs/architecture.md gives their order, and a test keeps to it.
mod base;
mod check;
pub mod conic;
mod data;
pub mod io;
mod ipm;
mod methods;
pub mod model;
mod numerics;
mod presolve;
mod relax;
mod run;
mod solve;
mod tree;

pub use base::{Derivatives, HessianRepair, LineSearch, Method, Settings, SolveError, Status};
pub use check::Measures;
pub use data::{
    Block, Entry, HalfSpace, Point, PointError, PrimalMatrix, Problem, ProblemBuilder,
    ProblemError, RankOneTerm, StateError, WarmStart,
};
pub use run::{Event, Phase, Progress, Solution};
pub use solve::{Analysis, Solver, Verdict, check, solve};
