//! Eight lanes, 32 registers and mask registers.

use std::arch::x86_64::*;

use super::{MAX_LANES, Simd, sealed::Sealed};

/// Proof that the CPU runs AVX-512.
#[derive(Clone, Copy, Debug)]
pub struct Avx512(());

/// Eight numbers.
#[derive(Clone, Copy, Debug)]
pub struct Zmm(__m512d);

features!(Avx512, is_x86_feature_detected: "avx512f", "avx512dq", "avx512vl", "avx2", "fma", "bmi1", "bmi2", "popcnt");
operators!(Zmm, |a| _mm512_xor_pd(a, _mm512_set1_pd(-0.0)),
    Add add _mm512_add_pd, Sub sub _mm512_sub_pd, Mul mul _mm512_mul_pd, Div div _mm512_div_pd);

impl Sealed for Avx512 {}

impl Simd for Avx512 {
    type Vector = Zmm;
    type Mask = __mmask8;
    const LANES: usize = 8;
    const TILE_COLS: usize = 8;

    #[inline(always)]
    fn vectorize<R>(self, body: impl FnOnce() -> R) -> R {
        // SAFETY: `self` proves that the features of `enter` have been detected.
        unsafe { Self::enter(body) }
    }

    register_methods! {
        fn splat(value: f64) -> Zmm { Zmm(_mm512_set1_pd(value)) }
        fn mul_add(a: Zmm, b: Zmm, c: Zmm) -> Zmm { Zmm(_mm512_fmadd_pd(a.0, b.0, c.0)) }
        fn abs(a: Zmm) -> Zmm { Zmm(_mm512_abs_pd(a.0)) }
        fn sqrt(a: Zmm) -> Zmm { Zmm(_mm512_sqrt_pd(a.0)) }
        fn min(a: Zmm, b: Zmm) -> Zmm { Zmm(_mm512_min_pd(a.0, b.0)) }
        fn max(a: Zmm, b: Zmm) -> Zmm { Zmm(_mm512_max_pd(a.0, b.0)) }
        fn lt(a: Zmm, b: Zmm) -> u8 { _mm512_cmp_pd_mask::<_CMP_LT_OQ>(a.0, b.0) }
        fn le(a: Zmm, b: Zmm) -> u8 { _mm512_cmp_pd_mask::<_CMP_LE_OQ>(a.0, b.0) }
        fn eq(a: Zmm, b: Zmm) -> u8 { _mm512_cmp_pd_mask::<_CMP_EQ_OQ>(a.0, b.0) }
        fn and(a: u8, b: u8) -> u8 { _kand_mask8(a, b) }
        fn or(a: u8, b: u8) -> u8 { _kor_mask8(a, b) }
        fn not(a: u8) -> u8 { _knot_mask8(a) }
        fn bits(mask: u8) -> u32 { _cvtmask8_u32(mask) }
        fn select(mask: u8, yes: Zmm, no: Zmm) -> Zmm { Zmm(_mm512_mask_blend_pd(mask, no.0, yes.0)) }
        fn reduce_sum(a: Zmm) -> f64 { _mm512_reduce_add_pd(a.0) }
        fn reduce_max(a: Zmm) -> f64 { _mm512_reduce_max_pd(a.0) }

        fn transpose(square: &mut [Zmm; MAX_LANES]) -> () {
            for i in [0, 2, 4, 6] {
                let (a, b) = (square[i].0, square[i + 1].0);
                square[i] = Zmm(_mm512_unpacklo_pd(a, b));
                square[i + 1] = Zmm(_mm512_unpackhi_pd(a, b));
            }
            for (i, j) in [(0, 2), (1, 3), (4, 6), (5, 7), (0, 4), (1, 5), (2, 6), (3, 7)] {
                let (a, b) = (square[i].0, square[j].0);
                square[i] = Zmm(_mm512_shuffle_f64x2::<0b10_00_10_00>(a, b));
                square[j] = Zmm(_mm512_shuffle_f64x2::<0b11_01_11_01>(a, b));
            }
        }
    }

    #[inline(always)]
    unsafe fn read(self, source: *const f64) -> Zmm {
        // SAFETY: the caller vouches for the memory, and `self` for the instruction.
        Zmm(unsafe { _mm512_loadu_pd(source) })
    }

    #[inline(always)]
    unsafe fn write(self, target: *mut f64, value: Zmm) {
        // SAFETY: as in `read`.
        unsafe { _mm512_storeu_pd(target, value.0) }
    }

    #[inline(always)]
    unsafe fn read_lanes(self, source: *const f64, lanes: u32) -> Zmm {
        // SAFETY: as in `read`; lanes outside the mask are not accessed.
        Zmm(unsafe { _mm512_maskz_loadu_pd(lanes as u8, source) })
    }

    #[inline(always)]
    unsafe fn write_lanes(self, target: *mut f64, lanes: u32, value: Zmm) {
        // SAFETY: as in `read_lanes`.
        unsafe { _mm512_mask_storeu_pd(target, lanes as u8, value.0) }
    }
}
