//! The solvers, judged by residuals, orthogonality and known spectra.

mod dense;
mod lanczos;
mod memory;
mod support;
mod tracked;
mod tridiagonal;
