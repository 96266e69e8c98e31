//! Matrix-vector routines. Their speed is that of streaming the matrix once.

mod products;
mod triangular;

pub use products::{gemv, ger, symv};
pub(crate) use triangular::apply_to_vector;
pub use triangular::{trmv, trsv};
