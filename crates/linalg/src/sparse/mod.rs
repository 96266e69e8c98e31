//! Sparse symmetric matrices: storage and products.

mod matrix;
mod products;

pub use matrix::SparseSymmetric;
pub use products::{spmm, spmv};
