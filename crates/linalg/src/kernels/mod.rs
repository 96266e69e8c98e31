//! The innermost loops, on raw pointers, each behind a safe function that takes views.
//!
//! The matrix-matrix kernels work on a *tile*: up to three vectors of rows by `TILE_COLS` columns,
//! held in registers. They read their left operand as vectors and their right operand one
//! broadcast number at a time, so they run on the caller's memory as well as on packed copies.

pub(crate) mod ahead;
pub(crate) mod band;
pub(crate) mod copy;
pub(crate) mod gather;
pub(crate) mod matvec;
pub(crate) mod panels;
pub(crate) mod product;
pub(crate) mod scatter;
pub(crate) mod substitution;
mod tile;

pub(crate) use tile::tile_rows;

/// As `dispatch!`, but the expression is compiled for the base instruction set. The kernels that it
/// calls then stay separate functions, each with all the registers to itself.
macro_rules! with_token {
    ($simd:ident => $body:expr) => {
        match $crate::simd::Token::active() {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Token::Avx512($simd) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Token::Avx2($simd) => $body,
            #[cfg(target_arch = "aarch64")]
            $crate::simd::Token::Neon($simd) => $body,
            $crate::simd::Token::Portable($simd) => $body,
        }
    };
}
pub(crate) use with_token;

/// Starts loading a cache line. Any address will do.
#[inline(always)]
pub(crate) fn prefetch(address: *const f64) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and SSE is part of x86-64.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
