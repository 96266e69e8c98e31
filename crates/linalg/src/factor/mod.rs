//! Dense factorisations.

mod cholesky;
mod inverse;
mod lu;
mod pivoted_cholesky;
mod qr;

pub use cholesky::{cholesky_in_place, cholesky_solve_in_place};
pub use inverse::{cholesky_inverse_in_place, triangular_inverse_in_place};
pub use lu::{lu_in_place, lu_solve_in_place, lu_solve_transposed_in_place};
pub use pivoted_cholesky::{pivoted_cholesky_in_place, pivoted_cholesky_while};
pub use qr::{apply_q, apply_q_transposed, make_reflector, qr_in_place};
