//! Scaling by powers of two, which is exact and keeps squares within the range of `f64`.

pub(crate) const MANTISSA_BITS: u32 = 52;
pub(crate) const EXPONENT_BIAS: i64 = 1023;

/// 2 to a power between -1022 and 1023.
#[inline(always)]
pub(crate) fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((exponent + EXPONENT_BIAS) as u64) << MANTISSA_BITS)
}

/// The exponent of a normal number that is not negative.
#[inline(always)]
pub(crate) fn exponent_of(magnitude: f64) -> i64 {
    (magnitude.to_bits() >> MANTISSA_BITS) as i64 - EXPONENT_BIAS
}

/// A factor held as its square root, because that of a subnormal matrix would overflow.
#[derive(Clone, Copy)]
pub(crate) struct Scaling {
    root: f64,
    inverse_root: f64,
}

impl Scaling {
    pub(crate) const NONE: Self = Self {
        root: 1.0,
        inverse_root: 1.0,
    };

    /// Takes the finite number `largest` into [1, 4), unless it is zero.
    pub(crate) fn to_unit(largest: f64) -> Self {
        if largest == 0.0 {
            return Self::NONE;
        }
        let exponent = exponent_of(largest.sqrt());
        Self {
            root: power_of_two(-exponent),
            inverse_root: power_of_two(exponent),
        }
    }

    #[inline]
    pub(crate) fn apply(self, value: f64) -> f64 {
        value * self.root * self.root
    }

    #[inline]
    pub(crate) fn undo(self, value: f64) -> f64 {
        value * self.inverse_root * self.inverse_root
    }
}
