//! SeDuMi's problems and solutions, in MATLAB's .mat files.
//!
//! ```text
//! primal  min c'x  subject to  Ax = b,  x in K
//! dual    max b'y  subject to  c - A'y in the dual cone of K
//! ```
//!
//! The model is the dual, so that the matrices in x cost nothing while the data are sparse.

mod array;
mod container;
mod layout;
mod read;
mod solution;

pub(super) use container::read_bytes;
pub(super) use layout::Layout;
pub(super) use read::parse;
pub(super) use solution::{admit_solution, parse_solution, write_solution};
