//! Sturm counts and determinants of L D L' - xI, for many x at once and without a division.
//!
//! The stationary qd transform has the pivots d + s, with s ← s · lld / (d + s) - x. Writing
//! s = p / q turns it into
//!
//! ```text
//! q ← d q + p,    p ← lld p - x q,
//! ```
//!
//! where q runs through the leading minors. Each sign change of q is an eigenvalue below x, and
//! the last q is the determinant. Rounding errors are still tiny relative changes to d and lld, a
//! zero pivot needs no care, and a step costs three multiplications.

use eigencut_linalg::simd::{MAX_LANES, Simd, dispatch};

use super::representation::Row;
use crate::scaling::{exponent_of, power_of_two};

/// Independent recurrences that hide the latency of one, and still fit in the registers.
const MAX_VECTORS: usize = 4;

/// A step shrinks (p, q) by at most about the square of an off-diagonal entry, so by 2⁻¹¹⁰. This
/// many steps from a size of 2^`RESCALED_EXPONENT` neither underflow nor overflow.
const STEPS_PER_RESCALING: usize = 8;
const RESCALED_EXPONENT: i64 = 200;

/// Two to this power is finite with room to spare. A ratio takes half, and its mantissas the rest.
const MAX_EXPONENT: i64 = 1000;

/// What is known at the point x.
#[derive(Clone, Copy, Default)]
pub(super) struct Probe {
    pub(super) x: f64,
    /// The number of eigenvalues below x.
    pub(super) count: usize,
    /// The determinant is `mantissa` · 2^`exponent`, times a constant.
    mantissa: f64,
    exponent: i64,
}

impl Probe {
    /// A point that awaits [`evaluate`].
    pub(super) fn at(x: f64) -> Self {
        Self::counted(x, 0)
    }

    /// A point whose count is known, but not its determinant.
    pub(super) fn counted(x: f64, count: usize) -> Self {
        Self {
            x,
            count,
            mantissa: f64::NAN,
            exponent: 0,
        }
    }

    /// The determinant here over that at `other`; NaN if one is unknown.
    #[inline]
    pub(super) fn ratio(&self, other: &Self) -> f64 {
        let exponent = (self.exponent - other.exponent).clamp(-MAX_EXPONENT / 2, MAX_EXPONENT / 2);
        self.mantissa / other.mantissa * power_of_two(exponent)
    }
}

/// The number of probes that cost little more than one.
pub(super) fn batch_size() -> usize {
    #[inline(always)]
    fn lanes<S: Simd>(_: S) -> usize {
        S::LANES
    }
    2 * dispatch!(simd => lanes(simd))
}

/// Fills in the count and the determinant of each probe.
pub(super) fn evaluate(rows: &[Row], probes: &mut [Probe]) {
    dispatch!(simd => evaluate_batches(simd, rows, probes));
}

#[inline(always)]
fn evaluate_batches<S: Simd>(simd: S, rows: &[Row], probes: &mut [Probe]) {
    for batch in probes.chunks_mut(MAX_VECTORS * S::LANES) {
        match batch.len().div_ceil(S::LANES) {
            1 => evaluate_batch::<S, 1>(simd, rows, batch),
            2 => evaluate_batch::<S, 2>(simd, rows, batch),
            3 => evaluate_batch::<S, 3>(simd, rows, batch),
            _ => evaluate_batch::<S, MAX_VECTORS>(simd, rows, batch),
        }
    }
}

#[inline(always)]
fn evaluate_batch<S: Simd, const VECTORS: usize>(simd: S, rows: &[Row], probes: &mut [Probe]) {
    let (zero, one) = (simd.splat(0.0), simd.splat(1.0));
    let mut points = [[probes[0].x; MAX_LANES]; VECTORS];
    for (i, probe) in probes.iter().enumerate() {
        points[i / S::LANES][i % S::LANES] = probe.x;
    }
    let (mut x, mut p) = ([zero; VECTORS], [zero; VECTORS]);
    let mut q = [simd.splat(power_of_two(RESCALED_EXPONENT)); VECTORS];
    for v in 0..VECTORS {
        x[v] = simd.load(&points[v]);
        p[v] = -x[v] * q[v];
    }
    let mut counts = [zero; VECTORS];
    let mut was_negative = [simd.lt(one, zero); VECTORS];
    let mut exponents = [[0; MAX_LANES]; VECTORS];

    for run in rows.chunks(STEPS_PER_RESCALING) {
        for row in run {
            let (d, lld) = (simd.splat(row.d), simd.splat(row.lld));
            for v in 0..VECTORS {
                q[v] = simd.mul_add(d, q[v], p[v]);
                p[v] = simd.neg_mul_add(x[v], q[v], lld * p[v]);
                let is_negative = simd.lt(q[v], zero);
                let either = simd.or(is_negative, was_negative[v]);
                let changed = simd.and(either, simd.not(simd.and(is_negative, was_negative[v])));
                counts[v] = simd.select(changed, counts[v] + one, counts[v]);
                was_negative[v] = is_negative;
            }
        }
        for v in 0..VECTORS {
            let size = simd.max(simd.abs(p[v]), simd.abs(q[v]));
            let factor = rescaling(simd, size, &mut exponents[v]);
            (p[v], q[v]) = (p[v] * factor, q[v] * factor);
        }
    }

    let (mut totals, mut mantissas) = (points, points);
    for v in 0..VECTORS {
        simd.store(&mut totals[v], counts[v]);
        simd.store(&mut mantissas[v], q[v]);
    }
    for (i, probe) in probes.iter_mut().enumerate() {
        let (v, lane) = (i / S::LANES, i % S::LANES);
        probe.count = totals[v][lane] as u32 as usize;
        probe.mantissa = mantissas[v][lane];
        probe.exponent = exponents[v][lane];
    }
}

/// The power of two that restores `size`, whose exponent is taken from `exponents`.
#[inline(always)]
fn rescaling<S: Simd>(simd: S, size: S::Vector, exponents: &mut [i64; MAX_LANES]) -> S::Vector {
    let mut lanes = [0.0; MAX_LANES];
    // The floor keeps the factor finite.
    let floor = simd.splat(power_of_two(RESCALED_EXPONENT - MAX_EXPONENT));
    simd.store(&mut lanes, simd.max(size, floor));
    for lane in 0..S::LANES {
        let exponent = RESCALED_EXPONENT - exponent_of(lanes[lane]);
        exponents[lane] -= exponent;
        lanes[lane] = power_of_two(exponent);
    }
    simd.load(&lanes)
}
