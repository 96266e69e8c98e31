//! Borrowed matrices: entry (i, j) lies `i * row_stride + j * col_stride` numbers after the first.
//!
//! Every entry of a view lies in the memory that it borrows, and the entries of a [`MatMut`] are
//! distinct. The kernels rely on both.

mod exclusive;
mod raw;
mod shared;

pub use exclusive::MatMut;
pub(crate) use raw::Raw;
pub use shared::MatRef;
