//! A dense simplex solver that keeps its basis through edits.
//!
//! ```text
//! minimise or maximise  c'x   subject to   row bounds on Ax,  column bounds on x
//! ```
//!
//! It is made for cut and column-generation loops on dense rows: build a [`Solver`], solve, add or
//! delete rows and columns, change bounds or costs, and solve again from the same basis.
//!
//! ```
//! use eigencut_simplex::{Sense, Settings, Solver, Status};
//!
//! let mut lp = Solver::new(Sense::Maximize);
//! lp.add_column(3.0, 0.0..=4.0, &[])?;
//! lp.add_column(2.0, 0.0.., &[])?;
//! lp.add_row(..=6.0, &[1.0, 1.0])?;
//! let settings = Settings::default();
//! assert_eq!(lp.solve(&settings)?.values(), [4.0, 2.0]);
//!
//! let cut = lp.add_row(..=8.0, &[2.0, 1.0])?;
//! let solution = lp.solve(&settings)?;
//! assert_eq!(solution.status(), Status::Optimal);
//! assert!((solution.objective() - 14.0).abs() < 1e-12);
//! assert!((solution.row_duals()[cut] - 1.0).abs() < 1e-12);
//! # Ok::<(), eigencut_simplex::Error>(())
//! ```

#![forbid(unsafe_code)]

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

mod engine;
mod error;
mod exact;
mod kernels;
mod memory;
mod model;
pub mod mps;
mod proof;
mod reason;
mod report;
mod row;
mod scaling;
mod settings;
mod solution;
mod solver;
mod tableau;
mod verify;

pub use error::Error;
pub use model::INFINITE_BOUND;
pub use reason::Reason;
pub use settings::{Proof, Settings};
pub use solution::{Basis, BasisStatus, Solution, Status};
pub use solver::{Sense, Solver};
