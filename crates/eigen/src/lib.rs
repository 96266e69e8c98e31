#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod columns;
mod dense;
mod error;
mod lanczos;
mod pairs;
mod parallel;
mod scaling;
mod select;
mod tracked;
mod tridiagonal;

pub use dense::SymmetricEigen;
/// The crate of the matrices that this one takes and returns.
pub use eigencut_linalg as linalg;
pub use error::{EigenError, Operand};
pub use lanczos::{
    DenseOperator, FnOperator, Lanczos, LanczosOptions, Operator, RitzPairs, SparseOperator, Stop,
};
pub use pairs::Pairs;
pub use select::Select;
pub use tracked::TrackedEigen;
// For tests and benchmarks, and no part of the interface.
#[doc(hidden)]
pub use tridiagonal::Method as TridiagonalMethod;
pub use tridiagonal::TridiagonalEigen;
