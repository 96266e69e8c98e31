//! Two lanes and 32 registers, with fused multiply-adds.

use std::arch::aarch64::*;

use super::{MAX_LANES, Simd, sealed::Sealed};

/// Proof that the CPU runs NEON.
#[derive(Clone, Copy, Debug)]
pub struct Neon(());

/// Two numbers.
#[derive(Clone, Copy, Debug)]
pub struct Quad(float64x2_t);

/// Two truth values, each as 64 equal bits.
#[derive(Clone, Copy, Debug)]
pub struct Flags(uint64x2_t);

features!(Neon, is_aarch64_feature_detected: "neon");
operators!(Quad, |a| vnegq_f64(a),
    Add add vaddq_f64, Sub sub vsubq_f64, Mul mul vmulq_f64, Div div vdivq_f64);

impl Sealed for Neon {}

impl Simd for Neon {
    type Vector = Quad;
    type Mask = Flags;
    const LANES: usize = 2;
    const TILE_COLS: usize = 8;

    // NEON is in the base set, so nothing else would keep a kernel in a function of its own.
    #[inline(never)]
    fn vectorize<R>(self, body: impl FnOnce() -> R) -> R {
        // SAFETY: `self` proves that the features of `enter` have been detected.
        unsafe { Self::enter(body) }
    }

    register_methods! {
        fn splat(value: f64) -> Quad { Quad(vdupq_n_f64(value)) }
        fn mul_add(a: Quad, b: Quad, c: Quad) -> Quad { Quad(vfmaq_f64(c.0, a.0, b.0)) }
        fn neg_mul_add(a: Quad, b: Quad, c: Quad) -> Quad { Quad(vfmsq_f64(c.0, a.0, b.0)) }
        fn abs(a: Quad) -> Quad { Quad(vabsq_f64(a.0)) }
        fn sqrt(a: Quad) -> Quad { Quad(vsqrtq_f64(a.0)) }
        // NEON's own minimum and maximum treat both operands alike where one is NaN.
        fn min(a: Quad, b: Quad) -> Quad { Quad(vbslq_f64(vcltq_f64(a.0, b.0), a.0, b.0)) }
        fn max(a: Quad, b: Quad) -> Quad { Quad(vbslq_f64(vcgtq_f64(a.0, b.0), a.0, b.0)) }
        fn lt(a: Quad, b: Quad) -> Flags { Flags(vcltq_f64(a.0, b.0)) }
        fn le(a: Quad, b: Quad) -> Flags { Flags(vcleq_f64(a.0, b.0)) }
        fn eq(a: Quad, b: Quad) -> Flags { Flags(vceqq_f64(a.0, b.0)) }
        fn and(a: Flags, b: Flags) -> Flags { Flags(vandq_u64(a.0, b.0)) }
        fn or(a: Flags, b: Flags) -> Flags { Flags(vorrq_u64(a.0, b.0)) }
        fn not(a: Flags) -> Flags { Flags(vceqzq_u64(a.0)) }
        fn bits(mask: Flags) -> u32 {
            (vgetq_lane_u64::<0>(mask.0) & 1 | vgetq_lane_u64::<1>(mask.0) & 2) as u32
        }
        fn select(mask: Flags, yes: Quad, no: Quad) -> Quad { Quad(vbslq_f64(mask.0, yes.0, no.0)) }
        fn reduce_sum(a: Quad) -> f64 { vaddvq_f64(a.0) }
        fn reduce_max(a: Quad) -> f64 { vmaxnmvq_f64(a.0) }

        fn transpose(square: &mut [Quad; MAX_LANES]) -> () {
            let (a, b) = (square[0].0, square[1].0);
            (square[0], square[1]) = (Quad(vzip1q_f64(a, b)), Quad(vzip2q_f64(a, b)));
        }
    }

    #[inline(always)]
    unsafe fn read(self, source: *const f64) -> Quad {
        // SAFETY: the caller vouches for the memory, and `self` for the instruction.
        Quad(unsafe { vld1q_f64(source) })
    }

    #[inline(always)]
    unsafe fn write(self, target: *mut f64, value: Quad) {
        // SAFETY: as in `read`.
        unsafe { vst1q_f64(target, value.0) }
    }

    #[inline(always)]
    unsafe fn read_lanes(self, source: *const f64, lanes: u32) -> Quad {
        let zero = self.splat(0.0).0;
        // SAFETY: as in `read`; only the selected lanes are accessed.
        Quad(unsafe {
            match lanes & 0b11 {
                0b11 => vld1q_f64(source),
                0b01 => vld1q_lane_f64::<0>(source, zero),
                0b10 => vld1q_lane_f64::<1>(source.wrapping_add(1), zero),
                _ => zero,
            }
        })
    }

    #[inline(always)]
    unsafe fn write_lanes(self, target: *mut f64, lanes: u32, value: Quad) {
        // SAFETY: as in `read_lanes`.
        unsafe {
            match lanes & 0b11 {
                0b11 => vst1q_f64(target, value.0),
                0b01 => vst1q_lane_f64::<0>(target, value.0),
                0b10 => vst1q_lane_f64::<1>(target.wrapping_add(1), value.0),
                _ => {}
            }
        }
    }
}
