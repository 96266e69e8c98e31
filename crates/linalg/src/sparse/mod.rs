//! Sparse symmetric matrices: storage, products and the Cholesky factorisation.

mod cholesky;
mod matrix;
mod products;

pub use cholesky::SparseCholesky;
pub use matrix::SparseSymmetric;
pub use products::{spmm, spmv};
