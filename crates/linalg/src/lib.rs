//! Dense linear algebra with SIMD kernels chosen at run time.

mod buffer;
mod level1;
mod mat;
mod options;
mod plain;
mod shape;
pub mod simd;
mod sparse;
mod view;

pub use level1::{axpy, dot, max_abs, norm2, scale};
pub use mat::Mat;
pub use options::{Diagonal, PivotError, Side, Threads, Triangle};
pub use plain::*;
pub use sparse::SparseSymmetric;
pub use view::{MatMut, MatRef};
