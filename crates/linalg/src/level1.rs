//! Operations on vectors.

use crate::shape::check_shapes;
use crate::simd::{Simd, dispatch};

/// Independent sums in a reduction: enough to cover the latency of a multiply-add.
const CHAINS: usize = 4;

/// The inner product x'y.
#[inline]
#[track_caller]
pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    check_shapes!("dot", x.len() == y.len(), x, y);
    dispatch!(simd => dot_with(simd, x, y))
}

#[inline(always)]
pub(crate) fn dot_with<S: Simd>(simd: S, x: &[f64], y: &[f64]) -> f64 {
    let step = CHAINS * S::LANES;
    let (xs, ys) = (x.chunks_exact(step), y[..x.len()].chunks_exact(step));
    let mut rest = simd.splat(0.0);
    for (x, y) in xs
        .remainder()
        .chunks(S::LANES)
        .zip(ys.remainder().chunks(S::LANES))
    {
        rest = simd.mul_add(simd.load_partial(x), simd.load_partial(y), rest);
    }
    if x.len() >= step {
        let mut sums = [simd.splat(0.0); CHAINS];
        for (x, y) in xs.zip(ys) {
            for (chain, sum) in sums.iter_mut().enumerate() {
                let at = chain * S::LANES;
                *sum = simd.mul_add(simd.load(&x[at..]), simd.load(&y[at..]), *sum);
            }
        }
        rest = (sums[0] + sums[1]) + (sums[2] + sums[3]) + rest;
    }
    simd.reduce_sum(rest)
}

/// y ← alpha x + y.
#[inline]
#[track_caller]
pub fn axpy(alpha: f64, x: &[f64], y: &mut [f64]) {
    check_shapes!("axpy", x.len() == y.len(), x, y);
    dispatch!(simd => axpy_with(simd, alpha, x, y));
}

#[inline(always)]
pub(crate) fn axpy_with<S: Simd>(simd: S, alpha: f64, x: &[f64], y: &mut [f64]) {
    let alpha = simd.splat(alpha);
    let mut xs = x[..y.len()].chunks_exact(S::LANES);
    let mut ys = y.chunks_exact_mut(S::LANES);
    for (x, y) in (&mut xs).zip(&mut ys) {
        simd.store(y, simd.mul_add(alpha, simd.load(x), simd.load(y)));
    }
    let (x, y) = (xs.remainder(), ys.into_remainder());
    if !y.is_empty() {
        simd.store_partial(
            y,
            simd.mul_add(alpha, simd.load_partial(x), simd.load_partial(y)),
        );
    }
}

/// x ← alpha x.
#[inline]
pub fn scale(alpha: f64, x: &mut [f64]) {
    dispatch!(simd => scale_with(simd, alpha, x));
}

#[inline(always)]
pub(crate) fn scale_with<S: Simd>(simd: S, alpha: f64, x: &mut [f64]) {
    let alpha = simd.splat(alpha);
    let mut xs = x.chunks_exact_mut(S::LANES);
    for x in &mut xs {
        simd.store(x, alpha * simd.load(x));
    }
    let x = xs.into_remainder();
    if !x.is_empty() {
        simd.store_partial(x, alpha * simd.load_partial(x));
    }
}

/// y ← beta y, where beta = 0 clears y whatever it holds.
#[inline]
pub(crate) fn scale_or_clear(beta: f64, y: &mut [f64]) {
    if beta == 0.0 {
        y.fill(0.0);
    } else if beta != 1.0 {
        scale(beta, y);
    }
}

/// The Euclidean norm, without overflow or underflow in the squares.
pub fn norm2(x: &[f64]) -> f64 {
    // Above this, squares that underflowed are below the rounding error of the sum.
    const SAFE_SUM: f64 = f64::MIN_POSITIVE / (f64::EPSILON * f64::EPSILON);
    let sum = dot(x, x);
    if (SAFE_SUM..f64::INFINITY).contains(&sum) {
        return sum.sqrt();
    }
    let largest = max_abs(x);
    if largest == 0.0 || !largest.is_finite() {
        return largest;
    }
    largest * x.iter().map(|x| (x / largest).powi(2)).sum::<f64>().sqrt()
}

/// The largest absolute value: 0 for an empty slice, and NaN if any entry is NaN.
pub fn max_abs(x: &[f64]) -> f64 {
    dispatch!(_simd => largest_magnitude(x))
}

#[inline(always)]
fn largest_magnitude(x: &[f64]) -> f64 {
    // Without their signs, numbers are ordered like their bits, and NaN comes after infinity. An
    // integer maximum is associative, so the compiler vectorises it.
    let mut largest = 0;
    for value in x {
        largest = largest.max(value.abs().to_bits() as i64);
    }
    f64::from_bits(largest as u64)
}

/// The first entry that is NaN, or else the first of the largest absolute value. `x` is not empty.
#[inline(always)]
pub(crate) fn position_of_max_abs<S: Simd>(simd: S, x: &[f64]) -> usize {
    let largest = largest_magnitude(x);
    for (index, chunk) in x.chunks(S::LANES).enumerate() {
        let hits = simd.bits(simd.eq(simd.abs(simd.load_partial(chunk)), simd.splat(largest)));
        if hits != 0 {
            return index * S::LANES + hits.trailing_zeros() as usize;
        }
    }
    x.iter().position(|value| value.is_nan()).unwrap_or(0)
}
