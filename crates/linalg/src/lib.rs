#![doc = include_str!("../README.md")]

mod buffer;
mod copy;
// Shared with the other crates of the workspace, and no part of the interface.
#[doc(hidden)]
pub mod exact;
mod factor;
// Shared in the same way.
#[doc(hidden)]
pub mod haltable;
mod kernels;
mod level1;
mod level2;
mod level3;
mod mat;
// Shared with the other crates of the workspace, and no part of the interface.
#[doc(hidden)]
pub mod memory;
mod options;
mod parallel;
// Shared with the other crates of the workspace, and no part of the interface.
#[doc(hidden)]
pub mod random;
mod shape;
pub mod simd;
mod sparse;
mod view;

pub use copy::{mirror_lower, symmetrize};
pub use factor::{
    apply_q, apply_q_transposed, cholesky_in_place, cholesky_inverse_in_place,
    cholesky_solve_in_place, lu_in_place, lu_solve_in_place, lu_solve_transposed_in_place,
    make_reflector, pivoted_cholesky_in_place, qr_in_place, triangular_inverse_in_place,
};
// Shared with the other crates of the workspace, and no part of the interface.
#[doc(hidden)]
pub use kernels::ahead::prefetch;
pub use level1::{axpy, dot, max_abs, norm2, scale};
pub use level2::{gemv, ger, symv, trmv, trsv};
pub use level3::{gemm, gemm_lower, syr2k, syrk, trmm, trsm};
pub use mat::Mat;
pub use options::{Diagonal, PivotError, Side, Threads, Triangle};
// Shared with the other crates of the workspace, and no part of the interface.
#[doc(hidden)]
pub use sparse::supernodal;
pub use sparse::{SparseCholesky, SparseLdl, SparseSymmetric, spmm, spmv};
pub use view::{MatMut, MatRef};
