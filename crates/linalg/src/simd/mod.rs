//! Vector loops that are written once, in safe code, and run on the best instructions of the CPU.
//!
//! Write the loop as a function generic over [`Simd`] and call it through [`dispatch!`]. Mark it,
//! and every function or closure under it that handles vectors, `#[inline(always)]`: only code
//! that is inlined into the dispatch is compiled for the wide instructions, and the rest is
//! correct but many times slower. For the same reason prefer `for` loops to iterator adaptors that
//! take closures, and dispatch inside a rayon job rather than around it.
//!
//! ```
//! use eigencut_linalg::simd::{Simd, dispatch};
//!
//! #[inline(always)]
//! fn distance_squared<S: Simd>(simd: S, x: &[f64], y: &[f64]) -> f64 {
//!     let (xs, ys) = (x.chunks_exact(S::LANES), y.chunks_exact(S::LANES));
//!     let gap = simd.load_partial(xs.remainder()) - simd.load_partial(ys.remainder());
//!     let mut sum = gap * gap;
//!     for (x, y) in xs.zip(ys) {
//!         let gap = simd.load(x) - simd.load(y);
//!         sum = simd.mul_add(gap, gap, sum);
//!     }
//!     simd.reduce_sum(sum)
//! }
//!
//! let (x, y) = ([3.0; 11], [1.0; 11]);
//! assert_eq!(dispatch!(simd => distance_squared(simd, &x, &y)), 44.0);
//! ```

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[macro_use]
mod intrinsics;
#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod kernel;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;

use std::ops::{Add, Div, Mul, Neg, Sub};

#[doc(inline)]
pub use crate::__dispatch as dispatch;
#[doc(hidden)]
pub use kernel::Token;
pub use kernel::{Kernel, KernelError};

/// No [`Simd::LANES`] is larger, so an array of this length holds any vector.
pub const MAX_LANES: usize = 8;

pub(crate) mod sealed {
    /// Keeps the set of instruction sets closed.
    pub trait Sealed {}
}

/// Proof that the CPU runs an instruction set, and the operations on its vectors of `f64`.
///
/// Results may differ in the last bits between instruction sets, never between runs.
pub trait Simd: Copy + Send + Sync + 'static + sealed::Sealed {
    /// [`LANES`](Self::LANES) numbers, with `+`, `-`, `*`, `/` and negation lane by lane.
    type Vector: Copy
        + Add<Output = Self::Vector>
        + Sub<Output = Self::Vector>
        + Mul<Output = Self::Vector>
        + Div<Output = Self::Vector>
        + Neg<Output = Self::Vector>;

    /// One truth value for each lane.
    type Mask: Copy;

    /// The numbers in a vector: 8, 4 or 2.
    const LANES: usize;

    /// Runs `body` in a function of its own that is compiled for this instruction set.
    fn vectorize<R>(self, body: impl FnOnce() -> R) -> R;

    /// `value` in every lane.
    fn splat(self, value: f64) -> Self::Vector;

    /// The first `LANES` numbers of `source`. Panics if it is shorter.
    #[inline(always)]
    fn load(self, source: &[f64]) -> Self::Vector {
        // SAFETY: the slice has been cut to one whole vector.
        unsafe { self.read(source[..Self::LANES].as_ptr()) }
    }

    /// Overwrites the first `LANES` numbers of `target`. Panics if it is shorter.
    #[inline(always)]
    fn store(self, target: &mut [f64], value: Self::Vector) {
        // SAFETY: the slice has been cut to one whole vector.
        unsafe { self.write(target[..Self::LANES].as_mut_ptr(), value) }
    }

    /// Up to `LANES` numbers of `source`, which may be empty, followed by zeros.
    #[inline(always)]
    fn load_partial(self, source: &[f64]) -> Self::Vector {
        // SAFETY: only lanes inside the slice are selected.
        unsafe { self.read_lanes(source.as_ptr(), first_lanes(source.len().min(Self::LANES))) }
    }

    /// Overwrites up to `LANES` numbers of `target`, which may be empty.
    #[inline(always)]
    fn store_partial(self, target: &mut [f64], value: Self::Vector) {
        let lanes = first_lanes(target.len().min(Self::LANES));
        // SAFETY: only lanes inside the slice are selected.
        unsafe { self.write_lanes(target.as_mut_ptr(), lanes, value) }
    }

    /// `a * b + c`, rounded once where the instruction set can.
    fn mul_add(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;

    /// `c - a * b`, rounded once where the instruction set can.
    #[inline(always)]
    fn neg_mul_add(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector {
        self.mul_add(-a, b, c)
    }

    /// The absolute values.
    fn abs(self, a: Self::Vector) -> Self::Vector;

    /// The square roots.
    fn sqrt(self, a: Self::Vector) -> Self::Vector;

    /// `if a < b { a } else { b }`, so `b` where either is NaN.
    fn min(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    /// `if a > b { a } else { b }`, so `b` where either is NaN.
    fn max(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    /// `a < b`, false where either is NaN.
    fn lt(self, a: Self::Vector, b: Self::Vector) -> Self::Mask;

    /// `a <= b`, false where either is NaN.
    fn le(self, a: Self::Vector, b: Self::Vector) -> Self::Mask;

    /// `a == b`, false where either is NaN.
    fn eq(self, a: Self::Vector, b: Self::Vector) -> Self::Mask;

    /// True where both are.
    fn and(self, a: Self::Mask, b: Self::Mask) -> Self::Mask;

    /// True where either is.
    fn or(self, a: Self::Mask, b: Self::Mask) -> Self::Mask;

    /// True where `a` is false.
    fn not(self, a: Self::Mask) -> Self::Mask;

    /// The mask as an integer, with lane 0 in the lowest bit.
    fn bits(self, mask: Self::Mask) -> u32;

    /// `if mask { yes } else { no }`.
    fn select(self, mask: Self::Mask, yes: Self::Vector, no: Self::Vector) -> Self::Vector;

    /// The sum of the lanes.
    fn reduce_sum(self, a: Self::Vector) -> f64;

    /// The largest lane; unspecified if one is NaN.
    fn reduce_max(self, a: Self::Vector) -> f64;

    /// The least lane; unspecified if one is NaN.
    #[inline(always)]
    fn reduce_min(self, a: Self::Vector) -> f64 {
        -self.reduce_max(-a)
    }

    /// Transposes the square that the first `LANES` vectors form.
    fn transpose(self, square: &mut [Self::Vector; MAX_LANES]);

    /// Columns of the microkernel's tile: three vectors for each must fit in the registers.
    #[doc(hidden)]
    const TILE_COLS: usize;

    /// Returns `value`. Where a tile leaves no register to spare, this keeps the compiler from
    /// moving later loads ahead of it, which would spill a sum.
    #[doc(hidden)]
    #[inline(always)]
    fn settle(self, value: Self::Vector) -> Self::Vector {
        value
    }

    /// # Safety
    /// A whole vector must be readable at `source`.
    #[doc(hidden)]
    unsafe fn read(self, source: *const f64) -> Self::Vector;

    /// # Safety
    /// A whole vector must be writable at `target`.
    #[doc(hidden)]
    unsafe fn write(self, target: *mut f64, value: Self::Vector);

    /// Reads the lanes whose bit is set, and gives zero in the others.
    ///
    /// # Safety
    /// Those lanes must be readable. Bits from `LANES` on are ignored.
    #[doc(hidden)]
    unsafe fn read_lanes(self, source: *const f64, lanes: u32) -> Self::Vector;

    /// Writes the lanes whose bit is set.
    ///
    /// # Safety
    /// Those lanes must be writable. Bits from `LANES` on are ignored.
    #[doc(hidden)]
    unsafe fn write_lanes(self, target: *mut f64, lanes: u32, value: Self::Vector);
}

/// The lowest `count` bits, for a count below 32.
#[inline(always)]
pub(crate) fn first_lanes(count: usize) -> u32 {
    (1 << count) - 1
}

/// Evaluates `dispatch!(simd => expression)` with `simd` bound to the active [`Simd`] token.
///
/// The expression is compiled once for each instruction set, as the body of a closure.
#[doc(hidden)]
#[macro_export]
macro_rules! __dispatch {
    ($simd:ident => $body:expr) => {
        match $crate::simd::Token::active() {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Token::Avx512($simd) => $crate::__vectorize!($simd, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Token::Avx2($simd) => $crate::__vectorize!($simd, $body),
            #[cfg(target_arch = "aarch64")]
            $crate::simd::Token::Neon($simd) => $crate::__vectorize!($simd, $body),
            $crate::simd::Token::Portable($simd) => $crate::__vectorize!($simd, $body),
        }
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __vectorize {
    ($simd:ident, $body:expr) => {
        $crate::simd::Simd::vectorize(
            $simd,
            #[inline(always)]
            || $body,
        )
    };
}
