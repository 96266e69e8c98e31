//! The vector loops of a pivot, other than those that linalg has.

use eigencut_linalg::simd::{Simd, dispatch};

/// Runs the body with `$lanes` bound to each whole vector of `0..$len`, then to the remainder.
/// In the first copy of the body the length is a constant, so partial loads compile to plain ones.
macro_rules! each_vector {
    ($simd:ident, $lanes:ident in $len:expr => $body:block) => {{
        let (len, width) = ($len, $crate::kernels::width($simd));
        let mut start = 0;
        while len - start >= width {
            let $lanes = || start..start + width;
            $body
            start += width;
        }
        if start < len {
            let $lanes = || start..len;
            $body
        }
    }};
}
pub(crate) use each_vector;

#[inline(always)]
pub(crate) fn width<S: Simd>(_: S) -> usize {
    S::LANES
}

/// The positions of the set bits, each added to `start`.
#[inline(always)]
pub(crate) fn set_lanes(start: usize, mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then(|| start + bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

/// The sum of the products, and the sum of their magnitudes.
pub(crate) fn dot_and_magnitude(a: &[f64], x: &[f64]) -> (f64, f64) {
    dispatch!(simd => {
        let (mut sum, mut magnitude) = (simd.splat(0.0), simd.splat(0.0));
        each_vector!(simd, lanes in a.len() => {
            let product = simd.load_partial(&a[lanes()]) * simd.load_partial(&x[lanes()]);
            sum = sum + product;
            magnitude = magnitude + simd.abs(product);
        });
        (simd.reduce_sum(sum), simd.reduce_sum(magnitude))
    })
}

/// Sets `target` to `factor * source`, with zeros in place of negligible entries of `source`.
pub(crate) fn copy_scaled(factor: f64, source: &[f64], target: &mut [f64]) {
    // Rounding noise multiplied by noise would reach the subnormal numbers, which are slow.
    const NEGLIGIBLE: f64 = 1e-40;
    dispatch!(simd => each_vector!(simd, lanes in source.len() => {
        let entry = simd.load_partial(&source[lanes()]);
        let negligible = simd.lt(simd.abs(entry), simd.splat(NEGLIGIBLE));
        let scaled = simd.select(negligible, simd.splat(0.0), entry * simd.splat(factor));
        simd.store_partial(&mut target[lanes()], scaled);
    }))
}
