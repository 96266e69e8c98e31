//! Sparse symmetric matrices: storage and products.

mod matrix;

pub use matrix::SparseSymmetric;
