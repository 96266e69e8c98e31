//! The vector loops of the Schur matrix. They work on eight constraints at once, one in each
//! lane, which turns the scattered reads of sparse traces into whole-vector reads.

use eigencut_linalg::simd::{Simd, dispatch};

use crate::ipm::operator::Operator;

/// The constraints in a batch.
pub(super) const BATCH: usize = 8;
/// The terms that one pass over the slots adds up.
pub(super) const PASS: usize = 4;

/// One number for each constraint of a batch, on one cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Lanes(pub(super) [f64; BATCH]);

/// Adds K_pq + K_qp to each slot's `samples`, where K is a sum of `terms` products l r'.
/// `vectors` holds, for each row in turn, l and r of each term.
pub(super) fn add_products(
    terms: usize,
    vectors: &[Lanes],
    slots: &[(u32, u32)],
    samples: &mut [Lanes],
) {
    dispatch!(simd => match terms {
        1 => products::<_, 2>(simd, vectors, slots, samples),
        2 => products::<_, 4>(simd, vectors, slots, samples),
        3 => products::<_, 6>(simd, vectors, slots, samples),
        _ => products::<_, { 2 * PASS }>(simd, vectors, slots, samples),
    });
}

#[inline(always)]
fn products<S: Simd, const WIDTH: usize>(
    simd: S,
    vectors: &[Lanes],
    slots: &[(u32, u32)],
    samples: &mut [Lanes],
) {
    let rows = vectors.as_chunks::<WIDTH>().0;
    for (&(p, q), sample) in slots.iter().zip(samples) {
        let (p, q) = (&rows[p as usize], &rows[q as usize]);
        for part in 0..BATCH / S::LANES {
            let at = part * S::LANES;
            let mut sum = simd.load(&sample.0[at..]);
            for k in 0..WIDTH {
                sum = simd.mul_add(simd.load(&p[k].0[at..]), simd.load(&q[k ^ 1].0[at..]), sum);
            }
            simd.store(&mut sample.0[at..], sum);
        }
    }
}

/// Sets `traces` to those of the members from `first` on, with the matrices that were sampled.
pub(super) fn traces(operator: &Operator, first: usize, samples: &[Lanes], traces: &mut [Lanes]) {
    dispatch!(simd => sparse_traces(simd, operator, first, samples, traces));
}

#[inline(always)]
fn sparse_traces<S: Simd>(
    simd: S,
    operator: &Operator,
    first: usize,
    samples: &[Lanes],
    traces: &mut [Lanes],
) {
    for (span, trace) in operator.starts[first..].windows(2).zip(traces) {
        let (fours, rest) = operator.entries[span[0]..span[1]].as_chunks::<4>();
        for part in 0..BATCH / S::LANES {
            let at = part * S::LANES;
            let mut sums = [simd.splat(0.0); 4];
            for four in fours {
                for (sum, &(slot, coefficient)) in sums.iter_mut().zip(four) {
                    *sum = simd.mul_add(
                        simd.splat(coefficient),
                        simd.load(&samples[slot as usize].0[at..]),
                        *sum,
                    );
                }
            }
            let mut sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
            for &(slot, coefficient) in rest {
                sum = simd.mul_add(
                    simd.splat(coefficient),
                    simd.load(&samples[slot as usize].0[at..]),
                    sum,
                );
            }
            simd.store(&mut trace.0[at..], sum);
        }
    }
}
