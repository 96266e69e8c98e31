//! The Conic Benchmark Format, versions 1 to 3.
//!
//! A file states the least or the greatest c'v + k, subject to v in one product of cones and Gv + h in
//! another. Each product has scalar cones and semidefinite matrices: see [`space::Space`].

mod layout;
mod lines;
mod read;
mod solution;
mod space;
mod write;

pub(super) use layout::Layout;
pub(super) use read::{parse, starts_with_keyword};
pub(super) use solution::{parse_solution, write_solution};
pub use write::write_cbf;
