//! Two lanes in plain Rust, which the compiler maps to SSE2, NEON or scalar code.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::{MAX_LANES, Simd, sealed::Sealed};

/// The instruction set of every CPU.
#[derive(Clone, Copy, Debug)]
pub struct Portable;

/// Two numbers.
#[derive(Clone, Copy, Debug)]
pub struct Pair([f64; 2]);

/// Defines methods that apply an expression in `a` and `b` to each lane.
macro_rules! lanewise {
    ($($name:ident($input:ty) -> $output:ty: |$a:ident, $b:ident| $lane:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, a: $input, b: $input) -> $output {
            let lane = |$a, $b| $lane;
            let (a, b): ([_; 2], [_; 2]) = (a.into(), b.into());
            [lane(a[0], b[0]), lane(a[1], b[1])].into()
        }
    )*};
}

macro_rules! pair_operators {
    ($($operator:ident $name:ident),*) => {$(
        impl $operator for Pair {
            type Output = Self;

            #[inline(always)]
            fn $name(self, other: Self) -> Self {
                Self([self.0[0].$name(other.0[0]), self.0[1].$name(other.0[1])])
            }
        }
    )*};
}

pair_operators!(Add add, Sub sub, Mul mul, Div div);

impl Neg for Pair {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self([-self.0[0], -self.0[1]])
    }
}

impl From<[f64; 2]> for Pair {
    #[inline(always)]
    fn from(lanes: [f64; 2]) -> Self {
        Self(lanes)
    }
}

impl From<Pair> for [f64; 2] {
    #[inline(always)]
    fn from(pair: Pair) -> Self {
        pair.0
    }
}

impl Sealed for Portable {}

impl Simd for Portable {
    type Vector = Pair;
    type Mask = [bool; 2];
    const LANES: usize = 2;
    const TILE_COLS: usize = 4;

    #[inline(never)]
    fn vectorize<R>(self, body: impl FnOnce() -> R) -> R {
        body()
    }

    lanewise! {
        min(Pair) -> Pair: |a, b| if a < b { a } else { b };
        max(Pair) -> Pair: |a, b| if a > b { a } else { b };
        lt(Pair) -> [bool; 2]: |a, b| a < b;
        le(Pair) -> [bool; 2]: |a, b| a <= b;
        eq(Pair) -> [bool; 2]: |a, b| a == b;
        and([bool; 2]) -> [bool; 2]: |a, b| a & b;
        or([bool; 2]) -> [bool; 2]: |a, b| a | b;
    }

    #[inline(always)]
    fn splat(self, value: f64) -> Pair {
        Pair([value; 2])
    }

    #[inline(always)]
    fn mul_add(self, a: Pair, b: Pair, c: Pair) -> Pair {
        // Where the instruction is not part of the base set, `f64::mul_add` is a slow library call.
        if cfg!(target_arch = "aarch64") {
            Pair([0, 1].map(|lane| a.0[lane].mul_add(b.0[lane], c.0[lane])))
        } else {
            a * b + c
        }
    }

    #[inline(always)]
    fn abs(self, a: Pair) -> Pair {
        Pair([a.0[0].abs(), a.0[1].abs()])
    }

    #[inline(always)]
    fn sqrt(self, a: Pair) -> Pair {
        Pair([a.0[0].sqrt(), a.0[1].sqrt()])
    }

    #[inline(always)]
    fn not(self, a: [bool; 2]) -> [bool; 2] {
        [!a[0], !a[1]]
    }

    #[inline(always)]
    fn bits(self, mask: [bool; 2]) -> u32 {
        u32::from(mask[0]) | u32::from(mask[1]) << 1
    }

    #[inline(always)]
    fn select(self, mask: [bool; 2], yes: Pair, no: Pair) -> Pair {
        let lane = |i: usize| if mask[i] { yes.0[i] } else { no.0[i] };
        Pair([lane(0), lane(1)])
    }

    #[inline(always)]
    fn reduce_sum(self, a: Pair) -> f64 {
        a.0[0] + a.0[1]
    }

    #[inline(always)]
    fn reduce_max(self, a: Pair) -> f64 {
        a.0[0].max(a.0[1])
    }

    #[inline(always)]
    fn transpose(self, square: &mut [Pair; MAX_LANES]) {
        (square[0].0[1], square[1].0[0]) = (square[1].0[0], square[0].0[1]);
    }

    #[inline(always)]
    unsafe fn read(self, source: *const f64) -> Pair {
        // SAFETY: the caller vouches for both numbers.
        Pair(unsafe { source.cast::<[f64; 2]>().read() })
    }

    #[inline(always)]
    unsafe fn write(self, target: *mut f64, value: Pair) {
        // SAFETY: the caller vouches for both numbers.
        unsafe { target.cast::<[f64; 2]>().write(value.0) }
    }

    #[inline(always)]
    unsafe fn read_lanes(self, source: *const f64, lanes: u32) -> Pair {
        let mut value = [0.0; 2];
        for lane in 0..2 {
            if lanes >> lane & 1 == 1 {
                // SAFETY: the caller vouches for the selected lanes.
                value[lane] = unsafe { *source.wrapping_add(lane) };
            }
        }
        Pair(value)
    }

    #[inline(always)]
    unsafe fn write_lanes(self, target: *mut f64, lanes: u32, value: Pair) {
        for lane in 0..2 {
            if lanes >> lane & 1 == 1 {
                // SAFETY: the caller vouches for the selected lanes.
                unsafe { *target.wrapping_add(lane) = value.0[lane] };
            }
        }
    }
}
