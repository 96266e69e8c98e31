//! Four lanes and 16 registers, with fused multiply-add.

use std::arch::x86_64::*;

use super::{MAX_LANES, Simd, sealed::Sealed};

/// Proof that the CPU runs AVX2 and FMA.
#[derive(Clone, Copy, Debug)]
pub struct Avx2(());

/// Four numbers.
#[derive(Clone, Copy, Debug)]
pub struct Ymm(__m256d);

/// Four lanes of all ones or all zeros.
#[derive(Clone, Copy, Debug)]
pub struct Flags(__m256d);

features!(Avx2, is_x86_feature_detected: "avx2", "fma");
operators!(Ymm, |a| _mm256_xor_pd(a, _mm256_set1_pd(-0.0)),
    Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd, Div div _mm256_div_pd);

impl Avx2 {
    register_methods! {
        // Moves each lane's bit to its sign, which is all that masked moves look at.
        fn signs(lanes: u32) -> __m256i {
            _mm256_sllv_epi64(_mm256_set1_epi64x(lanes.into()), _mm256_setr_epi64x(63, 62, 61, 60))
        }
    }
}

#[inline]
#[target_feature(enable = "avx")]
fn barrier(mut value: __m256d) -> __m256d {
    // SAFETY: the template is a comment, so nothing is executed.
    unsafe {
        std::arch::asm!("/* {0} */", inout(ymm_reg) value, options(nostack, preserves_flags))
    };
    value
}

impl Sealed for Avx2 {}

impl Simd for Avx2 {
    type Vector = Ymm;
    type Mask = Flags;
    const LANES: usize = 4;
    const TILE_COLS: usize = 4;

    #[inline(always)]
    fn vectorize<R>(self, body: impl FnOnce() -> R) -> R {
        // SAFETY: `self` proves that the features of `enter` have been detected.
        unsafe { Self::enter(body) }
    }

    register_methods! {
        fn splat(value: f64) -> Ymm { Ymm(_mm256_set1_pd(value)) }
        fn mul_add(a: Ymm, b: Ymm, c: Ymm) -> Ymm { Ymm(_mm256_fmadd_pd(a.0, b.0, c.0)) }
        fn settle(value: Ymm) -> Ymm { Ymm(barrier(value.0)) }
        fn abs(a: Ymm) -> Ymm { Ymm(_mm256_andnot_pd(_mm256_set1_pd(-0.0), a.0)) }
        fn sqrt(a: Ymm) -> Ymm { Ymm(_mm256_sqrt_pd(a.0)) }
        fn min(a: Ymm, b: Ymm) -> Ymm { Ymm(_mm256_min_pd(a.0, b.0)) }
        fn max(a: Ymm, b: Ymm) -> Ymm { Ymm(_mm256_max_pd(a.0, b.0)) }
        fn lt(a: Ymm, b: Ymm) -> Flags { Flags(_mm256_cmp_pd::<_CMP_LT_OQ>(a.0, b.0)) }
        fn le(a: Ymm, b: Ymm) -> Flags { Flags(_mm256_cmp_pd::<_CMP_LE_OQ>(a.0, b.0)) }
        fn eq(a: Ymm, b: Ymm) -> Flags { Flags(_mm256_cmp_pd::<_CMP_EQ_OQ>(a.0, b.0)) }
        fn and(a: Flags, b: Flags) -> Flags { Flags(_mm256_and_pd(a.0, b.0)) }
        fn or(a: Flags, b: Flags) -> Flags { Flags(_mm256_or_pd(a.0, b.0)) }
        fn not(a: Flags) -> Flags {
            Flags(_mm256_xor_pd(a.0, _mm256_castsi256_pd(_mm256_set1_epi64x(-1))))
        }
        fn bits(mask: Flags) -> u32 { _mm256_movemask_pd(mask.0) as u32 }
        fn select(mask: Flags, yes: Ymm, no: Ymm) -> Ymm { Ymm(_mm256_blendv_pd(no.0, yes.0, mask.0)) }

        fn reduce_sum(a: Ymm) -> f64 {
            let pair = _mm_add_pd(_mm256_castpd256_pd128(a.0), _mm256_extractf128_pd::<1>(a.0));
            _mm_cvtsd_f64(_mm_add_sd(pair, _mm_unpackhi_pd(pair, pair)))
        }

        fn reduce_max(a: Ymm) -> f64 {
            let pair = _mm_max_pd(_mm256_castpd256_pd128(a.0), _mm256_extractf128_pd::<1>(a.0));
            _mm_cvtsd_f64(_mm_max_sd(pair, _mm_unpackhi_pd(pair, pair)))
        }

        fn transpose(square: &mut [Ymm; MAX_LANES]) -> () {
            for i in [0, 2] {
                let (a, b) = (square[i].0, square[i + 1].0);
                square[i] = Ymm(_mm256_unpacklo_pd(a, b));
                square[i + 1] = Ymm(_mm256_unpackhi_pd(a, b));
            }
            for i in [0, 1] {
                let (a, b) = (square[i].0, square[i + 2].0);
                square[i] = Ymm(_mm256_permute2f128_pd::<0x20>(a, b));
                square[i + 2] = Ymm(_mm256_permute2f128_pd::<0x31>(a, b));
            }
        }
    }

    #[inline(always)]
    unsafe fn read(self, source: *const f64) -> Ymm {
        // SAFETY: the caller vouches for the memory, and `self` for the instruction.
        Ymm(unsafe { _mm256_loadu_pd(source) })
    }

    #[inline(always)]
    unsafe fn write(self, target: *mut f64, value: Ymm) {
        // SAFETY: as in `read`.
        unsafe { _mm256_storeu_pd(target, value.0) }
    }

    #[inline(always)]
    unsafe fn read_lanes(self, source: *const f64, lanes: u32) -> Ymm {
        // SAFETY: as in `read`; lanes outside the mask are not accessed.
        Ymm(unsafe { _mm256_maskload_pd(source, self.signs(lanes)) })
    }

    #[inline(always)]
    unsafe fn write_lanes(self, target: *mut f64, lanes: u32, value: Ymm) {
        // SAFETY: as in `read_lanes`.
        unsafe {
            // A masked store is microcoded on AMD's cores, so it is worth a branch to avoid one.
            if lanes & 0b1111 == 0b1111 {
                self.write(target, value);
            } else {
                _mm256_maskstore_pd(target, self.signs(lanes), value.0);
            }
        }
    }
}
