//! Matrix-matrix routines.

mod blocking;
mod products;
mod triangular;

pub(crate) use products::update;
pub use products::{gemm, gemm_lower, syr2k, syrk};
pub use triangular::{trmm, trsm};
